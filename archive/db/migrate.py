"""Bringing a database's schema up to date.

Migrations are numbered, and each file's name starts with its number. So the usual case, a schema
that is current, is seen without importing Alembic, which takes a fifth of a second.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import DBAPIError

from archive.base.errors import FrametieError
from archive.db.faults import DatabaseRefusalError
from archive.db.roles import is_owner

if TYPE_CHECKING:
    from alembic.config import Config

# Found by path: `import migrations` might find a folder of the user's own.
MIGRATIONS = Path(__file__).resolve().parents[2] / "migrations"
MIGRATION_LOCK = 0x6672_746D  # any number that no other program on the database uses


def known_revisions() -> list[str]:
    """The numbers of this program's migrations, oldest first."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*_*.py"))


def stored_revision(connection: Connection) -> str | None:
    """The number of the last migration that the database had, or None if it is empty."""
    # Not to_regclass: its cache misses a table that was made while we waited for the lock.
    visible = "tablename = 'alembic_version' AND schemaname = ANY (current_schemas(false))"
    if not connection.scalar(text(f"SELECT count(*) FROM pg_tables WHERE {visible}")):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))


def is_current(connection: Connection) -> bool:
    stored, known = stored_revision(connection), known_revisions()
    if stored is not None and stored not in known:
        raise FrametieError(
            f"The database has schema {stored}, and this frametie knows those up to {known[-1]}. "
            "A newer frametie made it (or another program did): upgrade frametie."
        )
    return [stored] == known[-1:]


def migrate(connection: Connection) -> bool:
    """Apply the missing migrations, in the connection's transaction. Returns whether any were."""
    if is_current(connection):
        return False
    if (stored := stored_revision(connection)) is not None and not is_owner(connection):
        raise FrametieError(
            f"The database has schema {stored}, and this frametie needs {known_revisions()[-1]}. "
            "Ask the archive's owner to open it once with this version, which migrates it."
        )
    try:
        # Whoever waits here for another process finds nothing left to apply.
        connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if is_current(connection):
            return False

        from alembic.command import upgrade

        upgrade(alembic_config(connection), "head")
    except (DBAPIError, DatabaseRefusalError) as error:
        cause = str(error.__cause__).splitlines()[0]
        raise FrametieError(f"Cannot bring the database's schema up to date: {cause}") from error
    return True


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config
