"""A position: right ascension and declination, from a plate, a CCD or an occultation."""

import numpy as np

from solver.arrays import Integers
from solver.equations.condition import EAST, NORTH, Measured
from solver.measurements.sky import offsets_along
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.observing.transits import gaia_transits


def measure(observations: Observations, rows: Integers, sight: Sight, noise: Noise) -> Measured:
    """Two equations each: Δα cos δ and Δδ. The CCDs of one of Gaia's transits share errors."""
    axis, along = np.tile([EAST, NORTH], len(rows)), np.tile(np.eye(2), (len(rows), 1))
    transit = gaia_transits(observations)
    return offsets_along(observations, sight, noise, rows.repeat(2), axis, along, transit)
