"""The covariance of equations, and whitening by it."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point


class Covariance(NamedTuple):
    """A block-diagonal matrix in mas². Observations lie within transits, and those within blocks.

    The equations of a block are next to each other, and so are the two of a position.
    """

    variance: Floats  # (m,)
    observation: Integers  # (m,): equal for the equations of one observation, as are the next two
    transit: Integers
    block: Integers
    within_observation: Floats  # (m,): the covariance with the observation's other equation
    of_transit: Floats  # (m, 2): two of one transit have the dot product of these as covariance
    of_block: Floats  # (m,): and two of one block the product of these, besides

    def part(self, rows: slice | Integers) -> "Covariance":
        return Covariance._make(each[rows] for each in self)

    def whiten(self, system: Floats, robust_weight: Floats) -> Floats:
        """The kept rows of `system`, made independent and of variance 1.

        They are multiplied by the inverse of the covariance's Cholesky factor, which turns
        generalised least squares into the ordinary kind.

        `robust_weight` multiplies each row's weight. Rows where it is 0 are left out.
        """
        rows = np.flatnonzero(robust_weight)
        whitened = system[rows] * np.sqrt(robust_weight[rows, None])
        _whiten(self, rows, whitened)
        return whitened


@entry_point
def _whiten(covariance: Covariance, rows: Integers, system: Floats) -> None:
    """Cholesky's factorisation of each block, row by row, with forward substitution in place."""
    c = covariance
    factor = np.empty((32, 32))
    first = 0
    for i in range(len(rows)):
        a = rows[i]
        if c.block[a] != c.block[rows[first]]:
            first = i
        if i - first == len(factor):
            larger = np.empty((2 * len(factor), 2 * len(factor)))
            for k in range(len(factor)):
                for m in range(k + 1):
                    larger[k, m] = factor[k, m]
            factor = larger

        own, left = factor[i - first], c.variance[a]
        for j in range(i - first):
            b = rows[first + j]
            entry = c.of_block[a] * c.of_block[b]
            if c.observation[a] == c.observation[b]:
                entry = c.within_observation[a]
            elif c.transit[a] == c.transit[b]:
                entry += (
                    c.of_transit[a, 0] * c.of_transit[b, 0]
                    + c.of_transit[a, 1] * c.of_transit[b, 1]
                )
            for k in range(j):
                entry -= own[k] * factor[j, k]
            own[j] = entry / factor[j, j]
            left -= own[j] ** 2
            for column in range(system.shape[1]):
                system[i, column] -= own[j] * system[first + j, column]
        # A correlation that was rounded to ±1 must not give an equation infinite weight.
        own[i - first] = np.sqrt(max(left, 1e-10 * c.variance[a]))
        for column in range(system.shape[1]):
            system[i, column] /= own[i - first]
