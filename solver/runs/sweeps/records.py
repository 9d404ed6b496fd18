"""Writing and reading what has become of a sweep's variants."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select

from archive.base.errors import FrametieError
from archive.db.bulk import among
from archive.db.sources import current_user
from archive.schema.jobs import job
from archive.schema.runs import run
from archive.schema.sweeps import sweep, sweep_variant
from solver.runs.jobs.queue import OPEN, find_jobs
from solver.runs.store.records import Run, list_runs
from solver.spec.variants import label_of


@dataclass(frozen=True)
class SweepEntry:
    """A sweep in a list: its number, its spec's name, the keys that it varied, and who asked."""

    id: int
    name: str
    keys: list[str]
    variants: int
    asked_by: str
    asked_at: datetime.datetime


@dataclass(frozen=True)
class Variant:
    """One combination of a sweep's values, and what has become of it.

    Attributes:
        settings: Its value of each key that was varied.
        state: Its run's, or else "queued", "running", "failed", "cancelled" or "deleted".
        run: Its run, or None.
        job_id: Its job, if it went to the queue.
        message: Why it has no run.
    """

    settings: dict[str, Any]
    state: str
    run: Run | None
    job_id: int | None
    message: str

    @property
    def label(self) -> str:
        return label_of(self.settings)

    @property
    def is_open(self) -> bool:
        """Whether it is queued or running."""
        return self.state in OPEN


def begin_sweep(connection: Connection, name: str, keys: Sequence[str], variants: int) -> int:
    new = insert(sweep).values(name=name, keys=keys, variants=variants, asked_by=current_user())
    return int(connection.execute(new.returning(sweep.c.id)).scalar_one())


def note_variant(
    connection: Connection, sweep_id: int, position: int, settings: list[Any], **outcome: Any
) -> None:
    """`outcome` is its `job_id`, its `run_id` or its `fault`."""
    row = {"sweep_id": sweep_id, "position": position, "settings": settings, **outcome}
    connection.execute(insert(sweep_variant), row)


def list_sweeps(connection: Connection) -> list[SweepEntry]:
    return [SweepEntry(*row) for row in connection.execute(select(sweep).order_by(sweep.c.id))]


def get_sweep(connection: Connection, sweep_id: int) -> tuple[SweepEntry, list[Variant]]:
    found = select(sweep).where(sweep.c.id == sweep_id)
    if not (0 < sweep_id < 2**31 and (row := connection.execute(found).first())):
        raise FrametieError(f"There is no sweep {sweep_id}; `frametie sweeps` lists them.")
    entry, v = SweepEntry(*row), sweep_variant.c
    rows = connection.execute(
        select(sweep_variant).where(v.sweep_id == sweep_id).order_by(v.position)
    ).all()
    theirs = among(job.c.id, [each.job_id for each in rows if each.job_id])
    jobs = {each.id: each for each in find_jobs(connection, theirs)}
    run_ids = [jobs[each.job_id].run_id if each.job_id else each.run_id for each in rows]
    runs = {r.id: r for r in list_runs(connection, among(run.c.id, list(filter(None, run_ids))))}

    def variant(row: Any, its_run: Run | None) -> Variant:
        queued = jobs.get(row.job_id)
        if its_run:
            state, message = its_run.state, ""
        elif queued and queued.state != "done":
            state, message = queued.state, queued.message
        else:
            state, message = ("failed", row.fault) if row.fault else ("deleted", "")
        settings = dict(zip(entry.keys, row.settings, strict=True))
        return Variant(settings, state, its_run, row.job_id, message)

    return entry, [variant(row, runs.get(id or 0)) for row, id in zip(rows, run_ids, strict=True)]


def open_jobs(connection: Connection, sweep_id: int) -> list[int]:
    """The ids of its jobs that are queued or running."""
    theirs = select(sweep_variant.c.job_id).where(sweep_variant.c.sweep_id == sweep_id)
    return [each.id for each in find_jobs(connection, job.c.id.in_(theirs)) if each.is_open]
