"""The covariance of equations, and whitening by it."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers, contiguous
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.lanes import WIDTH, load, store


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
        whitened = np.zeros((len(system), panels_for(system.shape[1]) * WIDTH))
        kept = _whiten(
            self, robust_weight, contiguous(system), whitened, Factor.for_blocks_of(self)
        )
        return whitened[:kept, : system.shape[1]]


class Factor(NamedTuple):
    """Room for the Cholesky factor of one block."""

    rows: Integers  # the block's kept equations
    upper: Floats  # the factor's transpose, with the reciprocals on its diagonal

    @classmethod
    def for_blocks_of(cls, covariance: Covariance) -> "Factor":
        size = covariance.longest_block
        return cls(np.empty(size, np.int64), np.zeros((size, panels_for(size) * WIDTH)))


def panels_for(columns: int) -> int:
    """Rows are worked on in panels of WIDTH columns, each of which fills a SIMD register."""
    return -(-columns // WIDTH)


@inner
def in_panels(matrix: Floats) -> Floats:
    return matrix.reshape(len(matrix), matrix.shape[1] // WIDTH, WIDTH)


@inner
def factorise_block(
    c: Covariance, robust_weight: Floats, start: int, rows: Integers, upper: Floats
) -> tuple[int, int]:
    """Fill a `Factor`, in panels, for the block at `start`. Returns its end and its size."""
    end, size = start, 0
    while end < len(c.block) and c.block[end] == c.block[start]:
        if robust_weight[end] != 0:
            rows[size] = end
            size += 1
        end += 1

    panels = (size + WIDTH - 1) // WIDTH
    for j in range(size):
        b, own = rows[j], (j // WIDTH, j % WIDTH)
        for panel in range(own[0], panels):
            store(upper, (j, panel), 0.0)
        upper[j, own[0], own[1]] = c.variance[b]
        for i in range(j + 1, size):
            a = rows[i]
            entry = c.of_block[a] * c.of_block[b]
            if c.observation[a] == c.observation[b]:
                entry = c.within_observation[a]
            elif c.transit[a] == c.transit[b]:
                entry += c.of_transit[a, 0] * c.of_transit[b, 0]
                entry += c.of_transit[a, 1] * c.of_transit[b, 1]
            upper[j, i // WIDTH, i % WIDTH] = entry

    for j in range(size):
        own = j // WIDTH, j % WIDTH
        # A correlation that was rounded to ±1 must not give an equation infinite weight.
        scale = 1 / np.sqrt(max(upper[j, own[0], own[1]], 1e-10 * c.variance[rows[j]]))
        for panel in range(own[0], panels):
            store(upper, (j, panel), scale * load(upper, (j, panel)))
        for i in range(j + 1, size):
            along = upper[j, i // WIDTH, i % WIDTH]
            for panel in range(i // WIDTH, panels):
                store(upper, (i, panel), load(upper, (i, panel)) - along * load(upper, (j, panel)))
        upper[j, own[0], own[1]] = scale
    return end, size


@inner
def whiten_block(
    rows: Integers,
    upper: Floats,
    size: int,
    robust_weight: Floats,
    system: Floats,
    first: int,
    panels: int,
) -> None:
    """Forward substitution in place, in some `panels` of the `size` rows from `first` on."""
    for i in range(size):
        root, own = np.sqrt(robust_weight[rows[i]]), (i // WIDTH, i % WIDTH)
        for panel in range(panels):
            value = root * load(system, (first + i, panel))
            for j in range(i):
                value -= upper[j, own[0], own[1]] * load(system, (first + j, panel))
            store(system, (first + i, panel), value * upper[i, own[0], own[1]])


@entry_point
def _whiten(
    covariance: Covariance, robust_weight: Floats, system: Floats, whitened: Floats, factor: Factor
) -> int:
    """Returns how many rows are kept."""
    start, kept, upper, result = 0, 0, in_panels(factor.upper), in_panels(whitened)
    while start < len(system):
        start, size = factorise_block(covariance, robust_weight, start, factor.rows, upper)
        for i in range(size):
            for column in range(system.shape[1]):
                whitened[kept + i, column] = system[factor.rows[i], column]
        whiten_block(factor.rows, upper, size, robust_weight, result, kept, result.shape[1])
        kept += size
    return kept
