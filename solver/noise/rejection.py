"""Outliers: the robust weight of each equation, given its residual."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from archive.base.settings import Settings
from solver.arrays import Floats, Integers
from solver.equations.covariance import Covariance

HUBERS_CONSTANT = 1.345  # 95 % efficient for normal errors
CLIPPING_SIGMAS = 3.0


class Rejection(Settings):
    method: Literal["clip", "chi2", "huber", "none"] = Field(
        "clip",
        description="`clip` judges each equation by its own residual, and `chi2` each observation "
        "by its χ². `huber` lowers weights, and rejects nothing.",
    )
    sigmas: float | None = Field(
        None,
        gt=0,
        description="The limit, in units of σ₀. By default it is 3, or 1.345 for `huber`.",
    )
    against: Literal["all", "body"] = Field(
        "all", description="Whose σ₀ sets the limit: that of `all` bodies, or each `body`'s own."
    )

    @model_validator(mode="after")
    def _clipping_ends(self) -> Self:
        if self.method != "huber" and self.limit < 2:  # below about 1.7, σ₀ shrinks without end
            raise ValueError("sigmas must be 2 or more")
        if self.method == "huber" and self.against == "body":
            raise ValueError("Huber's weights need the σ₀ of all bodies")
        return self

    @property
    def limit(self) -> float:
        return self.sigmas or (HUBERS_CONSTANT if self.method == "huber" else CLIPPING_SIGMAS)

    def robust_weights(
        self, residual: Floats, covariance: Covariance, sigma0: Floats | float
    ) -> Floats:
        """The factor on each equation's weight: 0 rejects it.

        `clip` is σ-clipping of each equation alone. `chi2` judges both coordinates of a position
        together, by their Mahalanobis distance. `huber` gives the weights of iteratively
        reweighted least squares for Huber's M-estimator: 1 within the limit, and falling as the
        inverse of the residual beyond it.
        """
        if self.method == "huber":  # normal errors must hardly ever be lowered for the second test
            size = standardised(residual, covariance, min(self.limit / CLIPPING_SIGMAS, 1)) / sigma0
            return self.limit / np.maximum(size, self.limit)
        within = standardised(residual, covariance) / sigma0 <= self.limit
        if self.method == "chi2":
            # A position is kept unless its χ² of two degrees is as unlikely as `limit` sigmas.
            first, chi2 = position_chi2(residual / sigma0, covariance)
            within[first] = within[first + 1] = chi2 <= -2 * math.log(
                max(math.erfc(self.limit / math.sqrt(2)), 1e-300)
            )
        return within.astype(float)

    @property
    def expected_square(self) -> float:
        """The mean of (robust_weight × residual / σ)² for normal errors, where σ₀ allows for it."""
        if self.method != "huber":
            return 1.0
        c, inside = self.limit, math.erf(self.limit / math.sqrt(2))
        return inside + c * c * (1 - inside) - c * math.sqrt(2 / math.pi) * math.exp(-c * c / 2)


def standardised(residual: Floats, covariance: Covariance, share: float = 1.0) -> Floats:
    """The size of each residual, in units of its error.

    An error in the time, or Gaia's across its scan, correlates a position's two coordinates. Each
    then has a large error, which would hide an outlier in the direction that is well measured. So
    each is also judged given the other, and `share` of that size counts if it is the larger.
    """
    sigma = np.sqrt(covariance.variance)
    own = residual / sigma
    size = np.abs(own)
    first = _pairs(covariance)
    if len(first := first[covariance.within_observation[first] != 0]):
        correlation = covariance.within_observation[first] / (sigma[first] * sigma[first + 1])
        scale = share / np.sqrt(np.maximum(1 - correlation**2, 1e-10))
        for one, other in ((first, first + 1), (first + 1, first)):
            size[one] = np.maximum(size[one], np.abs(own[one] - correlation * own[other]) * scale)
    return size


def _pairs(covariance: Covariance) -> Integers:
    """The first equation of each observation that has two."""
    return np.flatnonzero(covariance.observation[:-1] == covariance.observation[1:])


def position_chi2(residual: Floats, covariance: Covariance) -> tuple[np.ndarray, Floats]:
    """The first equation of each observation that has two, and the pair's χ²."""
    first = _pairs(covariance)
    a, b, cross = (
        covariance.variance[first],
        covariance.variance[first + 1],
        covariance.within_observation[first],
    )
    x, y = residual[first], residual[first + 1]
    return first, (b * x * x - 2 * cross * x * y + a * y * y) / np.maximum(
        a * b - cross**2, 1e-10 * a * b
    )
