"""How well an image was measured, and so how much each star counts in the fit.

A star's variance has three parts: its catalogue's, that which its source list states, and one that
is common to the plate. The last is the measuring error, as stated or as the stars' scatter shows.
"""

from dataclasses import dataclass

import numpy as np

from archive.base.timescales import Floats
from archive.plates.reduction.fitting import Fit

LEAST_SHARE = 0.1  # of the scatter, which is put down to measuring whatever else explains it
CHANCE_OF_SCATTER = 0.01  # a scatter as unlikely as this overrules a stated measuring error
STARS_TO_SCALE_ERRORS = 50


@dataclass(frozen=True)
class Noise:
    """Variances of one coordinate, in rad²."""

    common: float
    factor: float = 1.0  # on the variances that a source list states, which count photons alone
    overrules: bool = False  # the scatter was too large for the error that the sheet states

    def of(self, stated: Floats) -> Floats:
        return self.common + self.factor * stated


def noise_of(fit: Fit, of_catalogue: Floats, stated: Floats, error_rad: float | None) -> Noise:
    """`of_catalogue` has a covariance (2, 2) for each star, and `stated` a variance.

    The weighted sum of squares is expected to be Σ w tr(F V), where F is a star's block of the
    matrix that gives the residuals and V its covariance. That is solved for the common variance.
    """
    factor = _factor(fit, of_catalogue, stated)
    known = of_catalogue + factor * stated[:, None, None] * np.eye(2)
    freedom = fit.freedom * (fit.weights * fit.kept)[:, None, None]
    explained, per_variance = float((freedom * known).sum()), float(freedom.trace(0, 1, 2).sum())
    if error_rad and not _is_too_large(fit, explained + error_rad**2 * per_variance):
        return Noise(error_rad**2, factor)
    unexplained = max(fit.sum_of_squares - explained, LEAST_SHARE * fit.sum_of_squares)
    return Noise(unexplained / per_variance, factor, overrules=bool(error_rad))


def weights_of(variances: Floats) -> Floats:
    """1 for the median star."""
    return np.median(variances) / variances


def _is_too_large(fit: Fit, expected: float) -> bool:
    """A χ² test of the sum of squares."""
    if not fit.degrees_of_freedom or fit.sum_of_squares <= expected:
        return False
    from scipy.special import chdtrc

    chi2 = fit.degrees_of_freedom * fit.sum_of_squares / expected
    return bool(chdtrc(fit.degrees_of_freedom, chi2) < CHANCE_OF_SCATTER)


def _factor(fit: Fit, of_catalogue: Floats, stated: Floats) -> float:
    """The slope of the squared residuals against the stated variances, but at least 1."""
    kept = fit.kept & (stated > 0)
    if kept.sum() < STARS_TO_SCALE_ERRORS or np.ptp(stated[kept]) < np.median(stated[kept]):
        return 1.0
    squares = (fit.residuals[kept] ** 2).mean(axis=1) - of_catalogue[kept].trace(0, 1, 2) / 2
    unit = stated[kept].mean()
    slope, _ = np.polyfit(stated[kept] / unit, squares / unit, 1, w=fit.weights[kept])
    return max(float(slope), 1.0)
