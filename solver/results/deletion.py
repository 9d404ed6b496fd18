"""What a solution would be without some of its equations, without solving it again.

These are the deletion diagnostics of linear regression (DFBETA; Belsley, Kuh and Welsch 1980),
for a fit with correlated errors and with orbits that are eliminated. Take coordinates in which the
whole normal matrix is 1. If the equations that go have the whitened rows G and residuals y there,
the unknowns change by −Gᵀ (1 − G Gᵀ)⁻¹ y, and their cofactor grows by Gᵀ (1 − G Gᵀ)⁻¹ G. That is
exact for a linear fit whose weights, rejections and priors stay as they were.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Integers, apply
from solver.equations.covariance import Covariance
from solver.results.resampling import MOST_INFLATION

# A combination of unknowns that keeps less than this share of its information has lost it all.
LEAST_REMAINDER = 1e-9


@dataclass(frozen=True)
class Whitened:
    """The kept equations of one body, or of bodies that are linked, at the solution."""

    own: Floats  # (m, u): by the bodies' unknowns, in coordinates where their normal matrix is 1
    rest: Floats  # (m, p + 1): by the shared parameters, and the residual, less what those absorb
    absorbed: Floats  # (u, p + 1): what they absorb
    normal: Floats  # (p + 1, p + 1): the Schur complement, with the bodies' priors
    block: Integers  # (m,): equations of different blocks are independent
    whitening: Floats  # (m, longest block): each one's row of its block's whitening matrix

    @classmethod
    def of(
        cls,
        design: Floats,
        shared: Floats,
        priors: Floats,
        root: Floats,
        covariance: Covariance,
        weight: Floats,
    ) -> "Whitened":
        """From equations with these robust weights, none 0. `shared` ends with the residual.

        `priors` are whitened equations for the bodies' unknowns, also with their residuals.
        `root` times its transpose is those unknowns' cofactor.
        """
        starts, sizes = _blocks(covariance.block)
        place = np.arange(len(weight)) - np.repeat(starts, sizes)
        own = covariance.whiten(design, weight) @ root
        rest = covariance.whiten(shared, weight)
        of_priors = np.pad(priors[:, -1:], ((0, 0), (rest.shape[1] - 1, 0)))
        absorbed = own.T @ rest + (priors[:, :-1] @ root).T @ of_priors
        rest -= own @ absorbed
        of_priors -= priors[:, :-1] @ root @ absorbed
        normal = rest.T @ rest + of_priors.T @ of_priors
        whitening = covariance.whiten(np.eye(sizes.max(initial=1))[place], weight)
        return cls(own, rest, absorbed, normal, covariance.block, whitening)

    def apart(self, label: Integers) -> tuple[Floats, Floats]:
        """`own` and `rest`, turned so that each row goes when the equations with its label go.

        Whitening mixes the equations of a block. To drop some of them is the same as to give each
        an unknown offset of its own, which takes away the span of their columns of the whitening
        matrix. The new rows are an orthonormal basis of that span, for each label.
        """
        rows = np.hstack([self.own, self.rest])
        starts, sizes = _blocks(self.block)
        mixed = np.minimum.reduceat(label, starts) < np.maximum.reduceat(label, starts)
        for size in np.unique(sizes[mixed]).tolist():
            chosen = starts[mixed & (sizes == size), None] + np.arange(size)
            whitening = self.whitening[chosen, :size]
            alike = label[chosen][:, :, None] == label[chosen][:, None, :]
            factor = np.linalg.cholesky(whitening.mT @ whitening * alike)
            rows[chosen] = np.linalg.solve(factor, whitening.mT) @ rows[chosen]
        return rows[:, : self.own.shape[1]], rows[:, self.own.shape[1] :]


def refitted(own: Floats, rest: Floats) -> Floats:
    """Rows whose Gram matrix the Schur complement loses, when these equations of a body go.

    It loses the equations' own rows, and more, because the orbit is then less tightly held.
    """
    left, axes = np.linalg.eigh(np.eye(own.shape[1]) - own.T @ own)
    held = left > LEAST_REMAINDER  # the rest of the orbit goes with the equations
    return np.vstack([rest, (axes[:, held] / np.sqrt(left[held])).T @ own.T @ rest])


def shortened(rows: Floats) -> Floats:
    """No more rows than columns, with the same Gram matrix."""
    return np.asarray(np.linalg.qr(rows, mode="r")) if len(rows) > rows.shape[1] else rows


def deleted(rows: Floats, residual: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The change of a parameter without each of n sets of equations, and its error's growth factor.

    `rows` (n, k, unknowns) and `residual` (n, k) are G and y. The parameter is `target` times the
    unknowns. Both results are NaN where the parameter cannot do without the set.
    """
    left, axes = np.linalg.eigh(np.eye(rows.shape[1]) - rows @ rows.mT)
    along, misfit = apply(axes.mT, rows @ target), apply(axes.mT, residual)
    inflation = 1 + np.sum(along**2 / np.maximum(left, LEAST_REMAINDER), axis=1) / (target @ target)
    change = -np.sum(along * misfit / np.where(left > LEAST_REMAINDER, left, np.inf), axis=1)
    lost = inflation > MOST_INFLATION
    return np.where(lost, np.nan, change), np.where(lost, np.nan, np.sqrt(inflation))


def _blocks(block: Integers) -> tuple[Integers, Integers]:
    """Where each begins, and its size."""
    edges = np.flatnonzero(np.diff(block, prepend=-1, append=-1))
    return edges[:-1], np.diff(edges)
