"""A worker: it takes the oldest queued job that no other worker has, solves it, and looks again."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from sqlalchemy import Connection, Engine, func, select, update

from archive.base.errors import FrametieError
from archive.schema.jobs import job
from archive.schema.runs import run
from solver.runs.jobs import queue
from solver.runs.solve import solve
from solver.spec.stored import STORED_SPEC

SWEEP_S = 2.0  # no notification comes when a worker dies, or gives its job back
GLANCE_S = 0.2  # how soon an idle worker sees that it is to stop

log = logging.getLogger("frametie")


class Interrupted(Exception):  # noqa: N818
    """The job was cancelled or given to another worker, or this worker is stopping."""


def work(engine: Engine, stop: threading.Event, until_idle: bool = False) -> list[int]:
    """Run jobs until `stop` is set, as SIGINT and SIGTERM do. Returns the ids of those it took.

    The job in hand then goes back in the queue, at the end of its iteration.
    """
    taken = []
    try:
        with _signals_setting(stop), _session(engine) as presence:
            presence.exec_driver_sql(f"LISTEN {queue.CHANNEL}")
            presence.execute(
                select(func.pg_advisory_lock_shared(queue.JOB_LOCKS, queue.ANY_WORKER))
            )
            log.info("The worker is waiting for jobs.")
            while not stop.is_set():
                if (job_id := _run_oldest(engine, stop)) is not None:
                    taken.append(job_id)
                elif until_idle:
                    break
                else:
                    _wait_for_a_job(presence, stop)
    except psycopg.OperationalError:
        raise FrametieError("The worker has lost its connection to the database.") from None
    return taken


def _run_oldest(engine: Engine, stop: threading.Event) -> int | None:
    with engine.begin() as connection:
        queue.recover(connection)
        oldest_first = select(job.c.id).where(job.c.state == "queued").order_by(job.c.id)
        queued = connection.scalars(oldest_first).all()
    return next((each for each in queued if run_job(engine, each, stop.is_set)), None)


def _wait_for_a_job(listening: Connection, stop: threading.Event) -> None:
    driver: Any = listening.connection.dbapi_connection
    next_sweep = time.monotonic() + SWEEP_S
    while not stop.is_set() and time.monotonic() < next_sweep:
        if list(driver.notifies(timeout=GLANCE_S, stop_after=1)):
            return


def run_job(engine: Engine, job_id: int, stopping: Callable[[], bool] = lambda: False) -> bool:
    """Run a job to its end, if it is queued and no one else has it. Returns whether it was."""
    with _session(engine) as session:
        if not session.scalar(select(func.pg_try_advisory_lock(queue.JOB_LOCKS, job_id))):
            return False
        claim = update(job).where(job.c.id == job_id, job.c.state == "queued")
        claim = claim.values(state="running", message="Starting", attempts=job.c.attempts + 1)
        if claimed := session.execute(claim.returning(job)).first():
            log.info(f"Job {job_id} has started.")
            _attempt(engine, session, claimed, stopping)
            after = session.execute(select(job).where(job.c.id == job_id)).one()
            log.info(f"Job {job_id}: {after.state}. {after.message}")
        return claimed is not None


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
        solve(engine, STORED_SPEC.read(claimed.spec, "its spec"), progress, finish)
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


@contextmanager
def _signals_setting(stop: threading.Event) -> Iterator[None]:
    """The first SIGINT or SIGTERM sets the event. A second has its usual effect."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    ours = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    usual = {number: signal.getsignal(number) for number in ours}

    def put_back() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        stop.set()
        put_back()

    for number in ours:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        put_back()
