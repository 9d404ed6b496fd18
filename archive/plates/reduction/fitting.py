"""Least squares with a weight for each star, and the rejection of bad stars."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from archive.base.timescales import Floats
from archive.plates.reduction.inputs import PlateError

Flags = NDArray[np.bool_]

LOOK_AHEAD = 3  # so many bad stars are found even where each hides the others
SINGULAR = 1e-7
MANY_STARS = 100  # among more, no star sways the scatter, and all bad ones can go at once


@dataclass(frozen=True)
class Fit:
    kept: Flags
    constants: Floats
    gain: Floats  # ∂constants/∂(ξ, η) of each star: (stars, constants, 2), zero if not kept
    residuals: Floats  # model minus catalogue: (stars, 2), zero if not kept
    freedom: Floats  # each star's block of I − H, where H is the hat matrix: (stars, 2, 2)
    weights: Floats

    @property
    def degrees_of_freedom(self) -> int:
        return 2 * int(self.kept.sum()) - len(self.constants)

    @property
    def sum_of_squares(self) -> float:
        return float(self.weights @ (self.residuals**2).sum(axis=1))


def fit(design: Floats, standard: Floats, kept: Flags, weights: Floats | None = None) -> Fit:
    weights = np.ones(len(kept)) if weights is None else weights
    roots = (np.sqrt(weights) * kept)[:, None, None]
    rows = (design * roots).reshape(standard.size, -1)
    norms = np.maximum(np.sqrt((rows**2).sum(axis=0)), np.finfo(float).tiny)
    left, singular, right = np.linalg.svd(rows / norms, full_matrices=False)
    if singular[-1] < SINGULAR * singular[0]:
        raise PlateError("these stars do not determine the constants: choose a simpler model")
    inverse = (left / singular) @ right / norms
    gain = inverse.reshape(design.shape).mT * roots
    constants = (gain @ standard[..., None]).sum(axis=0)[:, 0]
    residuals = (design @ constants - standard) * kept[:, None]
    return Fit(kept, constants, gain, residuals, np.eye(2) - design @ gain, weights)


def fit_rejecting(
    design: Floats,
    standard: Floats,
    usable: Flags,
    limit_sigma: float,
    noise_rad: float,
    weights: Floats | None = None,
) -> Fit:
    """Drop the worst star again and again, and keep the last fit that was significantly better.

    A star is judged by the scatter of the others (an F test), since among a few stars none can
    be 3σ from a fit that includes it. One within the limit times `noise_rad` always stays.
    """
    best = trial = fit(design, standard, usable, weights)
    chance_limit = math.erfc(limit_sigma / math.sqrt(2))
    most_stars = 2 * usable.sum() / 3
    if limit_sigma and usable.sum() > MANY_STARS:
        return _clipped(best, design, standard, limit_sigma, noise_rad, most_stars)
    ahead = 0
    while limit_sigma and ahead < LOOK_AHEAD and trial.degrees_of_freedom > 2:
        savings = _savings(trial)
        worst = savings.argmax()
        if savings[worst] <= (limit_sigma * noise_rad) ** 2 or trial.kept.sum() <= most_stars:
            break
        share_left = max(1 - savings[worst] / trial.sum_of_squares, 0.0)
        chance = share_left ** (trial.degrees_of_freedom / 2 - 1)
        kept = trial.kept.copy()
        kept[worst] = False
        trial = fit(design, standard, kept, weights)
        # Trimming shrinks the scatter of good stars too, so looking ahead needs more evidence.
        if chance < chance_limit ** (1 + ahead):
            best, ahead = trial, 0
        else:
            ahead += 1
    return best


def _clipped(
    fitted: Fit,
    design: Floats,
    standard: Floats,
    limit_sigma: float,
    noise_rad: float,
    fewest_stars: float,
) -> Fit:
    """The same test among many stars, where the F distribution has become that of χ²."""
    chi2_limit = -2 * math.log(max(math.erfc(limit_sigma / math.sqrt(2)), np.finfo(float).tiny))
    while True:
        savings = _savings(fitted)
        variance = fitted.sum_of_squares / fitted.degrees_of_freedom
        bad = (savings > max(chi2_limit * variance, (limit_sigma * noise_rad) ** 2)).sum()
        if (bad := min(bad, int(fitted.kept.sum() - fewest_stars))) <= 0:
            return fitted
        kept = fitted.kept.copy()
        kept[np.argsort(savings)[-bad:]] = False
        fitted = fit(design, standard, kept, fitted.weights)


def _savings(fitted: Fit) -> Floats:
    """By how much the sum of squares falls without each star: 0 if the fit cannot do without."""
    (a, b), (_, d) = fitted.freedom.transpose(1, 2, 0)
    xi, eta = fitted.residuals.T
    determinant = a * d - b * b
    form = fitted.weights * (d * xi * xi - 2 * b * xi * eta + a * eta * eta)
    return form / np.where(determinant > SINGULAR, determinant, np.inf)
