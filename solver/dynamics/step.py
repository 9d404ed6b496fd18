"""One collocation step of eight bodies and their variational equations.

The forces are evaluated once a node, on a path predicted from the Sun alone. Around that path the
acceleration is linear in the position, with the same gradient that drives the variational
equations. So the orbit and its partials are columns of one linear problem, which a few cheap sweeps
solve. Column 0 is the orbit, the next six are its partials by the starting state, and any others
those by masses and then by non-gravitational parameters.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.dynamics.collocation import (
    DENSE_POSITION,
    DENSE_VELOCITY,
    END_POSITION,
    END_VELOCITY,
    FRACTION,
    LAST_TERM,
    NODE_POSITION,
    NODE_VELOCITY,
    NODES,
)
from solver.dynamics.compiled import inner
from solver.dynamics.forces import (
    Forces,
    acceleration,
    dot,
    gradient_times,
    pull_per_gm,
    solar_pull,
    unit_pushes,
)
from solver.dynamics.lanes import (
    WIDTH,
    Lanes,
    Vector,
    components,
    load,
    sqrt,
    store,
    vector,
    where_equal,
)

# With two sweeps, Eros would be 30 m off after 25 years; with three it is 0.2 m.
SWEEPS = 3

STATE_COLUMNS = 7

# Rows of `Work.lanes`, and of `Work.perturbation`.
ITSELF, ERROR, ACCEPTED = range(3)
KEPT, TRIED = range(2)
ELAPSED, POSITION, VELOCITY = range(3)  # of `Work.dense`


class Work(NamedTuple):
    """The working memory of eight bodies. Each shape ends in (3, WIDTH) unless noted."""

    position: Floats  # (columns), at the start of the step
    velocity: Floats  # (columns)
    acceleration: Floats  # (columns, NODES)
    diagonal: Floats  # (NODES), of the gradient
    off_diagonal: Floats  # (NODES)
    intercept: Floats  # (columns, NODES): the acceleration is intercept + gradient · position
    perturbation: Floats  # (2): all but the Sun's pull at the last node, for the next prediction
    push: Floats  # (1): A1, A2 and A3
    lanes: Floats  # shape (3, WIDTH)
    dense: Floats  # shape (3, WIDTH), for dense output
    weights: Floats  # shape (2, NODES, WIDTH), for the same


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no register's load spans two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skip : skip + size].reshape(shape)


def new_work(columns: int) -> Work:
    leading = [
        (columns,),
        (columns,),
        (columns, NODES),
        (NODES,),
        (NODES,),
        (columns, NODES),
        (2,),
        (1,),
        (),
    ]
    return Work._make(
        [
            *(_aligned(*shape, 3, WIDTH) for shape in leading),
            _aligned(3, WIDTH),
            _aligned(2, NODES, WIDTH),
        ]
    )


@inner
def _weighted(work: Work, column: int, weights: Floats) -> Vector:
    total = vector(0.0, 0.0, 0.0)
    for node in range(NODES):
        total += weights[node] * load(work.acceleration, (column, node))
    return total


@inner
def _node_position(work: Work, column: int, node: int, h: float) -> Vector:
    coasting = load(work.position, column) + FRACTION[node] * h * load(work.velocity, column)
    return coasting + h * h * _weighted(work, column, NODE_POSITION[node])


@inner
def _predict(work: Work, forces: Forces, sky: Floats, h: float) -> None:
    perturbation = load(work.perturbation, KEPT)
    at_start = solar_pull(forces, sky, 0, load(work.position, 0)) + perturbation
    for node in range(NODES):
        store(work.acceleration, (0, node), at_start)
    for node in range(NODES):
        pull = solar_pull(forces, sky, node, _node_position(work, 0, node, h))
        store(work.acceleration, (0, node), pull + perturbation)


@inner
def _first_push(forces: Forces) -> int:
    return STATE_COLUMNS + len(forces.varied)


@inner
def _push(work: Work, forces: Forces, sky: Floats, node: int, r: Vector, v: Vector) -> Vector:
    """The non-gravitational acceleration. Its partials go into their columns' intercepts."""
    units = unit_pushes(forces, sky, node, r, v)
    for column in range(_first_push(forces), len(work.position)):
        push = forces.varied_pushes[column - _first_push(forces)]
        store(work.intercept, (column, node), units[push])
    a1, a2, a3 = components(load(work.push, 0))
    return a1 * units[0] + a2 * units[1] + a3 * units[2]


@inner
def _linearise(work: Work, forces: Forces, sky: Floats, h: float) -> None:
    for node in range(NODES):
        r = _node_position(work, 0, node, h)
        v = load(work.velocity, 0) + h * _weighted(work, 0, NODE_VELOCITY[node])
        a, diagonal, off_diagonal = acceleration(forces, sky, node, r, v, load(work.lanes, ITSELF))
        if forces.pushed:
            a += _push(work, forces, sky, node, r, v)
        store(work.diagonal, node, diagonal)
        store(work.off_diagonal, node, off_diagonal)
        store(work.intercept, (0, node), a - gradient_times(diagonal, off_diagonal, r))
        for column in range(STATE_COLUMNS, min(len(work.position), _first_push(forces))):
            body = forces.varied[column - STATE_COLUMNS]
            store(
                work.intercept,
                (column, node),
                pull_per_gm(sky, node, body, r, load(work.lanes, ITSELF)),
            )
        if node == NODES - 1:
            store(work.perturbation, TRIED, a - solar_pull(forces, sky, node, r))


@inner
def _relax(work: Work, h: float) -> None:
    """Gauss–Seidel sweeps. They converge fast because a node hardly depends on later ones."""
    columns = len(work.position)
    for column in range(1, columns):
        for node in range(NODES):
            store(work.acceleration, (column, node), 0.0)
    for _ in range(SWEEPS):
        for node in range(NODES):
            diagonal, off_diagonal = load(work.diagonal, node), load(work.off_diagonal, node)
            for column in range(columns):
                a = gradient_times(diagonal, off_diagonal, _node_position(work, column, node, h))
                store(work.acceleration, (column, node), a + load(work.intercept, (column, node)))


@inner
def attempt(work: Work, forces: Forces, sky: Floats, h: float) -> None:
    """Find the accelerations at the nodes, and each lane's error in au/day. Nothing moves yet."""
    _predict(work, forces, sky, h)
    _linearise(work, forces, sky, h)
    _relax(work, h)
    last_term = _weighted(work, 0, LAST_TERM)
    store(work.lanes, ERROR, abs(h) * sqrt(dot(last_term, last_term)))


@inner
def advance(work: Work, h: float) -> None:
    """Move the accepted lanes to the end of the attempted step."""
    accepted = load(work.lanes, ACCEPTED)
    for column in range(len(work.position)):
        r, v = load(work.position, column), load(work.velocity, column)
        new_r = r + h * (v + h * _weighted(work, column, END_POSITION))
        new_v = v + h * _weighted(work, column, END_VELOCITY)
        store(work.position, column, where_equal(accepted, 1.0, new_r, r))
        store(work.velocity, column, where_equal(accepted, 1.0, new_v, v))
    tried, kept = load(work.perturbation, TRIED), load(work.perturbation, KEPT)
    store(work.perturbation, KEPT, where_equal(accepted, 1.0, tried, kept))


@inner
def _polynomial(coefficients: Floats, x: Lanes) -> Lanes:
    total = 0.0 * x
    for power in range(len(coefficients) - 1, -1, -1):
        total = total * x + coefficients[power]
    return total


@inner
def interpolate(work: Work, lane: int, h: float, states: Floats, first: int, count: int) -> None:
    """Write one lane's `count` states (6, columns) from `first` on, within the attempted step.

    Here the lanes are the times. Row ELAPSED of `work.dense` has them, in days from its start.
    """
    elapsed = load(work.dense, ELAPSED)
    x = 2.0 * elapsed / h - 1.0
    for node in range(NODES):
        store(work.weights, (0, node), h * h * _polynomial(DENSE_POSITION[node], x))
        store(work.weights, (1, node), h * _polynomial(DENSE_VELOCITY[node], x))
    for column in range(len(work.position)):
        for axis in range(3):
            moved = gained = 0.0 * elapsed
            for node in range(NODES):
                a = work.acceleration[column, node, axis, lane]
                moved += load(work.weights, (0, node)) * a
                gained += load(work.weights, (1, node)) * a
            v = work.velocity[column, axis, lane]
            store(work.dense, POSITION, work.position[column, axis, lane] + (elapsed * v + moved))
            store(work.dense, VELOCITY, v + gained)
            for i in range(count):
                states[first + i, axis, column] = work.dense[POSITION, i]
                states[first + i, 3 + axis, column] = work.dense[VELOCITY, i]
