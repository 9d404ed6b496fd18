"""The same batches on Dask's workers, each of which reads its own once, and keeps them."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import starmap
from typing import Any, TypeVar
from uuid import uuid4

from sqlalchemy import Engine, select

from archive.admin.database import connect, engine_for
from archive.base.errors import FrametieError
from archive.schema.runs import snapshot
from solver.runs.execute.batches import Fit, OnThreads
from solver.runs.prepare.pipelining import in_order
from solver.runs.prepare.software import SOURCE_HASH
from solver.spec.definition import Spec

T = TypeVar("T")

WAIT_S = 30  # for the scheduler, and then for a first worker
CHECK_S = 1  # between looks at whether a worker still lives
BATCHES_AHEAD = 8  # for each thread, so that none is idle while a slow batch is waited for
SOLVES_KEPT = 2

_PREPARING = threading.Lock()
_KEPT: dict["Order", OnThreads] = {}


@dataclass(frozen=True)
class Order:
    """What a worker is told. It finds the ephemeris itself, and checks it by its hash."""

    url: str = field(repr=False)
    spec_json: str
    snapshot_id: int
    snapshot_sha256: str
    source_hash: str
    batch_observations: int


class DaskCluster:
    def __init__(self, client: Any, url: str) -> None:
        self._client, self._url = client, url
        self._orders: list[Order] = []

    def batches(self, fit: Fit) -> "OnDask":
        sha256 = _snapshot_sha256(fit.engine, fit.snapshot_id) or ""
        order = Order(
            self._url,
            fit.spec.model_dump_json(),
            fit.snapshot_id,
            sha256,
            SOURCE_HASH,
            fit.batch_observations,
        )
        self._orders.append(order)
        return OnDask(self._client, order)

    def release(self) -> None:
        """Have the workers give back the memory and the disk that our batches take."""
        with suppress(OSError, CancelledError):  # a cluster that has gone holds nothing
            self._client.run(partial(_forget, self._orders), on_error="ignore")


class OnDask:
    """A batch goes back to the worker that has it, as long as that one lives and keeps up.

    Otherwise Dask gives it to another, which reads it from the database. No number depends on where
    a batch is worked on, or how often.
    """

    def __init__(self, client: Any, order: Order) -> None:
        self._client, self._order = client, order
        self._holders: dict[int, str] = {}

    @property
    def engine(self) -> Callable[[], Engine]:
        return partial(_engine_for, self._order)

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        from distributed import KilledWorker

        def submit(batch: int, own: Any) -> _Submitted:
            task = _Task(self._order, batch, work, (own, *shared))
            return _Submitted(self._client, task, self._holders.get(batch))

        alive = self._client.nthreads()
        self._holders = {batch: at for batch, at in self._holders.items() if at in alive}
        ahead = BATCHES_AHEAD * max(sum(alive.values()), 1)
        try:
            for batch, done in enumerate(in_order(starmap(submit, enumerate(each)), ahead)):
                self._holders[batch], result = done
                yield result
        except (KilledWorker, CancelledError) as error:
            raise FrametieError(f"The cluster could not finish a batch: {error}") from None


class _Submitted:
    """A task on its way to the worker that holds its batch, if one does."""

    def __init__(self, client: Any, task: "_Task", holder: str | None) -> None:
        self._client, self._task = client, task
        self._submit(holder)

    def _submit(self, holder: str | None) -> None:
        # A function is sent as it is, where Dask would search arguments for tasks of its own.
        self._holder, self._future = (
            holder,
            self._client.submit(
                self._task, key=f"batch-{uuid4()}", workers=holder, allow_other_workers=bool(holder)
            ),
        )

    def result(self) -> Any:
        """If all workers die, Dask goes on waiting for the holder even when new ones have come.

        That is so for a finished task too, whose result died with its worker.
        """
        while self._holder:
            try:
                return self._future.result(timeout=CHECK_S)
            except TimeoutError:
                if self._future.status == "error":  # the task's own
                    raise
                if self._holder not in self._client.nthreads():
                    self._submit(None)
        return self._future.result()


@dataclass(frozen=True)
class _Task:
    order: Order
    batch: int
    work: Callable[..., Any]
    arguments: tuple[Any, ...] = field(repr=False)

    def __call__(self) -> tuple[str, Any]:
        """The worker's address, and the result."""
        from distributed import get_worker

        result = _batches(self.order).work_on(self.batch, self.work, *self.arguments)
        return get_worker().address, result


@contextmanager
def dask_cluster(address: str, url: str) -> Iterator[DaskCluster]:
    """`url` is the database's address, for workers that have none in FRAMETIE_DB."""
    try:
        from distributed import Client
    except ImportError:
        raise FrametieError(
            "A scheduler needs Dask: install frametie with its extra [dask]."
        ) from None
    try:
        client = Client(address, timeout=WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FrametieError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_S)
        except TimeoutError:
            raise FrametieError(f"The scheduler at {address} has no worker.") from None
        _require_same_source_on_workers(client)
        cluster = DaskCluster(client, url)
        try:
            yield cluster
        finally:
            cluster.release()


def _require_same_source_on_workers(client: Any) -> None:
    def source_hash() -> str | None:  # nested, so that it is sent whole, and needs no frametie
        try:
            from solver.runs.prepare.software import SOURCE_HASH as found  # noqa: N811
        except ImportError:
            return None
        return found

    for address, found in client.run(source_hash).items():
        _require_same_source(f"The worker at {address}", found, SOURCE_HASH)


def _require_same_source(worker: str, found: str | None, wanted: str) -> None:
    if found != wanted:
        has = f"frametie with the source hash {found}" if found else "an older frametie, or none"
        raise FrametieError(
            f"{worker} has {has}, but this solve's source hash is {wanted}. "
            "Install the same frametie on every worker, and restart them."
        )


def _batches(order: Order) -> OnThreads:
    """A worker's own, which it keeps for the last few solves that it has worked for."""
    with _PREPARING:
        _KEPT[order] = found = _KEPT.pop(order, None) or OnThreads(_fit(order))
        if len(_KEPT) > SOLVES_KEPT:
            del _KEPT[next(iter(_KEPT))]
        return found


def _forget(orders: Sequence[Order]) -> None:
    for order in orders:
        _KEPT.pop(order, None)


def _fit(order: Order) -> Fit:
    _require_same_source("A worker", SOURCE_HASH, order.source_hash)  # it may have joined late
    engine = _engine_for(order)
    if _snapshot_sha256(engine, order.snapshot_id) != order.snapshot_sha256:
        raise FrametieError("A worker's FRAMETIE_DB is another database than this solve's.")
    return Fit(
        engine,
        Spec.model_validate_json(order.spec_json),
        order.snapshot_id,
        order.batch_observations,
    )


def _engine_for(order: Order) -> Engine:
    own = os.environ.get("FRAMETIE_DB", "")
    return _engine(own if "://" in own else order.url)


_engine = lru_cache(maxsize=2)(engine_for)


def _snapshot_sha256(engine: Engine, snapshot_id: int) -> str | None:
    with connect(engine) as connection:
        return connection.scalar(select(snapshot.c.sha256).where(snapshot.c.id == snapshot_id))
