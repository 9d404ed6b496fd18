"""Solves that are left to a worker."""

from __future__ import annotations

import builtins
from collections.abc import Mapping
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from archive.base.errors import FrametieError
from frametie.api.analysis.spec import definition_of
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting
from solver.runs.jobs import queue
from solver.runs.jobs.queue import NO_WORKER, Job

if TYPE_CHECKING:
    from frametie.api.analysis.spec import Spec
    from solver.runs.store.records import Run

__all__ = ["NO_WORKER", "Job", "Jobs"]


class Jobs(Part):
    """The archive's queue of solves.

    A job is a solve that has been asked for, and a worker is a process that runs jobs, one at a
    time, on any machine that reaches the archive. Every job ends in one run or in a message. If
    its worker dies it is queued again, and the third death fails it.
    """

    def submit(
        self, spec: str | Path | Mapping[str, Any] | Spec, *, ephemeris: str | None = None
    ) -> Job:
        """Put a solve in the queue, and return at once. The arguments are those of `solve`.

        The spec and any file that it names are read now. The observations are those that the
        archive holds when a worker takes the job up.

        >>> archive.jobs.submit("simulated/demo")
        <Job 1: simulated/demo, queued>
        """
        definition = definition_of(spec, ephemeris)
        with self._transaction() as connection:
            return queue.enqueue(connection, definition)

    def list(self, *, latest: int | None = None) -> builtins.list[Job]:
        """The jobs, oldest first: all of them, or the `latest` few and any others that are open.

        >>> job = archive.jobs.submit("simulated/demo")
        >>> archive.jobs.list()
        [<Job 1: simulated/demo, queued>]
        """
        if latest is not None and not 0 <= latest < 2**31:
            raise FrametieError(f"list: `latest` is a number of jobs, and cannot be {latest}.")
        with self._transaction() as connection:
            return queue.list_jobs(connection, None if latest is None else int(latest))

    def get(self, job: Job | int) -> Job:
        """A job as it stands now.

        >>> job = archive.jobs.submit("simulated/demo")
        >>> archive.jobs.get(job.id).state
        'queued'
        """
        with self._transaction() as connection:
            return queue.get_job(connection, _id_of(job))

    def wait(self, job: Job | int, *, progress: Progress = True) -> Run:
        """Wait for a job to end, and return its run. One that stores none raises FrametieError.

        It logs a warning while no worker is running. Interrupting the wait leaves the job alone.

        >>> job = archive.jobs.submit("simulated/demo")
        >>> _ = archive.jobs.work(until_idle=True)  # as a rule, in another process
        >>> archive.jobs.wait(job).label
        'simulated/demo@2'
        """
        from solver.runs.store.records import get_run

        with reporting(progress) as report:
            run_id = queue.follow(self._engine, _id_of(job), report)
        with self._transaction() as connection:
            return get_run(connection, run_id)

    def cancel(self, job: Job | int) -> Job:
        """Cancel a job that is queued or running. It stores no run, and its worker moves on.

        >>> archive.jobs.cancel(archive.jobs.submit("simulated/demo"))
        <Job 1: simulated/demo, cancelled>
        """
        with self._transaction() as connection:
            return queue.cancel(connection, _id_of(job))

    def workers(self) -> int:
        """How many workers are connected to the archive, be they busy or idle.

        >>> archive.jobs.workers()
        0
        """
        with self._transaction() as connection:
            return queue.count_workers(connection)

    def work(self, *, until_idle: bool = False, stop: Event | None = None) -> builtins.list[Job]:
        """Be a worker: run the queued jobs, oldest first, and wait for more.

        It ends on Ctrl-C or SIGTERM, when another thread sets the event `stop`, or with
        `until_idle` when no job is left. The job in hand goes back in the queue at the end of its
        iteration. Returns the jobs that this worker took up, as they then stand.

        >>> job = archive.jobs.submit("simulated/demo")
        >>> archive.jobs.work(until_idle=True)
        [<Job 1: simulated/demo, done>]
        """
        from solver.runs.jobs.worker import work

        taken = set(work(self._engine, stop or Event(), until_idle))
        return [job for job in self.list() if job.id in taken] if taken else []


def _id_of(job: Job | int) -> int:
    return job.id if isinstance(job, Job) else int(job)
