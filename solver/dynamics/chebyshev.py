"""Paths as piecewise Chebyshev series: the planets' from a kernel, the asteroids' from a fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point, inner


class Series(NamedTuple):
    """A term of one body's path. Times are TDB days from J2000."""

    body: int
    since: float  # the term counts for since <= t < until
    until: float
    start: float  # of the first record
    record_days: float
    coefficients: Floats  # (records, 3, terms), au


class Paths(NamedTuple):
    """Many series in flat arrays. A body's position is the sum of its series that count."""

    bodies: int
    layout: Integers  # (series, 4): body, offset into `coefficients`, records, terms
    timing: Floats  # (series, 4): since, until, start, record_days
    coefficients: Floats


def pack(series: Sequence[Series]) -> Paths:
    offsets = np.cumsum([0, *(each.coefficients.size for each in series)])
    layout = [
        (each.body, offset, each.coefficients.shape[0], each.coefficients.shape[2])
        for each, offset in zip(series, offsets[:-1], strict=True)
    ]
    return Paths(
        bodies=max(each.body for each in series) + 1,
        layout=np.array(layout, dtype=np.int64),
        timing=np.array([(s.since, s.until, s.start, s.record_days) for s in series]),
        coefficients=np.concatenate([each.coefficients.ravel() for each in series]),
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
def _locate(paths: Paths, series: int, t: float) -> tuple[int, int, float]:
    """The record that holds `t`: its offset, its number of terms, and t scaled to [-1, 1]."""
    records, terms = paths.layout[series, 2], paths.layout[series, 3]
    start, record_days = paths.timing[series, 2], paths.timing[series, 3]
    record = min(max(int((t - start) / record_days), 0), records - 1)
    x = 2 * (t - (start + record * record_days)) / record_days - 1
    return paths.layout[series, 1] + 3 * terms * record, terms, x


@inner
def _counts(paths: Paths, series: int, t: float) -> bool:
    return paths.timing[series, 0] <= t and t < paths.timing[series, 1]


@inner
def add_position(paths: Paths, series: int, t: float, position: Floats) -> None:
    if not _counts(paths, series, t):
        return
    offset, terms, x = _locate(paths, series, t)
    previous, polynomial = x, 1.0  # T₋₁ and T₀
    px = py = pz = 0.0
    for k in range(offset, offset + terms):
        px += polynomial * paths.coefficients[k]
        py += polynomial * paths.coefficients[k + terms]
        pz += polynomial * paths.coefficients[k + 2 * terms]
        previous, polynomial = polynomial, 2 * x * polynomial - previous
    position[0] += px
    position[1] += py
    position[2] += pz


@inner
def add_velocity(paths: Paths, series: int, t: float, velocity: Floats) -> None:
    if not _counts(paths, series, t):
        return
    offset, terms, x = _locate(paths, series, t)
    previous, polynomial = 0.0, 1.0  # U₋₁ and U₀; the derivative of Tₖ is k Uₖ₋₁
    for k in range(1, terms):
        slope = k * polynomial * 2 / paths.timing[series, 3]
        for axis in range(3):
            velocity[axis] += slope * paths.coefficients[offset + axis * terms + k]
        previous, polynomial = polynomial, 2 * x * polynomial - previous


@entry_point
def fill_states(paths: Paths, body: int, times: Floats, states: Floats) -> None:
    """Add one body's positions and velocities at `times` (n,) into `states` (n, 2, 3)."""
    for series in range(len(paths.layout)):
        if paths.layout[series, 0] == body:
            for i in range(len(times)):
                add_position(paths, series, times[i], states[i, 0])
                add_velocity(paths, series, times[i], states[i, 1])


def states_at(paths: Paths, body: int, times: Floats) -> Floats:
    """One body's position and velocity, shape (n, 6), in au and au/day."""
    states = np.zeros((len(times), 2, 3))
    fill_states(paths, body, np.ascontiguousarray(times, dtype=float), states)
    return states.reshape(-1, 6)
