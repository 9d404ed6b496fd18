"""Deleting runs."""

from collections.abc import Sequence

from sqlalchemy import Engine, delete, insert

from archive.schema.runs import deleted_run, run, run_orbit, snapshot_body
from archive.sources import current_user
from solver.runs.records import Run
from solver.runs.snapshot import discard


def delete_runs(engine: Engine, runs: Sequence[Run]) -> None:
    """Their residuals' files go at once. The rest is vacuumed, for later runs to use."""
    with engine.begin() as connection:
        for each in runs:
            if connection.execute(delete(run).where(run.c.id == each.id)).rowcount:
                gone = {"name": each.name, "version": each.version, "deleted_by": current_user()}
                connection.execute(insert(deleted_run), gone)
                discard(connection, each.snapshot_id)
    with engine.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {run_orbit.name}, {snapshot_body.name}")
