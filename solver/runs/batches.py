"""Working through a snapshot a batch at a time, so that memory does not grow with its size."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from sqlalchemy import Engine

from solver.estimation.estimator import Batches
from solver.models.observations import Observations
from solver.runs.loading import BATCH_OBSERVATIONS, load_plan
from solver.runs.observations import load_observations
from solver.runs.preparing import make_model
from solver.spec import Spec

T = TypeVar("T")

KEPT_BATCHES = 8  # these stay in memory; the rest are read again in every pass
MOST_THREADS = 4  # more would only wait for Python's lock; use a scheduler for more cores


class Job:
    """A snapshot with its model: all that is needed to work on any of its batches."""

    def __init__(
        self, engine: Engine, spec: Spec, snapshot_id: int, batch_observations: int | None = None
    ) -> None:
        self.engine, self.spec, self.snapshot_id = engine, spec, snapshot_id
        self.batch_observations = batch_observations or BATCH_OBSERVATIONS
        with engine.connect() as connection:
            self.plan = plan = load_plan(connection, snapshot_id, self.batch_observations)
            self.model = make_model(connection, spec, plan.bodies, plan.first, plan.last)
        self._kept: dict[int, Observations] = {}

    def observations(self, batch: int) -> Observations:
        if batch in self._kept:
            return self._kept[batch]
        with self.engine.connect() as connection:
            loaded = load_observations(
                connection, self.spec, self.snapshot_id, self.plan.batches[batch]
            )
        return self._kept.setdefault(batch, loaded) if batch < KEPT_BATCHES else loaded

    def work_on(self, batch: int, work: Callable[..., T], *arguments: Any) -> T:
        return work(self.model, self.observations(batch), *arguments)


class Cluster(Protocol):
    def batches(self, job: Job) -> Batches: ...


class OnThreads:
    """On this machine. While one thread waits for PostgreSQL, the others compute."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        threads = min((os.cpu_count() or 1) + 1, MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            futures = (
                pool.submit(self._job.work_on, i, work, own, *shared) for i, own in enumerate(each)
            )
            yield from in_order(futures, ahead=threads + 1)


def in_order(futures: Iterable[Any], ahead: int) -> Iterator[Any]:
    """The results of futures that are submitted as they are drawn, no more than `ahead` early."""
    waiting: deque[Any] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
