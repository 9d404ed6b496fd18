"""An abscissa: Hipparcos's measurement of a place along its direction of scan."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Integers
from solver.equations.condition import SCAN, Equations, Measured
from solver.measurements.sky import offsets_along
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.observing.transits import runs_of_abscissae, transits


def measure(observations: Observations, rows: Integers, sight: Sight, noise: Noise) -> Measured:
    """One equation each (Batrakov et al. 1999, eq. 13). Across the scan nothing was measured."""
    angle, axis = observations.scan_angle[rows], np.full(len(rows), SCAN)
    along = np.column_stack([np.sin(angle), np.cos(angle)])
    measured = offsets_along(observations, sight, noise, rows, axis, along, transits(observations))
    if not noise.correlates:
        return measured
    series = runs_of_abscissae(observations, noise.series_days)[rows]
    return replace(measured, covariance=measured.covariance._replace(block=series))


def as_transit_means(equations: Equations) -> Equations:
    """One equation for each transit of Hipparcos: the weighted mean of NDAC's and FAST's.

    They are the same photons, so the mean's error is the mean of their errors, and no less. The
    mean stands under the first of the two observations.
    """
    covariance, every = equations.covariance, np.arange(len(equations.row))
    follows = (equations.axis == SCAN) & (equations.row != covariance.transit)
    mean = np.cumsum(~follows) - 1
    share = 1 / covariance.variance
    share /= np.bincount(mean, share)[mean]

    averaging = csr_array((share, (mean, every)))
    means = equations.combined(averaging, every[~follows])
    variance = (averaging @ np.sqrt(covariance.variance)) ** 2
    return replace(
        means,
        by_orbit=averaging @ equations.by_orbit,
        covariance=means.covariance._replace(variance=variance),
    )
