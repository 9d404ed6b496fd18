"""From an argument of the API to the run that it names."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from solver.runs.store.records import Run


def find_run(connection: Connection, run: Run | int | str) -> Run:
    from solver.runs.store.records import Run, get_run

    return run if isinstance(run, Run) else get_run(connection, run)
