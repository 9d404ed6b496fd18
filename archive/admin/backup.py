"""Backing up a whole archive, and restoring it on any server.

pg_dump's output does not load on an older PostgreSQL. So a backup holds rows only, and our own
migrations make the schema that they go into.
"""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sqlalchemy import Connection, column, func, select, table, text, update

from archive.admin.zip_layout import LayoutReader, LayoutWriter, Manifest, open_layout
from archive.base.errors import FrametieError
from archive.db.migrate import alembic_config, known_revisions
from archive.db.sources import digest, lock_for_writing
from archive.reference.ephemerides import list_kernels
from archive.reference.packaged import DATA, STATIONS, add_packaged_data
from archive.reference.published import PACKAGED_FILES
from archive.schema import metadata
from archive.schema.reference import ephemeris, station
from archive.schema.runs import residual, run
from archive.schema.sources import source

SCRATCH_SCHEMA = "frametie_restoring"
SEEDED = {
    *("source", "source_piece", "station", "designation", "orbit"),
    *("ephemeris", "ephemeris_constant", "frame", "catalogue_frame", "catalogue_reading"),
    *("published_result", "published_value"),
}

COLUMNS = """
SELECT c.relname, array_agg(a.attname::text ORDER BY a.attnum)
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
WHERE c.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'run'::regclass)
    AND c.relkind = 'r' AND NOT c.relispartition AND c.relname <> 'alembic_version'
GROUP BY c.relname ORDER BY c.relname
"""

# For each foreign key and trigger of some tables, how to lift it and how to put it back.
GUARDS = """
SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
    format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
        pg_get_constraintdef(oid))
FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY (CAST(:tables AS regclass[]))
UNION ALL
SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
    format('ALTER TABLE %s ENABLE %s TRIGGER %I', tgrelid::regclass,
        CASE tgenabled WHEN 'A' THEN 'ALWAYS' WHEN 'R' THEN 'REPLICA' END, tgname)
FROM pg_trigger
WHERE NOT tgisinternal AND tgenabled <> 'D' AND tgrelid = ANY (CAST(:tables AS regclass[]))
"""

log = logging.getLogger("frametie")


def back_up(connection: Connection, out: IO[bytes]) -> Manifest:
    """The connection must see one instant: see `archive.admin.zip_layout.one_instant`."""
    with LayoutWriter(connection, out) as writer:
        sequences = _write_tables(connection, writer)
        for kernel in list_kernels(connection):
            try:
                if kernel.path is not None:
                    writer.add_kernel(kernel)
            except FrametieError as error:  # no reason to go without a backup of the rest
                log.warning("Warning: the backup lacks the kernel of %s: %s.", kernel.name, error)
        return writer.finish("backup", sequences)


def restore(connection: Connection, backup: LayoutReader, data_folder: Path) -> None:
    """Fill a new archive, in the caller's transaction. Kernels are put in `data_folder`."""
    lock_for_writing(connection)
    _execute(connection, f"LOCK TABLE {', '.join(_our_tables(connection))}")
    if held := _more_than_packaged(connection):
        raise FrametieError(
            f"This archive is in use (it has rows of its own in the table {held}), and a restore "
            "would replace them. Give --db a new folder or an empty database."
        )
    with _up_to_date(connection, backup) as current:
        _fill(connection, current, _our_tables(connection))
    for name in backup.manifest.kernels:
        path = str(backup.unpack_kernel(name, data_folder))
        connection.execute(update(ephemeris).where(ephemeris.c.name == name).values(path=path))
    add_packaged_data(connection)
    _execute(connection, f"ANALYZE {', '.join(metadata.tables)}")


def _all_tables(connection: Connection) -> dict[str, list[str]]:
    """With their columns; without `residual`, which is kept run by run."""
    return dict(connection.execute(text(COLUMNS)).all())


def _our_tables(connection: Connection) -> dict[str, list[str]]:
    found = _all_tables(connection)
    return {name: columns for name, columns in found.items() if name in metadata.tables}


def _sequences(connection: Connection, tables: dict[str, list[str]]) -> dict[str, str]:
    named = {
        name: connection.scalar(select(func.pg_get_serial_sequence(name, "id")))
        for name, columns in tables.items()
        if "id" in columns
    }
    return {name: sequence for name, sequence in named.items() if sequence}


def _write_tables(connection: Connection, writer: LayoutWriter) -> dict[str, int]:
    """Returns the last id that each table gave out, as far as this user may see."""
    tables = _our_tables(connection)
    for name, columns in tables.items():
        writer.add_table(name, select(table(name, *map(column, columns))))
    for run_id in connection.scalars(select(run.c.id)).all():
        writer.add_table(f"residual_{run_id}", select(residual).where(residual.c.run_id == run_id))
    last = text(
        "SELECT last_value FROM pg_sequences WHERE format('%I.%I', schemaname, sequencename) = :s"
    )
    return {
        name: connection.scalar(last, {"s": sequence}) or 0
        for name, sequence in _sequences(connection, tables).items()
    }


def _more_than_packaged(connection: Connection) -> str | None:
    """The name of a table that holds something that a new archive does not."""
    packaged = []
    for path in (STATIONS, DATA / "orbits.csv", *PACKAGED_FILES):
        with path.open("rb") as content:
            packaged.append(digest(content)[0])
    rows = {name: select(each) for name, each in metadata.tables.items() if name not in SEEDED}
    rows["source"] = select(source).where(source.c.sha256.not_in(packaged))
    rows["station"] = select(station).where(func.length(station.c.code) > 3)
    rows["ephemeris"] = select(ephemeris).where(ephemeris.c.path.is_not(None))
    return next((name for name in rows if connection.scalar(select(rows[name].exists()))), None)


@contextmanager
def _up_to_date(connection: Connection, backup: LayoutReader) -> Iterator[LayoutReader]:
    """An older backup is restored aside at its own revision, migrated, and backed up again."""
    if backup.manifest.revision == known_revisions()[-1]:
        yield backup
        return
    from alembic.command import upgrade

    with tempfile.NamedTemporaryFile(suffix=".backup") as file:
        with connection.begin_nested() as aside:
            _execute(connection, f"CREATE SCHEMA {SCRATCH_SCHEMA}")
            _execute(connection, f"SET LOCAL search_path = {SCRATCH_SCHEMA}")
            upgrade(alembic_config(connection), backup.manifest.revision)
            _fill(connection, backup, _all_tables(connection))
            upgrade(alembic_config(connection), "head")
            with LayoutWriter(connection, file.file) as writer:
                writer.finish("backup", _write_tables(connection, writer))
            aside.rollback()
        with open_layout(Path(file.name), "backup") as current:
            yield current


def _fill(connection: Connection, backup: LayoutReader, tables: dict[str, list[str]]) -> None:
    with _unguarded(connection, list(tables)):
        for name in tables:
            _execute(connection, f"DELETE FROM {name}")
            backup.copy_table(connection, name, name)
    partitions = []
    for run_id in connection.scalars(select(run.c.id)).all():
        partitions.append(connection.execute(select(func.begin_residuals(run_id))).scalar_one())
        backup.copy_table(connection, f"residual_{run_id}", partitions[-1])
        connection.execute(select(func.finish_residuals(run_id)))
    if unknown := backup.manifest.tables.keys() - {*tables, *partitions}:
        raise backup.damaged(f"the archive has no place for {min(unknown)}")

    for name, sequence in _sequences(connection, tables).items():
        largest = connection.scalar(select(func.max(table(name, column("id")).c.id))) or 0
        last = max(largest, backup.manifest.sequences.get(name, 0), 0)
        _execute(connection, f"ALTER SEQUENCE {sequence} RESTART {last + 1}")  # setval never undoes
        if last:  # or else the next backup would take it for unused
            connection.execute(select(func.setval(sequence, last)))


@contextmanager
def _unguarded(connection: Connection, tables: Sequence[str]) -> Iterator[None]:
    """As in pg_restore, rows go in unseen by triggers, and their keys are checked at the end.

    It takes the tables' owner, but no superuser. No one else sees it: the transaction is open.
    """
    guards = connection.execute(text(GUARDS), {"tables": tables}).all()
    for lift, _ in guards:
        _execute(connection, lift)
    yield
    for _, put_back in guards:
        _execute(connection, put_back)


def _execute(connection: Connection, statement: str) -> None:
    connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
