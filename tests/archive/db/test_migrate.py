"""Migrations: they agree with the models, and they apply whole, once, or not at all."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import text

from archive.admin.database import engine_for, open_database
from archive.base.errors import FrametieError
from archive.db import migrate
from archive.schema import metadata

# PostgreSQL's own account of a schema. Alembic's comparison would miss a changed check.
DEFINITIONS = """
    SELECT table_name::text, concat_ws(' ', column_name, udt_name, character_maximum_length,
        is_nullable, is_identity, column_default, generation_expression)
    FROM information_schema.columns WHERE table_schema = 'public'
        AND table_name NOT IN (SELECT viewname FROM pg_views WHERE schemaname = 'public')
    UNION ALL
    SELECT conrelid::regclass::text, conname || ' ' || pg_get_constraintdef(oid)
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace AND contype <> 'n'
    UNION ALL
    SELECT tablename::text, indexdef FROM pg_indexes WHERE schemaname = 'public'
"""


def definitions(url):
    with psycopg.connect(url) as connection:
        rows = connection.execute(DEFINITIONS)
        return {row for row in rows if not row[0].startswith("alembic_")}


def test_migrations_make_what_the_models_describe(db, new_url):
    engine = engine_for(from_models := new_url())
    metadata.create_all(engine)
    engine.dispose()
    assert definitions(db.url) == definitions(from_models), 'try: make migration m="..."'


def test_file_names_give_the_order_that_alembic_follows():
    newest_first = ScriptDirectory(str(migrate.MIGRATIONS)).walk_revisions()
    assert [script.revision for script in newest_first] == migrate.known_revisions()[::-1]


def test_a_current_database_opens_without_alembic(db):
    program = (
        "import sys; from archive.admin.database import open_database;"
        "open_database(sys.argv[1]).close(); assert 'alembic' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, db.url], check=True)


def test_a_newer_database_is_refused(db):
    with db.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(FrametieError, match=r"schema 9999.*upgrade frametie"):
        open_database(db.url)


def test_first_uses_at_once_migrate_once(new_url):
    engine = engine_for(new_url())

    def first_use(_):
        with engine.begin() as connection:
            return migrate.migrate(connection)

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(first_use, range(4))) == [False, False, False, True]
    engine.dispose()


def test_a_failing_migration_undoes_those_before_it(new_url, tmp_path, monkeypatch):
    last = migrate.known_revisions()[-1]
    folder = shutil.copytree(migrate.MIGRATIONS, tmp_path / "100% broken")
    (folder / "versions" / "9999_divide.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9999', '{last}'\n"
        "def upgrade(): op.execute('SELECT 1 / 0')\n"
    )
    monkeypatch.setattr(migrate, "MIGRATIONS", folder)
    url = new_url()
    with pytest.raises(FrametieError, match="up to date: division by zero"):
        open_database(url)
    assert definitions(url) == set()
