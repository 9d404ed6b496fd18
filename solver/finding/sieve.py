"""A quick test of every body against every exposure, which passes all that may be in a field."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archive.base.units import MAS_PER_RAD
from solver.arrays import Floats
from solver.dynamics.compiled import entry_point, inner
from solver.finding.interpolation import TERMS, Knots

OUTSIDE, SMOOTH, ROUGH = range(3)
LARGEST_ERROR_RAD = 20 / MAS_PER_RAD  # of an interpolated place that is taken as it is


class Cones(NamedTuple):
    """For each exposure, a cone that holds its field."""

    apex: Floats  # (n, 3): the observer, barycentric
    axis: Floats  # (n, 3)
    cos: Floats  # (n,), of the half-angle
    sin: Floats


@inner
def _weighted(weights: Floats, row: int, path: Floats, start: int) -> tuple[float, float, float]:
    x = y = z = 0.0
    for term in range(TERMS):
        weight, at = weights[row, term], np.uint64(start + 3 * term)
        x += weight * path[at]
        y += weight * path[at + np.uint64(1)]
        z += weight * path[at + np.uint64(2)]
    return x, y, z


@entry_point
def sift(knots: Knots, paths: Floats, cones: Cones, verdicts: NDArray[np.uint8]) -> None:
    """Fill `verdicts` (bodies, exposures) from each body's states at the knots, in one row.

    A body is OUTSIDE if it is farther from the cone than the interpolation's error could put it.
    Otherwise it is SMOOTH if that error is negligible, and ROUGH if it must be integrated anew.
    """
    for body in range(len(paths)):
        path, start, highest = paths[body], -1, 0.0
        for exposure in range(len(knots.first)):
            if start != 6 * knots.first[exposure]:
                start, highest = 6 * knots.first[exposure], 0.0
                for row in range(2):
                    x, y, z = _weighted(knots.highest, row, path, start)
                    highest += np.sqrt(x * x + y * y + z * z)
            error = highest * knots.error_per_coefficient[exposure]

            x, y, z = _weighted(knots.position, exposure, path, start)
            x, y, z = (
                x - cones.apex[exposure, 0],
                y - cones.apex[exposure, 1],
                z - cones.apex[exposure, 2],
            )
            squared = x * x + y * y + z * z
            along = (
                x * cones.axis[exposure, 0]
                + y * cones.axis[exposure, 1]
                + z * cones.axis[exposure, 2]
            )
            aside = np.sqrt(max(squared - along * along, 0.0))
            if aside * cones.cos[exposure] - along * cones.sin[exposure] <= error:
                is_smooth = error * error < LARGEST_ERROR_RAD**2 * squared
                verdicts[body, exposure] = SMOOTH if is_smooth else ROUGH
