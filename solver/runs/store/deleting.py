"""Deleting runs, and the snapshots that no run came of."""

from collections.abc import Sequence

from sqlalchemy import Connection, Engine, delete, insert, select

from archive.db.sources import current_user
from archive.schema.runs import deleted_run, run, run_orbit, snapshot, snapshot_body
from solver.runs.prepare.snapshot import discard
from solver.runs.store.records import Run
from solver.runs.store.staging import drop_staged


def delete_runs(engine: Engine, runs: Sequence[Run]) -> None:
    """Their residuals' files go at once. The rest is vacuumed, for later runs to use."""
    with engine.begin() as connection:
        for each in runs:
            if connection.execute(delete(run).where(run.c.id == each.id)).rowcount:
                gone = {"name": each.name, "version": each.version, "deleted_by": current_user()}
                connection.execute(insert(deleted_run), gone)
        discard_unused(connection)
    with engine.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {run_orbit.name}, {snapshot_body.name}")


def discard_unused(connection: Connection) -> None:
    """Remove the snapshots of solves that failed or were killed, and of deleted runs."""
    drop_staged(connection)
    unused = select(snapshot.c.id).except_(select(run.c.snapshot_id))
    for snapshot_id in connection.scalars(unused).all():
        discard(connection, snapshot_id)
