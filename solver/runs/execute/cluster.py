"""The same batches on Dask's workers, each of which reads its own from the database."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar
from uuid import uuid4

from sqlalchemy import Engine, select

from archive.admin.database import connect, engine_for
from archive.base.errors import FrametieError
from archive.schema.runs import snapshot
from solver.runs.execute.batches import Fit, in_order
from solver.runs.prepare.software import SOURCE_HASH
from solver.spec.definition import Spec

T = TypeVar("T")

WAIT_S = 30  # for the scheduler, and then for a first worker
_PREPARING = threading.Lock()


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
        return OnDask(self._client, order)


@dataclass(frozen=True)
class OnDask:
    """Dask gives the batches of a worker that dies to another. No batch writes anything."""

    client: Any
    order: Order

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        from distributed import KilledWorker

        # A function is sent as it is, where Dask would search arguments for tasks of its own.
        tasks = (_Task(self.order, i, work, (own, *shared)) for i, own in enumerate(each))
        futures = (self.client.submit(task, pure=False, key=f"batch-{uuid4()}") for task in tasks)
        try:
            yield from in_order(futures, ahead=2 * sum(self.client.nthreads().values()) + 2)
        except (KilledWorker, CancelledError) as error:
            raise FrametieError(f"The cluster could not finish a batch: {error}") from None


@dataclass(frozen=True)
class _Task:
    order: Order
    batch: int
    work: Callable[..., Any]
    arguments: tuple[Any, ...] = field(repr=False)

    def __call__(self) -> Any:
        with _PREPARING:
            fit = _fit(self.order)
        return self.work(fit.model, fit.observations(self.batch), *self.arguments)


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
        yield DaskCluster(client, url)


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


@lru_cache(maxsize=2)
def _fit(order: Order) -> Fit:
    _require_same_source("A worker", SOURCE_HASH, order.source_hash)  # it may have joined late
    own = os.environ.get("FRAMETIE_DB", "")
    engine = _engine(own if "://" in own else order.url)
    if _snapshot_sha256(engine, order.snapshot_id) != order.snapshot_sha256:
        raise FrametieError("A worker's FRAMETIE_DB is another database than this solve's.")
    return Fit(
        engine,
        Spec.model_validate_json(order.spec_json),
        order.snapshot_id,
        order.batch_observations,
    )


_engine = lru_cache(maxsize=2)(engine_for)


def _snapshot_sha256(engine: Engine, snapshot_id: int) -> str | None:
    with connect(engine) as connection:
        return connection.scalar(select(snapshot.c.sha256).where(snapshot.c.id == snapshot_id))
