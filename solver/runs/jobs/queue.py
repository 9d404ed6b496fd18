"""The queue of solves: asking for one, following it and cancelling it.

The table `job` is the queue, and says what has become of each. A notification wakes the workers.
A worker holds an advisory lock on the job that it runs, and PostgreSQL frees that when the worker
dies, so anyone who looks can tell at once.
"""

import datetime
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Connection, Engine, func, insert, select, text, update

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.db.sources import current_user
from archive.reference.ephemerides import get_kernel
from archive.schema.jobs import State, job

if TYPE_CHECKING:  # those who only look at the queue do not wait for the solver
    from solver.spec.definition import Spec

CHANNEL = "frametie_jobs"
JOB_LOCKS = 0x6A6F62  # the first key of the locks; the second is a job's id, or else
ANY_WORKER = 0  # this one, which all workers share
MOST_ATTEMPTS = 3
OPEN = ("queued", "running")
POLL_S = 0.25
NO_WORKER = "No worker is running: start one with `frametie worker`."


class JobEndedError(FrametieError):
    """It is too late to cancel it."""


@dataclass(frozen=True, repr=False)
class Job:
    """A solve in the queue, as it stood when it was looked up.

    `id` is its number and `name` that of its spec. `state` is "queued", "running", "done",
    "failed" or "cancelled", and `message` is its latest step, or why it ended. `attempts` counts
    the workers that took it up. `run_id` is the run that it stored, or None. `asked_by`,
    `queued_at` and `finished_at` say who asked, and when it began and ended.
    """

    id: int
    name: str
    state: State
    message: str
    attempts: int
    run_id: int | None
    asked_by: str
    queued_at: datetime.datetime
    finished_at: datetime.datetime | None

    @property
    def is_open(self) -> bool:
        """Whether it is queued or running."""
        return self.state in OPEN

    def __repr__(self) -> str:
        return f"<Job {self.id}: {self.name}, {self.state}>"

    def _repr_html_(self) -> str:
        row = (self.state, self.run_id, self.asked_by, f"{self.queued_at:%F %R}", self.message)
        heading = ["state", "run", "asked by", "queued", "message"]
        return html_table(f"Job {self.id}: {self.name}", heading, [row])

    def as_object(self) -> dict[str, Any]:
        """The job as `frametie jobs list --json` gives it."""
        renamed = {"id": "job", "run_id": "run"}
        return {renamed.get(name, name): value for name, value in vars(self).items()}


def enqueue(connection: Connection, spec: "Spec") -> Job:
    """Ask for a solve. It uses the archive as that is when a worker takes it up."""
    from solver.spec.stored import STORED_SPEC

    get_kernel(connection, spec.dynamics.ephemeris)
    whole = spec.replace(noise=spec.noise.with_rules())  # the worker may be on another machine
    new = insert(job).values(spec=STORED_SPEC.write(whole), asked_by=current_user())
    job_id = connection.execute(new.returning(job.c.id)).scalar_one()
    connection.execute(select(func.pg_notify(CHANNEL, "")))  # sent when the job is committed
    return get_job(connection, job_id)


def list_jobs(connection: Connection, latest: int | None = None) -> list[Job]:
    """Oldest first: all of them, or the `latest` few and any others that are open."""
    newest = select(job.c.id).order_by(job.c.id.desc()).limit(latest).correlate(None)
    return find_jobs(connection, job.c.id.in_(newest) | job.c.state.in_(OPEN))


def get_job(connection: Connection, job_id: int) -> Job:
    if not (found := find_jobs(connection, job.c.id == job_id) if 0 < job_id < 2**31 else []):
        raise FrametieError(
            f"There is no job {job_id}; `frametie jobs list` shows those there are."
        )
    return found[0]


def cancel(connection: Connection, job_id: int) -> Job:
    """From now on the job can store no run. Its worker stops at the end of the iteration."""
    get_job(connection, job_id)
    cancelled = ending(
        "cancelled", f"Cancelled by {connection.scalar(select(func.author(current_user())))}."
    )
    connection.execute(
        update(job).where(job.c.id == job_id, job.c.state.in_(OPEN)).values(cancelled)
    )
    if (found := get_job(connection, job_id)).state != "cancelled":
        raise JobEndedError(f"Job {job_id} has already ended: its state is {found.state}.")
    return found


def follow(engine: Engine, job_id: int, progress: Callable[[str], object]) -> int:
    """Wait for a job, and return the id of its run."""
    warned = False
    while True:
        with engine.begin() as connection:
            found, workers = get_job(connection, job_id), count_workers(connection)
        if found.run_id is not None:
            return found.run_id
        if not found.is_open:
            raise FrametieError(f"Job {job_id} stored no run. {found.message}")
        if not workers and not warned:
            logging.getLogger("frametie").warning(NO_WORKER)
        warned = not workers
        progress(found.message or "Queued")
        time.sleep(POLL_S)


def count_workers(connection: Connection) -> int:
    holders = text(
        "SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database"
        " WHERE datname = current_database() AND locktype = 'advisory'"
        " AND (classid::bigint, objid::bigint, objsubid) = (:first, :second, 2)"
    )
    return connection.execute(holders, {"first": JOB_LOCKS, "second": ANY_WORKER}).scalar_one()


def recover(connection: Connection) -> None:
    """Put the jobs of dead workers back in the queue, or fail those that have had their tries."""
    running = job.c.state == "running"
    for job_id in connection.scalars(select(job.c.id).where(running)).all():
        if not connection.scalar(select(func.pg_try_advisory_xact_lock(JOB_LOCKS, job_id))):
            continue
        orphan = update(job).where(job.c.id == job_id, running)
        spent = f"Its worker died {MOST_ATTEMPTS} times. It may need more memory."
        connection.execute(
            orphan.where(job.c.attempts >= MOST_ATTEMPTS).values(ending("failed", spent))
        )
        connection.execute(
            orphan.values(state="queued", message="Its worker died. It will be tried again.")
        )


def ending(state: State, message: str) -> dict[str, Any]:
    return {"state": state, "message": message, "finished_at": func.clock_timestamp()}


def find_jobs(connection: Connection, wanted: ColumnElement[bool]) -> list[Job]:
    if connection.scalar(select(func.has_any_column_privilege(job.name, "UPDATE"))):
        recover(connection)  # a reader only looks
    columns = {**job.c, "name": job.c.spec["name"].astext}
    query = select(*(columns[each.name] for each in fields(Job))).where(wanted).order_by(job.c.id)
    return [Job(*row) for row in connection.execute(query)]
