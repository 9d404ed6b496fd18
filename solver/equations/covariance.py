"""The covariance of equations, and whitening by it."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point, inner


class Covariance(NamedTuple):
    """A block-diagonal matrix. Observations lie within transits, and those within blocks.

    The equations of a block are next to each other, and so are the two of a position.
    """

    variance: Floats  # (m,)
    observation: Integers  # (m,): equal for the equations of one observation, as are the next two
    transit: Integers
    block: Integers
    within_observation: Floats  # (m,): the covariance with the observation's other equation
    of_transit: Floats  # (m, 2): two of one transit have the dot product of these as covariance
    of_block: Floats  # (m,): and two of one block the product of these, besides

    @classmethod
    def independent(cls, row: Integers, variance: Floats) -> "Covariance":
        """For the equations of the observations in these rows."""
        count, variance = len(row), np.array(variance, float)
        return cls(variance, row, row, row, np.zeros(count), np.zeros((count, 2)), np.zeros(count))

    def part(self, rows: slice | Integers) -> "Covariance":
        return Covariance._make(each[rows] for each in self)

    def scaled(self, factor: Floats) -> "Covariance":
        """With each equation's error multiplied by a factor."""
        return self._replace(
            variance=self.variance * factor**2,
            within_observation=self.within_observation * factor**2,
            of_transit=self.of_transit * factor[:, None],
            of_block=self.of_block * factor,
        )

    @property
    def longest_block(self) -> int:
        edges = np.flatnonzero(np.diff(self.block, prepend=-1, append=-1))
        return int(np.diff(edges).max(initial=1))

    def whiten(self, system: Floats, robust_weight: Floats) -> Floats:
        """The kept rows of `system`, made independent and of variance 1.

        They are multiplied by the inverse of the covariance's Cholesky factor, which turns
        generalised least squares into the ordinary kind.

        `robust_weight` multiplies each row's weight. Rows where it is 0 are left out.
        """
        whitened = np.array(system, float, order="C")
        _whiten(self, robust_weight, whitened, Factor.for_blocks_of(self))
        return whitened[robust_weight != 0]


class Factor(NamedTuple):
    """Room for the Cholesky factor of one block."""

    rows: Integers  # the block's kept equations
    lower: Floats  # with the reciprocals on its diagonal

    @classmethod
    def for_blocks_of(cls, covariance: Covariance) -> "Factor":
        size = covariance.longest_block
        return cls(np.empty(size, np.int64), np.empty((size, size)))


@inner
def factorise_block(
    c: Covariance, robust_weight: Floats, start: int, factor: Factor
) -> tuple[int, int]:
    """Fill `factor` for the block that begins at `start`. Returns its end and its size."""
    rows, lower = factor
    end, size = start, 0
    while end < len(c.block) and c.block[end] == c.block[start]:
        if robust_weight[end] != 0:
            rows[size] = end
            size += 1
        end += 1

    for j in range(size):  # by columns, whose entries do not wait for each other
        b, left = rows[j], c.variance[rows[j]]
        for k in range(j):
            left -= lower[j, k] ** 2
        # A correlation that was rounded to ±1 must not give an equation infinite weight.
        lower[j, j] = 1 / np.sqrt(max(left, 1e-10 * c.variance[b]))
        for i in range(j + 1, size):
            a = rows[i]
            entry = c.of_block[a] * c.of_block[b]
            if c.observation[a] == c.observation[b]:
                entry = c.within_observation[a]
            elif c.transit[a] == c.transit[b]:
                entry += c.of_transit[a, 0] * c.of_transit[b, 0]
                entry += c.of_transit[a, 1] * c.of_transit[b, 1]
            for k in range(j):
                entry -= lower[i, k] * lower[j, k]
            lower[i, j] = entry * lower[j, j]
    return end, size


@inner
def whiten_block(
    factor: Factor, size: int, robust_weight: Floats, system: Floats, columns: int
) -> None:
    """Forward substitution, in place, in the first `size` rows and `columns` of `system`."""
    for i in range(size):
        root = np.sqrt(robust_weight[factor.rows[i]])
        for column in range(columns):
            value = root * system[i, column]
            for j in range(i):
                value -= factor.lower[i, j] * system[j, column]
            system[i, column] = value * factor.lower[i, i]


@entry_point
def _whiten(covariance: Covariance, robust_weight: Floats, system: Floats, factor: Factor) -> None:
    start, columns = 0, system.shape[1]
    block = np.empty((len(factor.rows), columns))
    while start < len(system):
        start, size = factorise_block(covariance, robust_weight, start, factor)
        for i in range(size):
            for column in range(columns):
                block[i, column] = system[factor.rows[i], column]
        whiten_block(factor, size, robust_weight, block, columns)
        for i in range(size):
            for column in range(columns):
                system[factor.rows[i], column] = block[i, column]
