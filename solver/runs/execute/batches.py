"""Working through a snapshot a batch at a time, so that memory does not grow with its size."""

import copy
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import numpy as np
from sqlalchemy import Engine

from solver.estimation.model import Model
from solver.observing.observations import Observations
from solver.runs.execute.batch_cache import BatchCache
from solver.runs.prepare.loading import BATCH_OBSERVATIONS, load_plan
from solver.runs.prepare.model import make_model
from solver.runs.prepare.observations import load_observations
from solver.runs.prepare.pipelining import in_order
from solver.runs.store.staging import Workers
from solver.spec.definition import Spec

T = TypeVar("T")

MOST_THREADS = 4  # more would only wait for Python's lock; use a scheduler for more cores


class Fit:
    """A snapshot with its model: all that is needed to work on any of its batches."""

    def __init__(
        self, engine: Engine, spec: Spec, snapshot_id: int, batch_observations: int | None = None
    ) -> None:
        self.engine, self.spec, self.snapshot_id = engine, spec, snapshot_id
        self.batch_observations = batch_observations or BATCH_OBSERVATIONS
        with engine.connect() as connection:
            self.plan = plan = load_plan(
                connection, snapshot_id, self.batch_observations, even=True
            )
            self.model = make_model(connection, spec, plan.bodies, plan.first, plan.last)
        self.cache = BatchCache()

    def varied(self, spec: Spec) -> "Fit":
        """For a spec with the same data and dynamics: they share batches and a solar system."""
        other = copy.copy(self)
        other.spec, other.model = spec, Model(spec, self.model.system)
        return other

    def observations(self, batch: int) -> Observations:
        with self.engine.connect() as connection:
            return load_observations(
                connection, self.spec, self.snapshot_id, self.plan.batches[batch]
            )


class Cluster(Protocol):
    def batches(self, fit: Fit) -> Workers: ...


class OnThreads:
    """On this machine. While one thread waits for PostgreSQL, the others compute."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._cache = fit, fit.cache
        _keep_freed_memory()

    def engine(self) -> Engine:
        return self._fit.engine

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        threads = min((os.cpu_count() or 1) + 1, MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            futures = (
                pool.submit(self.work_on, i, work, own, *shared) for i, own in enumerate(each)
            )
            yield from in_order(futures, ahead=threads + 1)

    def work_on(self, batch: int, work: Callable[..., T], *arguments: Any) -> T:
        if (observations := self._cache.get(batch)) is None:
            observations = self._fit.observations(batch)
            self._cache.put(batch, observations)
        return work(self._fit.model, observations, *arguments)


def _keep_freed_memory() -> None:
    """Have each batch use the memory that the one before it has freed.

    The C library on Linux returns a freed block to the system unless it has seen a larger one, of
    up to 32 MiB, come and go (see mallopt(3)). Getting it back would be a sixth of a pass's time.
    """
    np.empty(31 * 2**20, np.uint8)
