"""Stepping many bodies along one time grid, each with its own error control.

All bodies share the grid, so the massive bodies are looked up once a node for all of them. A body
whose error is too large halves its steps, and doubles them again later, while the others wait at
the next grid point. A body's result never depends on which others it is integrated with.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.chebyshev import Paths
from solver.dynamics.collocation import NODES
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.forces import Forces, sky_rows
from solver.dynamics.lanes import WIDTH
from solver.dynamics.sky import fill_sky
from solver.dynamics.step import (
    ACCEPTED,
    ELAPSED,
    ERROR,
    ITSELF,
    Work,
    advance,
    attempt,
    interpolate,
)

STEP_DAYS = 16.0

# The most that the last Legendre term of the acceleration may add to the velocity in one step.
# The quadrature is exact for eight more terms, so the true error is far smaller.
TOLERANCE_AU_D = 1e-13

TICKS = 2**24  # in a whole step: the shortest step is under a tenth of a second
FIRST_TICKS = TICKS // 8  # the first prediction knows no perturbation, so it starts short
DOUBLING_GROWTH = 2.0 ** (NODES + 1)  # the error grows as h⁸; the rest is a margin


class Stepping(NamedTuple):
    """The longest step, and the error allowed in one. Fits take the defaults."""

    days: float = STEP_DAYS
    tolerance_au_d: float = TOLERANCE_AU_D


class Grid(NamedTuple):
    """Steps away from an epoch, forwards or backwards, with the massive bodies at their nodes."""

    edges: Floats  # (steps + 1,), TDB days from J2000
    sky: Floats  # (steps, ...): see `solver.dynamics.sky`
    tolerance_au_d: float


class Requests(NamedTuple):
    """The times at which each body's state is wanted, in the order in which the grid meets them."""

    next: Integers  # (bodies,): the first of a body's times that is still to do
    end: Integers  # (bodies,)
    times: Floats
    states: Floats  # (times, 6, columns), to be filled


def make_grid(paths: Paths, forces: Forces, epoch: float, end: float, stepping: Stepping) -> Grid:
    """Whole steps from `epoch` towards `end`, and then a shorter one that stops there."""
    h = stepping.days if end >= epoch else -stepping.days
    whole = max(int(np.ceil((end - epoch) / h)) - 1, 0)
    edges = np.append(epoch + h * np.arange(whole + 1), end)
    sky = np.empty((whole + 1, sky_rows(forces), 3, NODES))
    fill_sky(paths, forces, float(epoch), h, sky[:whole])
    fill_sky(paths, forces, edges[-2], edges[-1] - edges[-2], sky[whole:])
    return Grid(edges, sky, stepping.tolerance_au_d)


@inner
def _answer(
    work: Work, lane: int, requests: Requests, body: int, t: float, h: float, end: float
) -> None:
    """Fill in a body's states for the times up to `end`, the end of the attempted step."""
    count = WIDTH
    while count == WIDTH:
        first, count = requests.next[body], 0
        while count < min(WIDTH, requests.end[body] - first):
            if (requests.times[first + count] - end) * h > 0:
                break
            work.dense[ELAPSED, count] = requests.times[first + count] - t
            count += 1
        if count:
            interpolate(work, lane, h, requests.states, first, count)
            requests.next[body] += count


@inner
def _next_attempt(tick: Integers, ticks: Integers) -> tuple[int, int]:
    """The start and length of the longest step that any of the rearmost lanes wants."""
    start, length = TICKS, 0
    for lane in range(WIDTH):
        if tick[lane] < start or (tick[lane] == start and ticks[lane] > length):
            start, length = tick[lane], ticks[lane]
    return start, length


@entry_point
def integrate(
    paths: Paths,
    forces: Forces,
    grid: Grid,
    initial: Floats,
    itself: Integers,
    requests: Requests,
    work: Work,
) -> None:
    """Answer `requests` from the barycentric `initial` states at the grid's epoch.

    A row of `initial` (bodies, 9) holds a state, and then the body's A1, A2 and A3.

    The method is Gauss–Legendre collocation, an implicit Runge–Kutta method of order 16, applied to
    the equations of motion and to their variational equations alike. Bodies are taken eight at a
    time, one to each SIMD lane. The last Legendre coefficient of the acceleration estimates a
    step's error; a lane that fails the tolerance repeats the step at half the length, so every
    step is a power-of-two fraction of the grid's. States at the requested times come from the
    collocation polynomial (dense output), so the times of observations never shorten a step.

    A body that hits a massive one is given up: its remaining requests stay unanswered.
    """
    tick = np.empty(WIDTH, np.int64)  # how far each lane is through the current whole step
    ticks = np.empty(WIDTH, np.int64)  # the length of its next step; 0 once it is finished
    fine_sky = np.empty((1, grid.sky.shape[1], 3, NODES))

    for first in range(0, len(initial), WIDTH):
        _start(work, initial, itself, first)
        for lane in range(WIDTH):
            body = first + lane
            wanted = body < len(initial) and requests.next[body] < requests.end[body]
            ticks[lane] = FIRST_TICKS if wanted else 0

        for step in range(len(grid.sky)):
            tick_days = (grid.edges[step + 1] - grid.edges[step]) / TICKS
            for lane in range(WIDTH):
                tick[lane] = 0 if ticks[lane] else TICKS

            start, length = _next_attempt(tick, ticks)
            while start < TICKS:
                t, h = grid.edges[step] + start * tick_days, length * tick_days
                end = grid.edges[step + 1] if start + length == TICKS else t + h
                if length < TICKS:
                    fill_sky(paths, forces, t, h, fine_sky)
                attempt(work, forces, grid.sky[step] if length == TICKS else fine_sky[0], h)

                for lane in range(WIDTH):
                    if _judge(work, lane, tick, ticks, start, length, grid.tolerance_au_d):
                        body = first + lane
                        _answer(work, lane, requests, body, t, h, end)
                        if requests.next[body] == requests.end[body]:
                            tick[lane], ticks[lane] = TICKS, 0
                advance(work, h)
                start, length = _next_attempt(tick, ticks)


@inner
def _start(work: Work, initial: Floats, itself: Integers, first: int) -> None:
    """Load eight bodies, with the identity for their partials. Spare lanes repeat the last body."""
    for lane in range(WIDTH):
        body = min(first + lane, len(initial) - 1)
        work.lanes[ITSELF, lane] = itself[body]
        for axis in range(3):
            work.perturbation[0, axis, lane] = 0.0
            work.position[0, axis, lane] = initial[body, axis]
            work.velocity[0, axis, lane] = initial[body, 3 + axis]
            work.push[0, axis, lane] = initial[body, 6 + axis]
            for column in range(1, len(work.position)):
                work.position[column, axis, lane] = column - 1 == axis
                work.velocity[column, axis, lane] = column - 1 == 3 + axis


@inner
def _judge(
    work: Work,
    lane: int,
    tick: Integers,
    ticks: Integers,
    start: int,
    length: int,
    tolerance: float,
) -> bool:
    """Whether a lane takes the attempted step. Sets the length of its next one."""
    work.lanes[ACCEPTED, lane] = 0.0
    if tick[lane] != start or ticks[lane] != length:
        return False
    error = work.lanes[ERROR, lane]
    if not error <= tolerance:  # also when it is NaN
        ticks[lane] = length // 2
        if ticks[lane] == 0:
            tick[lane] = TICKS
        return False
    work.lanes[ACCEPTED, lane] = 1.0
    tick[lane] += length
    if error * DOUBLING_GROWTH < tolerance and tick[lane] % (2 * length) == 0:
        ticks[lane] = 2 * length
    return True
