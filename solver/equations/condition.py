"""Equations of condition: from offsets on the sky to what each observation measured."""

from dataclasses import dataclass

import numpy as np

from archive.base.units import DAY_S
from solver.arrays import Floats, Integers, apply, dot
from solver.equations.covariance import Covariance
from solver.observing.observations import Observations

AXES = ("ra", "dec", "scan")
EAST, NORTH, SCAN = range(len(AXES))

# NDAC and FAST time one transit within seconds of each other, and the next is 20 minutes later.
LONGEST_TRANSIT_D = 60 / DAY_S


@dataclass(frozen=True)
class Equations:
    """residual ≈ by_orbit · Δstate + by_parameter · Δparameters, in mas. In order of group."""

    row: Integers  # of the observation
    axis: Integers  # EAST, NORTH or SCAN
    body: Integers
    other_body: Integers  # from which a separation is measured, or -1
    by_orbit: Floats  # (m, 6)
    by_other_orbit: Floats  # (m, 6)
    by_parameter: Floats  # (m, fitted parameters)
    by_clock: Floats  # for a second's delay of the epoch
    residual: Floats  # observed minus computed
    photocentre: Floats  # the part of "computed" that is the phase correction
    phase_angle: Floats
    covariance: Covariance

    def take(self, chosen: Integers) -> "Equations":
        columns = {
            name: values[chosen] for name, values in vars(self).items() if name != "covariance"
        }
        return Equations(**columns, covariance=self.covariance.part(chosen))


def measured_directions(observations: Observations) -> tuple[Integers, Integers, Floats]:
    """Each equation's observation, its axis, and that axis as east and north (m, 2).

    A position measures east and north. An abscissa measures along its scan only (Batrakov et al.
    1999, eq. 13).
    """
    abscissa = observations.of_kind("abscissa")
    row, axis = np.nonzero(np.column_stack([~abscissa, ~abscissa, abscissa]))
    scan = observations.scan_angle[row]
    east = np.where(axis == SCAN, np.sin(scan), axis == EAST)
    north = np.where(axis == SCAN, np.cos(scan), axis == NORTH)
    return row, axis, np.column_stack([east, north])


def runs_of_abscissae(observations: Observations, longest_gap_days: float) -> Integers:
    """For each observation, the first row of its run of one body's abscissae; else its own row."""
    rows = np.flatnonzero(observations.of_kind("abscissa"))
    apart = np.diff(observations.time[rows]) > longest_gap_days
    return _first_of_each_run(
        len(observations), rows, apart | (np.diff(observations.body[rows]) != 0)
    )


def transits(observations: Observations) -> Integers:
    """For each observation, the first row of its transit by Hipparcos or Gaia; else its own row."""
    rows = np.flatnonzero(observations.transit)
    apart = (np.diff(observations.transit[rows]) != 0) | (np.diff(observations.body[rows]) != 0)
    gaia = _first_of_each_run(len(observations), rows, apart)
    return np.minimum(gaia, runs_of_abscissae(observations, LONGEST_TRANSIT_D))


def _first_of_each_run(total: int, rows: Integers, apart: np.ndarray) -> Integers:
    first = np.arange(total)
    if len(rows):
        first[rows] = np.maximum.accumulate(np.where(np.append(True, apart), rows, 0))
    return first


def project_covariance(
    own: Floats, systematic: Floats, transit: Integers, row: Integers, along: Floats
) -> Covariance:
    """From each observation's own and its transit's covariance on the sky, both (n, 2, 2)."""
    total = (own + systematic)[row]
    return Covariance(
        variance=dot(along, apply(total, along)),
        observation=row,
        transit=transit[row],
        block=transit[row],
        within_observation=total[:, 0, 1].copy(),
        of_transit=apply(_cholesky(systematic)[row].mT, along),
        of_block=np.zeros(len(row)),
    )


def _cholesky(covariance: Floats) -> Floats:
    """Of 2×2 matrices that may be singular."""
    east = np.sqrt(covariance[:, 0, 0])
    cross = covariance[:, 0, 1] / np.where(east > 0, east, 1.0)
    north = np.sqrt(np.maximum(covariance[:, 1, 1] - cross**2, 0.0))
    return np.column_stack([east, np.zeros_like(east), cross, north]).reshape(-1, 2, 2)
