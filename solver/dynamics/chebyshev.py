"""Paths as piecewise Chebyshev series: the planets' from a kernel, the asteroids' from a fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from solver.arrays import Floats, Integers, contiguous
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.lanes import WIDTH, Lanes, Vector, load, store, vector, where_less


class Segment(NamedTuple):
    """Records of equal length, as in an SPK file: a term of one body's path.

    Times are TDB days from J2000.
    """

    body: int
    since: float  # the term counts for since <= t < until
    until: float
    start: float  # of the first record
    record_days: float
    coefficients: Floats  # (records, 3, terms), au


class Paths(NamedTuple):
    """Many segments in flat arrays. A body's position is the sum of its segments that count."""

    bodies: int
    layout: Integers  # (segments, 4): body, offset into `coefficients`, records, terms
    timing: Floats  # (segments, 4): since, until, start, record_days
    coefficients: Floats


def pack(segments: Sequence[Segment]) -> Paths:
    offsets = np.cumsum([0, *(each.coefficients.size for each in segments)])
    layout = [
        (each.body, offset, each.coefficients.shape[0], each.coefficients.shape[2])
        for each, offset in zip(segments, offsets[:-1], strict=True)
    ]
    return Paths(
        bodies=max(each.body for each in segments) + 1,
        layout=np.array(layout, dtype=np.int64),
        timing=np.array([(s.since, s.until, s.start, s.record_days) for s in segments]),
        coefficients=np.concatenate([each.coefficients.ravel() for each in segments]),
    )


def sample_times(start: float, record_days: float, records: int, terms: int) -> Floats:
    """The times, shape (records, terms), at which `interpolate` wants positions."""
    within = (chebyshev.chebpts1(terms) + 1) / 2
    return start + record_days * (np.arange(records)[:, None] + within)


def interpolate(positions: Floats) -> Floats:
    """Coefficients (..., 3, terms) from positions (..., terms, 3) at `sample_times`."""
    terms = positions.shape[-2]
    inverse = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(terms), terms - 1))
    return np.swapaxes(inverse @ positions, -1, -2)


@inner
def segment_at(
    paths: Paths, segment: int, t: Lanes, earliest: float, latest: float
) -> tuple[Vector, Vector]:
    """A segment's position and velocity at eight times, which lie from `earliest` to `latest`.

    Every record between those is evaluated in all lanes, so they should be close together.
    """
    offset, records, terms = (
        paths.layout[segment, 1],
        paths.layout[segment, 2],
        paths.layout[segment, 3],
    )
    since, until = paths.timing[segment, 0], paths.timing[segment, 1]
    start, record_days = paths.timing[segment, 2], paths.timing[segment, 3]
    position = velocity = zero = vector(0.0, 0.0, 0.0)
    if latest < since or earliest >= until:
        return zero, zero

    first = min(max(int((earliest - start) / record_days), 0), records - 1)
    last = min(max(int((latest - start) / record_days), 0), records - 1)
    for record in range(last, first - 1, -1):
        begins = start + record * record_days
        value, slope = _clenshaw(
            paths.coefficients,
            offset + 3 * terms * record,
            terms,
            (t - begins) * (2 / record_days) - 1.0,
        )
        ends = np.inf if record == last else start + (record + 1) * record_days
        position = where_less(t, ends, value, position)
        velocity = where_less(t, ends, slope * (2 / record_days), velocity)
    counts = where_less(t, since, 0.0, where_less(t, until, 1.0, 0.0))
    return counts * position, counts * velocity


@inner
def _clenshaw(coefficients: Floats, offset: int, terms: int, x: Lanes) -> tuple[Vector, Vector]:
    """One record and its derivative by x, which runs from -1 to 1."""
    b1 = b2 = d1 = d2 = vector(0.0, 0.0, 0.0)
    for k in range(offset + terms - 1, offset, -1):
        term = vector(coefficients[k], coefficients[k + terms], coefficients[k + 2 * terms])
        d1, d2 = (2.0 * b1 - d2) + 2.0 * x * d1, d1
        b1, b2 = (term - b2) + 2.0 * x * b1, b1
    constant = vector(
        coefficients[offset], coefficients[offset + terms], coefficients[offset + 2 * terms]
    )
    return constant + (x * b1 - b2), b1 + x * d1 - d2


@entry_point
def fill_states(paths: Paths, body: int, times: Floats, order: Integers, states: Floats) -> None:
    """Write one body's states (6, n) at `times`, which rise when they are taken in `order`."""
    some, found = np.empty((1, WIDTH)), np.empty((2, 3, WIDTH))
    for first in range(0, len(times), WIDTH):
        for lane in range(WIDTH):
            some[0, lane] = times[order[min(first + lane, len(times) - 1)]]
        position = velocity = vector(0.0, 0.0, 0.0)
        for segment in range(len(paths.layout)):
            if paths.layout[segment, 0] == body:
                r, v = segment_at(paths, segment, load(some, 0), some[0, 0], some[0, -1])
                position, velocity = position + r, velocity + v
        store(found, 0, position)
        store(found, 1, velocity)
        for lane in range(min(WIDTH, len(times) - first)):
            for k in range(6):
                states[k, order[first + lane]] = found[k // 3, k % 3, lane]


def states_at(paths: Paths, body: int, times: Floats) -> Floats:
    """One body's position and velocity, shape (n, 6), in au and au/day."""
    states = np.empty((6, len(times)))
    fill_states(paths, body, contiguous(times), np.argsort(times), states)
    return states.T
