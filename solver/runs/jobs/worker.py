"""A worker: Procrastinate hands it the ids of jobs, and it solves them one at a time.

An id may be delivered more than once. Only the delivery that finds the job queued runs it.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import procrastinate
import psycopg
from procrastinate.exceptions import ConnectorException
from sqlalchemy import Connection, Engine, func, select, update
from sqlalchemy.exc import OperationalError

from archive.admin.database import URL_SCHEME, Database
from archive.base.errors import FrametieError
from archive.schema.jobs import job
from archive.schema.runs import run
from solver.runs.jobs import queue
from solver.runs.solve import solve
from solver.spec.definition import Spec

SWEEP_S = 2.0
SILENCE_S = 86400  # after which Procrastinate forgets a worker; a laptop may sleep for hours
LOST = (OperationalError, psycopg.OperationalError, ConnectorException)

log = logging.getLogger("frametie")


class Interrupted(Exception):  # noqa: N818
    """The job was cancelled or given to another worker, or this worker is stopping."""


def work(database: Database) -> None:
    """Run jobs until SIGINT or SIGTERM, which put the present one back in the queue."""
    connector = procrastinate.PsycopgConnector(
        conninfo=URL_SCHEME.sub("postgresql://", database.url), min_size=1, max_size=3
    )
    app = procrastinate.App(connector=connector)

    @app.task(name=queue.TASK, pass_context=True)
    def deliver(context: procrastinate.JobContext, job_id: int) -> None:
        run_job(database.engine, job_id, context.should_abort)

    for library in ("procrastinate", "psycopg"):  # their tracebacks only repeat our messages
        logging.getLogger(library).addHandler(logging.NullHandler())
    try:
        with _session(database.engine) as presence:
            presence.execute(
                select(func.pg_advisory_lock_shared(queue.JOB_LOCKS, queue.ANY_WORKER))
            )
            log.info("The worker is waiting for jobs.")
            asyncio.run(_serve(app, presence))
    except* LOST:
        raise FrametieError("The worker has lost its connection to the database.") from None


def run_job(engine: Engine, job_id: int, stopping: Callable[[], bool] = lambda: False) -> None:
    """Run a job to its end, if it is queued and no one else has it."""
    with _session(engine) as session:
        if not session.scalar(select(func.pg_try_advisory_lock(queue.JOB_LOCKS, job_id))):
            return
        claim = update(job).where(job.c.id == job_id, job.c.state == "queued")
        claim = claim.values(state="running", message="Starting", attempts=job.c.attempts + 1)
        if claimed := session.execute(claim.returning(job)).first():
            log.info(f"Job {job_id} has started.")
            _attempt(engine, session, claimed, stopping)
            after = session.execute(select(job).where(job.c.id == job_id)).one()
            log.info(f"Job {job_id}: {after.state}. {after.message}")


def _attempt(
    engine: Engine, session: Connection, claimed: Any, stopping: Callable[[], bool]
) -> None:
    ours = update(job).where(
        job.c.id == claimed.id, job.c.state == "running", job.c.attempts == claimed.attempts
    )

    def progress(message: str) -> None:
        if stopping() or not session.execute(ours.values(message=message)).rowcount:
            raise Interrupted

    def finish(connection: Connection, run_id: int) -> None:
        """In the run's own transaction: so no job stores two runs, and a cancelled one none."""
        done = ours.values(run_id=run_id, **queue.ending("done", f"Stored run {run_id}."))
        if not connection.execute(done).rowcount:
            raise Interrupted
        connection.execute(update(run).where(run.c.id == run_id).values(run_by=claimed.asked_by))

    try:
        solve(engine, Spec.from_mapping(claimed.spec, "its spec"), progress, finish)
    except Interrupted:
        waiting = "Its worker was stopped. It will start again."
        session.execute(ours.values(state="queued", message=waiting, attempts=claimed.attempts - 1))
    except FrametieError as error:
        session.execute(ours.values(queue.ending("failed", str(error))))
    except Exception as error:
        log.exception(f"Job {claimed.id} failed")
        cause = f"The solve failed ({type(error).__name__}). The worker's log has the details."
        session.execute(ours.values(queue.ending("failed", cause)))


@contextmanager
def _session(engine: Engine) -> Iterator[Connection]:
    """A connection whose locks end with the block, or a minute after this machine falls silent."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        for name, value in {"idle": "30", "interval": "10", "count": "3"}.items():
            connection.execute(select(func.set_config(f"tcp_keepalives_{name}", value, False)))
        yield connection


async def _serve(app: procrastinate.App, presence: Connection) -> None:
    async with app.open_async(), asyncio.TaskGroup() as tasks:
        sweeping = tasks.create_task(_sweep(app, presence))
        await app.run_worker_async(
            delete_jobs="always", shutdown_graceful_timeout=0, stalled_worker_timeout=SILENCE_S
        )
        sweeping.cancel()


async def _sweep(app: procrastinate.App, connection: Connection) -> None:
    """Send again each queued job whose delivery was lost with a worker."""
    manager = app.job_manager
    for stalled in await manager.get_stalled_jobs(seconds_since_heartbeat=SILENCE_S):
        with suppress(ConnectorException):  # another worker was first
            await manager.finish_job(stalled, procrastinate.jobs.Status.FAILED, delete_job=True)
    while True:
        with connection.engine.begin() as looking:
            queue.recover(looking)
        queued = set(connection.scalars(select(job.c.id).where(job.c.state == "queued")))
        pending = await manager.list_jobs_async(task=queue.TASK, status="todo")
        for job_id in sorted(queued - {each.task_kwargs["job_id"] for each in pending}):
            await app.configure_task(queue.TASK).defer_async(job_id=job_id)
        await asyncio.sleep(SWEEP_S)
