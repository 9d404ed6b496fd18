"""Fitting the bodies' own unknowns with the shared parameters held, and eliminating them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers, Mask, apply, length
from solver.equations.condition import Equations, chained
from solver.equations.constrained import constrained_estimator
from solver.equations.covariance import Factor
from solver.estimation.kernels import QR, Groups, Sparse, accumulate, factorise

# An orbit is undetermined if its scaled equations are this close to singular.
LEAST_RECIPROCAL_CONDITION = 1e-10


@dataclass(frozen=True)
class Held:
    """A constraint, as it falls on some bodies."""

    precise: Mask  # (m,)
    rank: int
    basis: Floats  # (g, 6, 6): each state's derivatives by dimensionless elements


class Complement(NamedTuple):
    """The Schur complement. Its s columns are the shared parameters, the clock and the residual."""

    reduced: Floats  # (1 or g, s, s): their normal matrix, with the groups' unknowns eliminated
    alone: Floats  # (s,): the diagonal of its sum before they were
    of_priors: Floats  # (s, s): the part of that sum which is the misfit of the groups' priors
    absorbed: Floats  # (g, u, s): the part of each whitened column that a group's unknowns can take


class OrbitFits:
    """The fits of g groups of linked bodies, all with u unknowns. Most groups are one body.

    Each group is solved by QR, since a short arc's normal equations would lose all their digits.
    All groups are worked on at once; `refit` changes the weights of some of them.
    """

    def __init__(
        self,
        groups: Groups,
        free: Mask,
        robust_weight: Floats,
        determined: Mask,
        held: Held | None = None,
    ) -> None:
        """`free` (g, u) is false for an unknown that only a stand-in prior keeps in its place."""
        (count, u), rows = free.shape, len(robust_weight)
        self.groups, self.free, self._held = groups, free, held
        self.group = np.repeat(np.arange(count), np.diff(groups.bounds))  # of each equation
        self.robust_weight = robust_weight.copy()
        self.step = np.zeros((count, u))  # the correction if the shared parameters stay
        self.root = np.zeros((count, u, u))  # times its transpose, it is the unknowns' cofactor
        self.residual = groups.residual  # after the step

        columns = rows + count * groups.priors.shape[1]
        self._qr = QR(np.zeros((u + 1, columns)), np.zeros((count, u + 1, u + 1)))
        self._factor = Factor.for_blocks_of(groups.covariance)
        self.determined = self._fit(np.flatnonzero(determined), self.robust_weight)

    def refit(self, chosen: Mask, robust_weight: Floats) -> Mask:
        """Fit some groups with new weights, unless that leaves them undetermined. Returns those."""
        if not chosen.any():
            return chosen
        fitted = self._fit(np.flatnonzero(chosen), robust_weight)
        np.copyto(self.robust_weight, robust_weight, where=fitted[self.group])
        if (failed := chosen & ~fitted).any():
            self._fit(np.flatnonzero(failed), self.robust_weight)
        return fitted

    def _fit(self, chosen: Integers, robust_weight: Floats) -> Mask:
        factorise(self.groups, robust_weight, chosen, self._qr, self._factor)
        r, right = self._qr.r[chosen, :-1, :-1], self._qr.r[chosen, :-1, -1]
        root, regular = _inverses(r)
        self.root[chosen] = root * self.free[chosen, :, None]
        self.step[chosen] = apply(root, right)
        if self._held:
            regular[regular] = [self._hold(self._held, g, robust_weight) for g in chosen[regular]]
        self.residual = self.groups.residual - self.effect_of(self.step[:, :, None])[:, 0]
        return np.isin(np.arange(len(self.step)), chosen[regular])

    def _hold(self, held: Held, group: int, robust_weight: Floats) -> bool:
        """Put the constrained solution in the place of the free one."""
        rows = np.arange(*self.groups.bounds[group : group + 2])
        rows = rows[robust_weight[rows] > 0]
        q, r = self._qr.q[:, rows].T, self._qr.r[group]
        design, residual = q @ r[:, :-1], q @ r[:, -1]
        basis = held.basis[group]
        estimator = constrained_estimator(design @ basis, held.precise[rows], held.rank)
        if estimator is None:
            return False
        self.step[group] = basis @ estimator @ residual
        self.root[group] = np.transpose(np.linalg.qr((basis @ estimator).T, mode="r"))
        self._qr.q[-1, rows] = residual - design @ self.step[group]
        return True

    def effect_of(self, changes: Floats) -> Floats:
        """What changes (g, u, k) in the unknowns add to each computed value: (m, k)."""
        return chained(self.groups.design, self.group, changes)

    @property
    def whitened_step(self) -> Floats:
        """(g, u): its length is the step's in units of its formal errors, for σ₀ = 1."""
        return apply(self._qr.r[:, :-1, :-1], self.step)

    @property
    def unknowns(self) -> Floats:
        """How many of each group's unknowns its observations fix, and not its priors."""
        by_priors = self.groups.priors[:, :, :-1] @ self.root
        return self.free.sum(axis=1) - np.sum(by_priors**2, axis=(1, 2))

    def sum_of_squares(self) -> Floats:
        """Of each group's whitened residuals after the step, without its priors'."""
        place = np.arange(len(self.group)) + self.group * self.groups.priors.shape[1]
        return np.bincount(self.group, self._qr.q[-1, place] ** 2, len(self.step)).astype(float)

    def eliminated(self, equations: Equations, each: bool = False) -> Complement:
        """For the determined groups together, or for `each`."""
        (count, u), matrix = self.step.shape, equations.by_parameter
        s = matrix.shape[1] + 2
        normal, projected = np.zeros((count if each else 1, s, s)), np.zeros((count, s, u))
        accumulate(
            self.groups,
            Sparse(
                matrix.indptr.astype(np.int32), np.asarray(matrix.indices, np.int32), matrix.data
            ),
            np.ascontiguousarray(equations.by_clock),
            self.robust_weight,
            np.flatnonzero(self.determined),
            self._qr.q,
            self._factor,
            normal,
            projected,
        )
        alone = normal.sum(axis=0).diagonal()
        normal += normal.mT * (1 - np.eye(s))

        priors = self.groups.priors * self.determined[:, None, None]
        misfit = -priors[:, :, :-1] @ self.root @ projected.mT
        misfit[:, :, -1] = priors[:, :, -1] - apply(priors[:, :, :-1], self.step)
        of_each = np.sum(misfit[:, :, -1] ** 2, axis=1)
        normal[:, -1, -1] += of_each if each else of_each.sum()
        normal -= projected @ projected.mT if each else _gram(projected.mT)
        return Complement(normal, alone, _gram(misfit), projected.mT)


def _gram(stack: Floats) -> Floats:
    """The sum of AᵀA over matrices A."""
    rows = stack.reshape(-1, stack.shape[2])
    return rows.T @ rows


def _inverses(triangles: Floats) -> tuple[Floats, Mask]:
    """Those of upper triangular matrices, and which are regular. The others get zeros."""
    scale = np.maximum(length(triangles.mT), 1e-300)
    scaled = triangles / scale[:, None]
    regular = (scaled.diagonal(axis1=1, axis2=2) > LEAST_RECIPROCAL_CONDITION).all(axis=1)
    regular &= np.isfinite(scaled).all(axis=(1, 2))
    inverse = np.zeros_like(scaled)
    inverse[regular] = np.linalg.inv(scaled[regular])
    norm, inverse_norm = (np.abs(a).sum(axis=1).max(axis=1, initial=0) for a in (scaled, inverse))
    regular &= norm * inverse_norm * LEAST_RECIPROCAL_CONDITION < 1
    return inverse * regular[:, None, None] / scale[:, :, None], regular
