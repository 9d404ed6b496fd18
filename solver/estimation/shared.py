"""The small system that is left for the shared parameters once the orbits are eliminated."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask

# A parameter is undetermined if the orbits and the earlier parameters leave it less than this share
# of the information that it would have alone, or if the earlier parameters leave it less than its
# `least_distinction` of what the orbits did.
LEAST_INFORMATION = 1e-11


@dataclass(frozen=True)
class SharedFit:
    step: Floats
    cofactor: Floats  # the covariance for σ₀ = 1
    sum_of_squares: float  # of the observations, after the step
    per_clock_second: Floats  # the change of each value if every epoch were one second later
    touched: Mask  # the parameters that any equation depends on
    free: Mask  # those that were fitted; the others are held at their nominal values
    aliases: Floats  # [i, j]: how much of held parameter j the fitted parameter i takes up


def fit_shared(
    reduced: Floats,
    alone: Floats,
    departures: Floats,
    prior_weights: Floats,
    least_distinction: Floats,
) -> SharedFit:
    """Solve `Totals.reduced`, for parameters that stand `departures` from their nominal values.

    A prior is one more equation, which says that its parameter has the nominal value. Where the
    normal matrix is singular, the later of the parameters that the data cannot tell apart is held
    at its nominal value, and the alias matrix says which of the others absorb it.
    """
    p = len(departures)
    data, clock, right, total = reduced[:p, :p], reduced[:p, -2], reduced[:p, -1], reduced[-1, -1]
    normal, touched = data + np.diag(prior_weights), alone[:p] > 0
    free = _distinct(normal, alone[:p], least_distinction) & touched

    scale = np.sqrt(normal.diagonal()[free])
    cofactor, both = np.zeros((p, p)), np.ix_(free, free)
    cofactor[both] = np.linalg.inv(normal[both] / np.outer(scale, scale)) / np.outer(scale, scale)
    step = np.where(free, 0.0, -departures)
    step += cofactor @ (right - prior_weights * departures - normal @ step)
    left = total - 2 * step @ right + step @ data @ step
    return SharedFit(
        step, cofactor, max(left, 0.0), -cofactor @ clock, touched, free, cofactor @ normal * ~free
    )


def _distinct(normal: Floats, alone: Floats, least_distinction: Floats) -> Mask:
    """Which parameters the data can tell from all the earlier ones: Gaussian elimination."""
    left, distinct = normal.copy(), np.zeros(len(normal), bool)
    for j in range(len(normal)):
        if left[j, j] > max(LEAST_INFORMATION * alone[j], least_distinction[j] * normal[j, j]):
            distinct[j] = True
            left -= np.outer(left[j], left[j] / left[j, j])
    return distinct
