"""One round of judging the equations of some orbits' fits."""

import numpy as np

from solver.arrays import Floats, Mask
from solver.estimation.orbit import OrbitFits
from solver.noise.rejection import Rejection, standardised

# An orbit is undetermined if its position is so uncertain that no linear correction means anything.
# Beyond Jupiter the limit grows, since the geometry changes only in proportion to the distance.
LARGEST_POSITION_ERROR_AU, LARGEST_SHARE_OF_DISTANCE = 0.05, 0.01

MEDIAN_TO_SIGMA = 1.4826  # for the absolute values of normal errors

# A gross error drags the good equations over the limit with it, so such errors go first, worst
# first. Gross is this many σ₀. Before there is a σ₀, it is far outside the body's own scatter,
# and over a least size in the equation's own unit.
GROSS_SIGMAS = 30.0
GROSS_SCATTERS, GROSS_LEAST = 6.0, 1000.0

MOST_REWEIGHTINGS, REWEIGHTING_TOLERANCE = 30, 1e-4


def largest_error_au(states: Floats) -> Floats:
    """Of the positions in heliocentric states (..., 6), if their orbits are to be determined."""
    from_sun_au = np.linalg.norm(states[..., :3], axis=-1)
    return np.maximum(LARGEST_POSITION_ERROR_AU, LARGEST_SHARE_OF_DISTANCE * from_sun_au)


def screen(fits: OrbitFits, rejection: Rejection, positions: Mask, limit_au: Floats) -> None:
    """The first round, which has no σ₀ to judge by. `positions` (u,) are those unknowns.

    Only gross errors go, and then the orbits whose positions the rest leave more uncertain than
    their `limit_au` (g,).
    """
    if rejection.method != "none":
        _reject_gross_errors(fits, None)
    variances = np.sum(fits.root[:, positions] ** 2, axis=2)
    of_bodies = variances.reshape(len(variances), positions.sum() // 3, 3).sum(axis=2)
    error_au, misfit = np.sqrt(of_bodies.max(axis=1, initial=0.0)), _misfit(fits)
    at_most = error_au * np.maximum(MEDIAN_TO_SIGMA * _largest(fits, misfit), 1.0)
    doubtful = fits.determined & (at_most > limit_au)
    error_au *= np.maximum(_scatter(fits, misfit, doubtful), 1.0)
    fits.determined &= error_au <= limit_au


def reweight(fits: OrbitFits, rejection: Rejection, sigma0: float, readmit: bool) -> None:
    """A later round: all equations are judged afresh. With `readmit` a rejected one can return."""
    if rejection.method == "none":
        return
    of_groups = np.full(len(fits.step), sigma0)
    if rejection.against == "body":
        of_groups = _own_sigma0(fits)
    if rejection.method != "huber":
        _reject_gross_errors(fits, of_groups)

    unsettled, of_equations = fits.determined, of_groups[fits.group]
    for _ in range(MOST_REWEIGHTINGS if rejection.method == "huber" else 1):
        weight = rejection.robust_weights(fits.residual, fits.groups.covariance, of_equations)
        weight *= readmit | (fits.robust_weight > 0)
        changed = _largest(fits, np.abs(weight - fits.robust_weight)) >= REWEIGHTING_TOLERANCE
        if not (unsettled := fits.refit(unsettled & changed, weight)).any():
            break


def _reject_gross_errors(fits: OrbitFits, sigma0: Floats | None) -> None:
    suspect = fits.determined
    while suspect.any():
        misfit = _misfit(fits)
        worst = _largest(fits, misfit)
        if sigma0 is None:
            size = _largest(fits, np.abs(fits.residual) * (misfit == worst[fits.group]))
            suspect = suspect & (size > GROSS_LEAST)
            suspect &= worst > GROSS_SCATTERS * _scatter(fits, misfit, suspect)
        else:
            suspect = suspect & (worst > GROSS_SIGMAS * sigma0)
        suspect = fits.refit(suspect, fits.robust_weight * (misfit < 0.9 * worst[fits.group]))


def _misfit(fits: OrbitFits) -> Floats:
    """The size of each residual in units of its error, and 0 for the rejected ones."""
    return standardised(fits.residual, fits.groups.covariance) * (fits.robust_weight > 0)


def _largest(fits: OrbitFits, sizes: Floats) -> Floats:
    """In each group."""
    bounds = fits.groups.bounds
    return np.maximum.reduceat(np.append(sizes, 0.0), bounds[:-1]) * (np.diff(bounds) > 0)


def _scatter(fits: OrbitFits, misfit: Floats, chosen: Mask) -> Floats:
    """For the chosen groups, an estimate of σ₀ that a few outliers hardly move; else 0."""
    scatter = np.zeros(len(chosen))
    for group in np.flatnonzero(chosen):
        rows = slice(*fits.groups.bounds[group : group + 2])
        if len(kept := misfit[rows][fits.robust_weight[rows] > 0]):
            scatter[group] = MEDIAN_TO_SIGMA * np.median(kept)
    return scatter


def _own_sigma0(fits: OrbitFits) -> Floats:
    freedom = np.bincount(fits.group, fits.robust_weight > 0, len(fits.step)) - fits.unknowns
    unjudged = np.full(len(freedom), np.inf)
    variance = np.divide(fits.sum_of_squares(), freedom, out=unjudged, where=freedom > 0)
    return np.maximum(np.sqrt(variance), 1e-3)
