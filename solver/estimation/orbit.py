"""One body's orbit: fit it with the shared parameters held, reject outliers, and eliminate it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from solver.arrays import Floats, Mask
from solver.spec import Rejection

UNKNOWNS = 6

# An orbit is undetermined if its scaled equations are this close to singular, or if its position
# is so uncertain that no linear correction to it means anything.
LEAST_RECIPROCAL_CONDITION = 1e-10
LARGEST_POSITION_ERROR_AU = 0.05

MEDIAN_TO_SIGMA = 1.4826  # for the absolute values of normal errors

# A gross error drags the good equations over the limit with it, so such errors go first, worst
# first. Gross is this many σ₀; before there is a σ₀, it is far outside the body's own scatter.
GROSS_SIGMAS = 30.0
GROSS_SCATTERS, GROSS_LEAST_MAS = 6.0, 1000.0


@dataclass(frozen=True)
class OrbitFit:
    step: Floats  # (6,): the correction to the state if the shared parameters stay
    gain: Floats  # (6, p): less this times their correction
    root: Floats  # (6, 6): the triangular factor of the orbit's normal matrix
    reduced: Floats  # (p + 1, p + 1): the normal matrix of [shared, residual], orbit eliminated
    kept: Mask
    misfit: Floats  # the size of each whitened residual after the step

    @property
    def cofactor(self) -> Floats:
        inverse, _ = lapack.dtrtri(self.root)
        return inverse @ inverse.T

    @property
    def scatter(self) -> float:
        """An estimate of the error of unit weight that a few outliers hardly move."""
        return MEDIAN_TO_SIGMA * float(np.median(self.misfit[self.kept]))


def fit_orbit(
    system: Floats, kept: Mask, rejection: Rejection, sigma0: float | None
) -> OrbitFit | None:
    """Fit whitened equations [by_orbit, by_parameter, residual]. None if they are too weak.

    This is one round of clipping: the equations that were `kept` are fitted, and then all of them
    are judged afresh, so a rejected one can come back.
    """
    fit = _fit(system, kept)
    if fit and rejection.method == "clip":
        fit = _without_gross_errors(system, fit, sigma0)
        if sigma0 is not None:
            fit = _clipped(system, fit, rejection.sigmas * sigma0)
    if fit and sigma0 is None:
        position_error = max(fit.scatter, 1.0) * np.sqrt(np.trace(fit.cofactor[:3, :3]))
        return fit if position_error <= LARGEST_POSITION_ERROR_AU else None
    return fit


def _without_gross_errors(system: Floats, fit: OrbitFit, sigma0: float | None) -> OrbitFit:
    while True:
        worst = fit.misfit[fit.kept].max()
        gross = (
            GROSS_SIGMAS * sigma0 if sigma0 else max(GROSS_SCATTERS * fit.scatter, GROSS_LEAST_MAS)
        )
        if worst <= gross or not (better := _fit(system, fit.kept & (fit.misfit < 0.9 * worst))):
            return fit
        fit = better


def _clipped(system: Floats, fit: OrbitFit, limit: float) -> OrbitFit:
    """If clipping would leave the orbit undetermined, nothing changes."""
    within = fit.misfit <= limit
    return fit if np.array_equal(within, fit.kept) else _fit(system, within) or fit


def _fit(system: Floats, kept: Mask) -> OrbitFit | None:
    triangle = _triangle(system[kept])
    if triangle is None:
        return None
    root, rest = triangle[:UNKNOWNS, :UNKNOWNS], triangle[UNKNOWNS:, UNKNOWNS:]
    solved, _ = lapack.dtrtrs(root, triangle[:UNKNOWNS, UNKNOWNS:])
    misfit = np.abs(system[:, -1] - system[:, :UNKNOWNS] @ solved[:, -1])
    return OrbitFit(solved[:, -1], solved[:, :-1], root, rest.T @ rest, kept, misfit)


def _triangle(system: Floats) -> Floats | None:
    """R of the QR factorisation, unless the orbit's columns are nearly dependent."""
    if len(system) < UNKNOWNS:
        return None
    factored, *_ = lapack.dgeqrf(system)
    triangle = np.triu(factored[: system.shape[1]])
    root = triangle[:UNKNOWNS, :UNKNOWNS]
    reciprocal_condition, _ = lapack.dtrcon(root / np.linalg.norm(root, axis=0))
    return triangle if reciprocal_condition > LEAST_RECIPROCAL_CONDITION else None
