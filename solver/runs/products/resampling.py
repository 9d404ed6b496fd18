"""Checks on a stored run, from its bodies' reduced equations. Nothing is integrated again."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, LargeBinary, func, select

from archive.schema.runs import run_orbit
from solver.arrays import Floats
from solver.results.resampling import bootstrap, jackknife
from solver.runs.store.records import Run

PIECE_NUMBERS, MOST_PIECE_ROWS = 1_000_000, 4096
ARRAY_HEADER_BYTES = 20  # in PostgreSQL's binary form, with one dimension
ARRAY_ITEM = np.dtype([("bytes", ">i4"), ("value", ">f8")])


class Influence(NamedTuple):
    body: str  # or the first of a linked group
    change: float | None  # of a parameter without it; None if it is then undetermined


class ParameterCheck(NamedTuple):
    jackknife_sigma: float | None  # None if it rests on too few bodies
    bootstrap_sigma: float | None
    effective_bodies: float
    per_clock_second: float
    influential: list[Influence]  # the most influential first


@dataclass(frozen=True)
class Checks:
    bodies: int  # a linked group counts as one
    parameters: dict[str, ParameterCheck]


def jackknife_sigmas(connection: Connection, run: Run) -> dict[str, float | None]:
    """Each parameter's jackknife error, or None if it rests on too few bodies."""
    if not run.parameters:
        return {}
    found = jackknife(run.covariance, _shares(connection, run, []))
    return dict(zip(run.parameters, map(_number, found.sigma), strict=True))


def check_run(connection: Connection, run: Run, most_influential: int = 5) -> Checks:
    if not run.parameters:
        return Checks(run.bodies, {})
    bodies: list[str] = []
    found = jackknife(run.covariance, _shares(connection, run, bodies))
    drawn = bootstrap(run.covariance, _shares(connection, run, []), found)

    def influential(changes: Floats) -> list[Influence]:
        order = np.argsort(-np.nan_to_num(np.abs(changes), nan=np.inf), kind="stable")
        return [Influence(bodies[i], _number(changes[i])) for i in order[:most_influential]]

    parameters = {
        name: ParameterCheck(
            _number(found.sigma[j]),
            _number(drawn[j]),
            float(found.effective_bodies[j]),
            run.per_clock_second[name],
            influential(found.changes[:, j]),
        )
        for j, name in enumerate(run.parameters)
    }
    return Checks(len(bodies), parameters)


def _shares(connection: Connection, run: Run, bodies: list[str]) -> Iterator[Floats]:
    """In pieces, and in a lasting order. Their bodies are appended to `bodies`."""
    # As bytes, which are read many times faster than lists of numbers.
    query = (
        select(run_orbit.c.body, func.array_send(run_orbit.c.reduced, type_=LargeBinary))
        .where(run_orbit.c.run_id == run.id, run_orbit.c.reduced.is_not(None))
        .order_by(run_orbit.c.body.collate("C"))
    )
    size = min(MOST_PIECE_ROWS, 1 + PIECE_NUMBERS // run.covariance.size)
    for rows in connection.execute(query.execution_options(yield_per=size)).partitions():
        bodies += [body for body, _ in rows]
        items = b"".join(share[ARRAY_HEADER_BYTES:] for _, share in rows)
        yield np.frombuffer(items, ARRAY_ITEM)["value"].astype(float).reshape(len(rows), -1)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
