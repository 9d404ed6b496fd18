"""Carrying trial orbits from a few nights to the whole arc."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask, length
from solver.dynamics.system import Orbits, SolarSystem
from solver.first_orbits.arcs import Arc
from solver.first_orbits.damping import SCALE, Trials, improve

GROWTH = 6.0  # the most by which the arc's reach from the epoch grows in a step, gaps apart
SAFE_MAS = 600e3  # a place that is predicted this well is within reach of a linear correction
LOST_MAS = 3600e3  # beyond this, orbits are also tried along the line of variations
VARIATION_SIGMAS = np.linspace(-3, 3, 14)
HOPELESS = 30.0  # an orbit is dropped if its cost exceeds the best one's by this, and by half
ALIKE = 0.05  # orbits this close, relative to their distance, are one if within their errors


def widen(system: SolarSystem, orbits: Orbits, arc: Arc, used: Mask) -> Trials:
    """Fit the `used` positions, add those that the fit predicts best, and so on to the last.

    The errors of a prediction grow across a gap in the observations, and suddenly at a close
    approach. Taking positions in the order of those errors keeps each correction nearly linear.
    Orbits that fall far behind are dropped on the way. The result has the best first.
    """
    while True:
        trials = _distinct(improve(system, orbits, arc.take(np.flatnonzero(used))))
        if used.all() or not np.isfinite(trials.cost[0]):
            return trials
        best = trials.take(np.zeros(1, int))
        singular, axes, _ = best.decomposed(best.root_weight)
        spread = (axes / singular[..., None])[0]  # its rows are the errors' principal axes

        away = np.abs(arc.time - orbits.epochs[0])
        reach = max(GROWTH * away[used].max(), 1.2 * away[~used].min())
        rows = np.flatnonzero(~used & (away <= reach))
        ahead = Trials.of(system, best.orbits, arc.take(rows))
        error_mas = np.linalg.norm(ahead.design[0] @ spread.T, axis=(1, 2)) * arc.sigma_mas[rows]
        used = used.copy()
        used[rows[error_mas <= max(SAFE_MAS, 1.5 * error_mas.min())]] = True

        orbits = trials.orbits
        if error_mas.min() > LOST_MAS and len(orbits.bodies) < len(VARIATION_SIGMAS):
            orbits = _with_variations(orbits, spread[-1] * SCALE)


def _with_variations(orbits: Orbits, one_sigma: Floats) -> Orbits:
    """With more orbits on either side of the first, in the direction that is least determined."""
    count = len(orbits.bodies)
    more = orbits.take([*range(count), *[0] * len(VARIATION_SIGMAS)])
    shifts = np.append(np.zeros(count), VARIATION_SIGMAS)[:, None] * one_sigma
    return replace(more, states=more.states + shifts)


def _distinct(trials: Trials) -> Trials:
    """The best first, without the hopeless ones and without repeats."""
    order = np.argsort(trials.cost, kind="stable")
    cost = trials.cost[order]
    trials = trials.take(order[cost <= 1.5 * cost[0] + HOPELESS])
    singular, axes, _ = trials.decomposed(trials.root_weight)
    states, kept = trials.orbits.states / SCALE, []
    repeated = np.zeros(len(states), bool)
    for i in range(len(states)):
        if not repeated[i]:
            kept.append(i)
            apart = states - states[i]
            within_errors = length(apart @ axes[i].T * singular[i]) < 1
            repeated |= within_errors & (length(apart[:, :3]) < ALIKE * trials.distance[i])
    return trials.take(np.array(kept))
