"""`frametie db`: backups between servers, checks, and addresses."""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

import archive.db.migrate
from archive.admin.backup import back_up
from archive.admin.integrity import source_faults
from archive.admin.zip_layout import one_instant
from archive.db.embedded import is_free
from archive.db.postgres_programs import launcher_for
from archive.ingest.loading import ingest_file
from solver.runs.solve import repeat
from solver.runs.store.deleting import delete_runs
from solver.runs.store.integrity import run_faults
from tests.archives import contents, furnish, rewritten
from tests.samples import obs80

DEBIAN = Path("/usr/lib/postgresql/15/bin")
GUARDS = """
SELECT conname || ' ' || pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'f'
UNION ALL SELECT tgname || ' ' || tgenabled::text FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1
"""


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda _: tmp_path / "data")
    return tmp_path / "data"


@pytest.fixture(scope="module")
def original(new_database, tmp_path_factory):
    """The archive, its run and its backup. Its latest run was deleted."""
    folder, database = tmp_path_factory.mktemp("original"), new_database()
    run = furnish(database.engine, folder)
    delete_runs(database.engine, [repeat(database.engine, run)])
    with one_instant(database.engine) as connection, (folder / "all.backup").open("wb") as out:
        back_up(connection, out)
    return database, run, folder / "all.backup"


@pytest.fixture
def debian():
    """The URL of an empty database on PostgreSQL 15, for an owner who is no superuser."""
    if not DEBIAN.is_dir():
        pytest.skip("needs Debian's PostgreSQL 15")
    with tempfile.TemporaryDirectory(dir="/tmp") as home:  # a socket's path must be short
        launcher = launcher_for(Path(home))
        made = launcher.start(
            str(DEBIAN / "initdb"), f"{home}/data", "-Upostgres", "-Atrust", "-EUTF8", "--no-sync"
        )
        assert made.wait() == 0
        unusual = ["--extra_float_digits=0", "--timezone=Asia/Tokyo"]
        server = launcher.start(
            str(DEBIAN / "postgres"), f"-D{home}/data", f"-k{home}", "--listen_addresses=", *unusual
        )
        try:
            while server.poll() is None:
                with (
                    suppress(psycopg.OperationalError),
                    psycopg.connect(host=home, user="postgres", autocommit=True) as admin,
                ):
                    admin.execute("CREATE ROLE keeper LOGIN")
                    admin.execute("CREATE DATABASE plates OWNER keeper")
                    break
                time.sleep(0.05)
            yield f"postgresql://keeper@/plates?host={quote(home)}"
        finally:
            server.send_signal(signal.SIGINT)
            server.wait()


def guards(engine):
    with engine.connect() as connection:
        return connection.exec_driver_sql(GUARDS).scalars().all()


def test_an_archive_goes_to_postgresql_15_and_back_unchanged(
    cli, db, original, debian, tmp_path, data_folder
):
    database, run, backup = original
    restored = cli("db", "restore", backup, "--db", debian, "--json")
    assert (restored["observations"], restored["runs"], restored["kernels"]) == (26, 1, 1)
    assert cli("db", "check", "--db", debian, "--json") == {"faults": []}
    cli("db", "backup", tmp_path / "back", "--db", debian)
    cli("db", "restore", tmp_path / "back")

    assert contents(db.engine) == contents(database.engine)
    assert guards(db.engine) == guards(database.engine)
    assert [path.name for path in data_folder.rglob("*.*")] == [f"{run.ephemeris_sha256}.bsp"]
    again = repeat(db.engine, run)
    assert (again.id, again.version, again.parameters) == (3, 3, run.parameters)


def test_a_later_release_restores_and_migrates_it(cli, db, original, tmp_path, monkeypatch):
    latest = archive.db.migrate.known_revisions()[-1]
    later = shutil.copytree(archive.db.migrate.MIGRATIONS, tmp_path / "migrations")
    (later / "versions" / "9000_later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9000', '{latest}'\n"
        "def upgrade():\n"
        "    op.execute('ALTER TABLE deleted_run ADD reason text')\n"
        "    op.execute('UPDATE frame SET citation = upper(citation)')\n"
    )
    monkeypatch.setattr(archive.db.migrate, "MIGRATIONS", later)
    assert cli("db", "migrate", "--json") == {"revision": "9000"}
    cli("db", "restore", original[2])
    assert cli("db", "check", "--json") == {"faults": []}
    now, then = contents(db.engine), contents(original[0].engine)
    changed = {name for name in then if now[name] != then[name]}
    assert changed == {"alembic_version", "deleted_run", "frame"}


def test_a_backup_is_of_one_instant(db, write, tmp_path):
    with one_instant(db.engine) as connection, (tmp_path / "b").open("wb") as out:
        connection.exec_driver_sql("SELECT 1")
        with db.engine.begin() as other:
            ingest_file(other, write("late.obs", obs80()))
        assert back_up(connection, out).tables["observation"].rows == 0


def test_nothing_is_replaced(cli, db, original, write):
    assert "never replaces" in cli("db", "backup", original[2], status=1).err
    cli("ingest", write("mine.obs", obs80()))
    before = contents(db.engine)
    assert "in use" in cli("db", "restore", original[2], status=1).err
    assert contents(db.engine) == before


def test_a_damaged_backup_changes_nothing(cli, db, original, tmp_path, data_folder):
    def lose_rows(manifest, members):
        members["tables/observation"] = members["tables/observation"].partition(b"\n")[2]

    def lose_snapshot(manifest, members):
        members["tables/snapshot"], manifest["tables"]["snapshot"]["rows"] = b"", 0

    def refusal(change, rehash=True):
        damaged = rewritten(original[2], tmp_path / "damaged", change, rehash)
        return cli("db", "restore", damaged, status=1).err

    before = contents(db.engine), guards(db.engine)
    assert "does not have its hash" in refusal(lose_rows, rehash=False)
    assert "25 rows, not 26" in refusal(lose_rows)
    assert "foreign key" in refusal(lose_snapshot)
    assert "lacks the table residual_1" in refusal(lambda m, _: m["tables"].pop("residual_1"))
    assert "upgrade frametie" in refusal(lambda m, _: m.update(version=2))
    assert "upgrade frametie" in refusal(lambda m, _: m.update(revision="9999"))
    assert "runs import" in refusal(lambda m, _: m.update(kind="bundle"))
    assert "sha256" in refusal(lambda m, _: m["kernels"]["mine"].update(sha256="../elsewhere"))
    whole = original[2].read_bytes()
    for content in (b"", whole[:-100], whole[:300_000] + bytes(50) + whole[300_050:]):
        (tmp_path / "cut").write_bytes(content)
        assert "is damaged" in cli("db", "restore", tmp_path / "cut", status=1).err
    assert (contents(db.engine), guards(db.engine)) == before
    assert not data_folder.exists()


FAULTS = {
    "UPDATE source_piece SET deflated = 'x' WHERE source_id = 1": "does not have the hash",
    "UPDATE source_count SET lines = lines + 1 WHERE what = 'observations'": "account for 27",
    "DELETE FROM observation WHERE id = 25": "has 24 observations, and was loaded with 25",
    "UPDATE observation SET dec_deg = dec_deg + 1e-12 WHERE id = 2": "of 2 are not those",
    "UPDATE snapshot SET sha256 = 'x'": "snapshot does not have its hash",
    "UPDATE source SET simulated = true": "whether it is simulated",
    "DELETE FROM residual WHERE observation_id = 2": "residuals, not",
    "UPDATE residual SET rejected = true WHERE observation_id = 4": "2 rejected residuals, not 0",
}


def test_check_finds_planted_faults(cli, db, original, data_folder, tmp_path):
    cli("db", "restore", original[2])
    with db.engine.begin() as connection:
        for name in {fault.split()[1 + fault.startswith("DELETE")] for fault in FAULTS}:
            connection.exec_driver_sql(f"ALTER TABLE {name} DISABLE TRIGGER ALL")
        connection.exec_driver_sql("ALTER TABLE residual_1 DISABLE TRIGGER ALL")

    for fault, finding in FAULTS.items():
        with db.engine.connect() as connection:
            connection.exec_driver_sql(fault)
            assert finding in " ".join([*source_faults(connection), *run_faults(connection)])

    (kernel,) = data_folder.rglob("*.bsp")
    kernel.write_bytes(b"another")
    assert "has changed" in cli("db", "check", status=1).out
    kernel.unlink()
    assert "cannot be read" in cli("db", "check", "--json", status=1)["faults"][0]
    assert "lacks the kernel of mine" in cli("db", "backup", tmp_path / "rest").err


@pytest.mark.any_edition
def test_the_real_data_pass_the_check(cli, real):
    assert cli("db", "check", "--db", real.url, "--json") == {"faults": []}


def test_the_address_has_no_password(cli, db):
    secret = db.url.replace("postgres@", "postgres:hunter2@") + "&password=hunter2"
    assert cli("db", "url", "--db", secret).out.strip() == db.url


def test_hold_keeps_the_embedded_server_up_until_interrupted(tmp_path):
    command = "from frametie.cli.main import main; main()"
    arguments = [sys.executable, "-c", command, "db", "url", "--hold", "--db", tmp_path]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as held:
        try:
            with psycopg.connect(held.stdout.readline().strip()) as connection:
                assert connection.execute("SELECT count(*) FROM run_results").fetchone() == (0,)
        finally:
            held.terminate()
    assert held.returncode == 0
    assert is_free(tmp_path / "postgresql" / "server.lock")
