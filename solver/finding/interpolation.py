"""A body's state at any exposure, from its integrated states at evenly spaced knots.

The Hermite polynomial through the positions and velocities at the six nearest knots is good to
metres for a body of the main belt. It fails at a close approach to a planet or to the Sun, and
then its two highest coefficients are large. So they bound its error, body by body.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from solver.arrays import Floats, Integers

KNOT_DAYS = 32.0
KNOTS = 6  # in one polynomial
TERMS = 2 * KNOTS
REACH_DAYS = KNOTS // 2 * KNOT_DAYS  # how far from an exposure its knots may lie

# The error over the sum of the two highest coefficients, with time in units of the knots' spacing.
# The worst case is a sudden kick, for which the ratio stays under half of this (see the tests).
ERROR_PER_COEFFICIENT = 250.0


class Knots(NamedTuple):
    """Only those that some exposure needs. Weights are for the position and then the velocity of
    each of an exposure's knots, so a body's states (KNOTS, 6) serve as (TERMS, 3)."""

    times: Floats  # (knots,)
    first: Integers  # (exposures,): the first of each one's knots
    position: Floats  # (exposures, TERMS)
    velocity: Floats  # (exposures, TERMS)
    highest: Floats  # (2, TERMS): the weights that give the two highest coefficients
    error_per_coefficient: Floats  # (exposures,)


def knots_for(times: Floats, earliest: float, latest: float) -> Knots:
    """Knots around rising `times`, and between the two limits."""
    start = max(times[0] - REACH_DAYS, earliest)
    end = min(times[-1] + REACH_DAYS, latest)
    count = max(int(np.ceil((end - start) / KNOT_DAYS)) + 1, KNOTS)
    every, spacing = np.linspace(start, end, count, retstep=True)
    place = (times - start) / spacing
    first = np.clip(place.astype(int) - (KNOTS // 2 - 1), 0, count - KNOTS)
    needed = np.unique(first[:, None] + np.arange(KNOTS))

    middle = (KNOTS - 1) / 2
    at_knots = np.stack(_powers(np.arange(KNOTS) - middle, spacing), axis=1)
    coefficients = np.linalg.inv(at_knots.reshape(TERMS, TERMS))
    position, velocity = (each @ coefficients for each in _powers(place - first - middle, spacing))
    # Next to a limit the knots cannot lie evenly around a time, and the polynomial is far worse.
    off_centre = np.abs(place - first - middle) > 0.5001
    ratio = ERROR_PER_COEFFICIENT * np.where(off_centre, 100.0, 1.0)
    first = np.searchsorted(needed, first)
    return Knots(every[needed], first, position, velocity, coefficients[-2:].copy(), ratio)


def _powers(x: Floats, spacing: float) -> tuple[Floats, Floats]:
    """The powers of x (n, TERMS), and their derivatives by time."""
    slopes = polynomial.polyvander(x, TERMS - 2) @ polynomial.polyder(np.eye(TERMS))
    return polynomial.polyvander(x, TERMS - 1), slopes / spacing


def interpolate(knots: Knots, table: Floats, body: Integers, exposure: Integers) -> Floats:
    """States (n, 6) from the `table` (bodies, knots, 6)."""
    around = table[body[:, None], knots.first[exposure, None] + np.arange(KNOTS)]
    weights = np.stack([knots.position[exposure], knots.velocity[exposure]], axis=1)
    return (weights @ around.reshape(-1, TERMS, 3)).reshape(-1, 6)
