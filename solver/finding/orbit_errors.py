"""How far from its predicted place a body may be, where its orbit comes with no covariance."""

import numpy as np

from archive.base.units import YEAR_D
from solver.arrays import Floats

# The MPC's uncertainty parameter U bounds the error that the mean longitude gains in ten years:
# 1″ at U = 0, and by equal factors up to 180° at U = 9.
RUNOFF_FACTOR = 648_000 ** (1 / 9)
ASSUMED_U = {"numbered": 0, "unnumbered": 5}

ROUNDING_ARCSEC_DECADE = 0.1  # from the seven decimals of a semi-major axis in MPCORB
FLOOR_ARCSEC = 0.5


def years_outside(time: Floats, first: Floats, last: Floats) -> Floats:
    """How far each time lies before or after an arc of observations. NaN if the arc is unknown."""
    return np.maximum(np.maximum(first - time, time - last), 0.0) / YEAR_D


def longitude_error_arcsec(
    uncertainty: Floats, outside_yr: Floats, from_epoch_yr: Floats
) -> Floats:
    """A generous error along the orbit, as seen from the Sun.

    It grows at the rate that U stands for, from the nearer end of the arc that the orbit was
    fitted to, or from its epoch if the arc is unknown. It is never less than one year's growth.
    """
    years = np.maximum(np.where(np.isnan(outside_yr), from_epoch_yr, outside_yr), 1.0)
    return (RUNOFF_FACTOR**uncertainty * years + ROUNDING_ARCSEC_DECADE * from_epoch_yr) / 10
