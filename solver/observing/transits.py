"""Which observations of a scanning satellite belong together."""

import numpy as np

from archive.base.units import DAY_S
from solver.arrays import Integers, Mask
from solver.observing.observations import Observations

# NDAC and FAST time one transit within seconds of each other, and the next is 20 minutes later.
LONGEST_TRANSIT_D = 60 / DAY_S


def runs_of_abscissae(observations: Observations, longest_gap_days: float) -> Integers:
    """For each observation, the first row of its run of one body's abscissae; else its own row."""
    rows = np.flatnonzero(observations.of_kind("abscissa"))
    apart = np.diff(observations.time[rows]) > longest_gap_days
    return _first_of_each_run(observations, rows, apart)


def gaia_transits(observations: Observations) -> Integers:
    """For each observation, the first row of its transit by Gaia; else its own row."""
    rows = np.flatnonzero(observations.transit)
    return _first_of_each_run(observations, rows, np.diff(observations.transit[rows]) != 0)


def transits(observations: Observations) -> Integers:
    """For each observation, the first row of its transit by Hipparcos or Gaia; else its own row."""
    hipparcos = runs_of_abscissae(observations, LONGEST_TRANSIT_D)
    return np.minimum(gaia_transits(observations), hipparcos)


def _first_of_each_run(observations: Observations, rows: Integers, apart: Mask) -> Integers:
    first = np.arange(len(observations))
    if len(rows):
        begins = np.append(True, apart | (np.diff(observations.body[rows]) != 0))
        first[rows] = np.maximum.accumulate(np.where(begins, rows, 0))
    return first
