"""The bodies' shares of a stored run's normal equations, and the jackknife that they give."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, LargeBinary, func, select

from archive.schema.runs import run_orbit
from solver.arrays import Floats
from solver.results.resampling import jackknife

PIECE_NUMBERS, MOST_PIECE_ROWS = 1_000_000, 4096
ARRAY_HEADER_BYTES = 20  # in PostgreSQL's binary form, with one dimension
ARRAY_ITEM = np.dtype([("bytes", ">i4"), ("value", ">f8")])


def shares_of(
    connection: Connection, run_id: int, parameters: int, bodies: list[str]
) -> Iterator[Floats]:
    """In pieces, and in a lasting order. Their bodies are appended to `bodies`."""
    # As bytes, which are read many times faster than lists of numbers.
    query = (
        select(run_orbit.c.body, func.array_send(run_orbit.c.reduced, type_=LargeBinary))
        .where(run_orbit.c.run_id == run_id, run_orbit.c.reduced.is_not(None))
        .order_by(run_orbit.c.body.collate("C"))
    )
    size = min(MOST_PIECE_ROWS, 1 + PIECE_NUMBERS // parameters**2)
    for rows in connection.execute(query.execution_options(yield_per=size)).partitions():
        bodies += [body for body, _ in rows]
        items = b"".join(share[ARRAY_HEADER_BYTES:] for _, share in rows)
        yield np.frombuffer(items, ARRAY_ITEM)["value"].astype(float).reshape(len(rows), -1)


def jackknife_covariance(
    connection: Connection, run_id: int, covariance: Floats, few_bodies: bool
) -> Floats:
    """With NaN on the diagonal for a parameter that rests on too few bodies."""
    if not covariance.size:
        return covariance
    try:
        shares = shares_of(connection, run_id, len(covariance), [])
        return jackknife(covariance, shares, few_bodies).covariance
    except np.linalg.LinAlgError:  # an exact fit, whose formal covariance is zero
        return np.diag(np.full(len(covariance), np.nan))
