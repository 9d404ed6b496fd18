"""One orbit, or a group of linked ones: fit it at the shared values, and eliminate it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from solver.arrays import Floats, Mask
from solver.equations.constrained import constrained_estimator
from solver.equations.covariance import Covariance
from solver.noise.rejection import Rejection

# An orbit is undetermined if its scaled equations are this close to singular, or if its position
# is so uncertain that no linear correction to it means anything.
LEAST_RECIPROCAL_CONDITION = 1e-10
LARGEST_POSITION_ERROR_AU = 0.05

MEDIAN_TO_SIGMA = 1.4826  # for the absolute values of normal errors

# A gross error drags the good equations over the limit with it, so such errors go first, worst
# first. Gross is this many σ₀; before there is a σ₀, it is far outside the body's own scatter.
GROSS_SIGMAS = 30.0
GROSS_SCATTERS, GROSS_LEAST_MAS = 6.0, 1000.0

MOST_REWEIGHTINGS, REWEIGHTING_TOLERANCE = 30, 1e-4


@dataclass(frozen=True)
class OrbitFit:
    """For u unknowns of the orbits, and s further columns that end with the residual."""

    step: Floats  # (u,): the correction to the states if the shared parameters stay
    gain: Floats  # (u, s): less this times the other columns' corrections
    root: Floats  # (u, any): times its transpose, it is the states' cofactor
    reduced: Floats  # (s, s): the normal matrix of the other columns, with the orbits eliminated
    alone: Floats  # (s,): its diagonal before they were
    step_length: float  # the length of the step, in whitened mas
    robust_weight: Floats  # (m,)
    residual: Floats  # (m,), in mas, after the step

    def own_roots(self) -> Floats:
        """(bodies, 6, 6): times its transpose, each is the cofactor of one body's state."""
        return _square(self.root.reshape(len(self.root) // 6, 6, -1))


@dataclass(frozen=True)
class Held:
    """A constraint, as it falls on one body."""

    precise: Mask  # (m,)
    rank: int
    basis: Floats  # (6, 6): the state's derivatives by dimensionless elements


@dataclass(frozen=True)
class OrbitProblem:
    system: Floats  # (m, u + s), in mas
    unknowns: int  # u
    covariance: Covariance
    held: Held | None = None

    def solve(
        self, robust_weight: Floats, rejection: Rejection, sigma0: float | None, readmit: bool
    ) -> OrbitFit | None:
        """One round of rejection, or None if the equations are too weak.

        The equations are fitted with the `robust_weight` of the last round, and then all are judged
        afresh. With `readmit` a rejected one can come back. The first round has no σ₀ to judge by.
        """
        fit = self.fit(robust_weight)
        if fit is None:
            return None
        if sigma0 is None:
            fit = fit if rejection.method == "none" else self._without_gross_errors(fit, None)
            return fit if self._position_error_au(fit) <= LARGEST_POSITION_ERROR_AU else None
        if rejection.method == "none":
            return fit
        if rejection.against == "body":
            sigma0 = self._own_sigma0(fit)
        if rejection.method != "huber":
            fit = self._without_gross_errors(fit, sigma0)

        for _ in range(MOST_REWEIGHTINGS if rejection.method == "huber" else 1):
            robust_weight = rejection.robust_weights(fit.residual, self.covariance, sigma0) * (
                readmit | (fit.robust_weight > 0)
            )
            if np.abs(robust_weight - fit.robust_weight).max() < REWEIGHTING_TOLERANCE:
                break
            fit = self.fit(robust_weight) or fit  # no rejection may leave the orbit undetermined
        return fit

    def fit(self, robust_weight: Floats) -> OrbitFit | None:
        whitened, u = self.covariance.whiten(self.system, robust_weight), self.unknowns
        if (eliminated := _eliminate(whitened, u)) is None:
            return None
        solved, root, rest = eliminated
        if self.held:
            basis = self.held.basis
            estimator = constrained_estimator(
                whitened[:, :u] @ basis, self.held.precise[robust_weight > 0], self.held.rank
            )
            if estimator is None:
                return None
            root = basis @ estimator
            solved = root @ whitened[:, u:]
            rest = whitened[:, u:] - whitened[:, :u] @ solved
        step = solved[:, -1]
        return OrbitFit(
            step=step,
            gain=solved,
            root=root,
            reduced=rest.T @ rest,
            alone=np.einsum("ij,ij->j", whitened[:, u:], whitened[:, u:]),
            step_length=float(np.linalg.norm(whitened[:, :u] @ step)),
            robust_weight=robust_weight,
            residual=self.system[:, -1] - self.system[:, :u] @ step,
        )

    def fitted_variance(self, fit: OrbitFit) -> Floats:
        """The variance that the orbits' errors give each computed value, for σ₀ = 1."""
        return np.sum((self.system[:, : self.unknowns] @ _square(fit.root)) ** 2, axis=1)

    def _misfit(self, fit: OrbitFit) -> Floats:
        """The weighted size of each residual, and 0 for the rejected ones."""
        return np.abs(fit.residual) * (fit.robust_weight > 0) / np.sqrt(self.covariance.variance)

    def _scatter(self, fit: OrbitFit) -> float:
        """An estimate of σ₀ that a few outliers hardly move."""
        return MEDIAN_TO_SIGMA * float(np.median(self._misfit(fit)[fit.robust_weight > 0]))

    def _own_sigma0(self, fit: OrbitFit) -> float:
        freedom = np.count_nonzero(fit.robust_weight) - self.unknowns
        return max(float(np.sqrt(fit.reduced[-1, -1] / freedom)), 1e-3) if freedom > 0 else np.inf

    def _position_error_au(self, fit: OrbitFit) -> float:
        variances = np.sum(fit.root**2, axis=1).reshape(-1, 6)[:, :3].sum(axis=1)
        return max(self._scatter(fit), 1.0) * float(np.sqrt(variances.max(initial=0.0)))

    def _without_gross_errors(self, fit: OrbitFit, sigma0: float | None) -> OrbitFit:
        while True:
            misfit = self._misfit(fit)
            worst = misfit.argmax()
            if sigma0 is None:
                is_gross = abs(fit.residual[worst]) > GROSS_LEAST_MAS and misfit[
                    worst
                ] > GROSS_SCATTERS * self._scatter(fit)
            else:
                is_gross = misfit[worst] > GROSS_SIGMAS * sigma0
            if not is_gross or not (
                better := self.fit(fit.robust_weight * (misfit < 0.9 * misfit[worst]))
            ):
                return fit
            fit = better


def _square(root: Floats) -> Floats:
    """A square root of the same cofactor with no more columns than rows."""
    return np.asarray(np.linalg.qr(root.mT, mode="r")).mT


def _eliminate(whitened: Floats, u: int) -> tuple[Floats, Floats, Floats] | None:
    """By QR: the first u columns' solution for each other one, R⁻¹, and what is left of those."""
    if len(whitened) < u:
        return None
    if u == 0:  # a held orbit needs no equation, so all of them may be rejected
        return whitened[:0], np.empty((0, 0)), whitened
    factored, *_ = lapack.dgeqrf(whitened)
    triangle = np.triu(factored[: whitened.shape[1]])
    own = triangle[:u, :u]
    reciprocal_condition, _ = lapack.dtrcon(own / np.maximum(np.linalg.norm(own, axis=0), 1e-300))
    if not reciprocal_condition > LEAST_RECIPROCAL_CONDITION:
        return None
    inverse, _ = lapack.dtrtri(own)
    return inverse @ triangle[:u, u:], inverse, triangle[u:, u:]
