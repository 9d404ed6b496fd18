"""A jackknife and a bootstrap over bodies, from their shares of the reduced normal equations.

Linked bodies have one share and count as one body. The weights, the rejections and the priors stay
as they were at the solution. The shares arrive in pieces, and no piece is kept.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isqrt

import numpy as np

from solver.arrays import Floats

# A scatter among fewer bodies than this is itself uncertain by more than a third.
LEAST_BODIES = 5
# A parameter cannot do without a body if its variance would grow by this factor.
MOST_INFLATION = 100.0
# The share of the information that a combination of parameters is taken to keep, at least.
LEAST_REMAINDER = 1e-4
RESAMPLES, SEED = 500, 1
RIDGE = 1e-9  # holds a parameter in a resample that has none of its bodies
ONE_SIGMA_PERCENTILES = (15.87, 84.13)

FEW_BODIES = (
    f"A jackknife error that rests on under {LEAST_BODIES} bodies is widened by Student's t. "
    "It holds the truth two times in three, but a 95 % interval is 2.7 times as wide for four "
    "bodies, and 7 times for two."
)


@dataclass(frozen=True)
class Jackknife:
    changes: Floats  # (bodies, p), when each body is left out; NaN if it cannot be
    effective_bodies: Floats  # how many equal bodies would share each variance as evenly
    prior_variance: Floats  # the part of each formal variance that comes from the priors
    covariance: Floats  # NaN on the diagonal for a parameter that rests on too few bodies

    @property
    def sigma(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


def jackknife(covariance: Floats, shares: Iterable[Floats], few_bodies: bool = False) -> Jackknife:
    """Each piece of `shares` has a row for each body, packed as in `run_orbit.reduced`.

    With `few_bodies`, a parameter that rests on too few gets a widened error in place of none.
    """
    sigma = np.sqrt(covariance.diagonal())
    root = sigma[:, None] * np.linalg.cholesky(covariance / np.outer(sigma, sigma))
    pieces: list[Floats] = [np.empty((0, len(sigma)))]
    total, squares = np.zeros((2, len(sigma)))
    of_priors = np.eye(len(sigma))  # their share of the normal matrix is what the bodies leave
    for packed in shares:
        normal, right = _unpacked(packed)
        whitened = root.T @ normal @ root  # in units where the whole normal matrix is 1
        pieces.append(_without_each(whitened, right @ root, root))
        of_priors -= whitened.sum(axis=0)
        part = np.sum(root @ whitened * root, axis=2) / sigma**2  # of each formal variance
        total, squares = total + part.sum(axis=0), squares + np.sum(part**2, axis=0)

    changes = np.concatenate(pieces)
    n = max(len(changes), 1)
    effective = total**2 / np.maximum(squares, np.finfo(float).tiny)
    from_priors = np.maximum(1 - total, 0) * sigma**2
    spread = changes - changes.sum(axis=0) / n
    variance = (n - 1) / n * np.sum(spread**2, axis=0) + from_priors
    enough = effective.round() >= LEAST_BODIES
    known = (enough | (few_bodies and n > 1)) & ~np.isnan(variance)
    spread = np.nan_to_num(spread)
    scatter = ((n - 1) / n * spread.T @ spread + root @ of_priors @ root.T) * np.outer(known, known)
    np.fill_diagonal(scatter, np.where(known, variance, np.nan))
    if (few := known & ~enough).any():
        wanted = _widened(variance, sigma**2, from_priors, effective)
        factor = np.sqrt(np.where(few, wanted / np.maximum(variance, np.finfo(float).tiny), 1.0))
        scatter *= np.outer(factor, factor)
        scatter[few, few] = wanted[few]
    return Jackknife(changes, effective, from_priors, scatter)


def _widened(variance: Floats, formal: Floats, from_priors: Floats, effective: Floats) -> Floats:
    """A variance whose root holds the truth two times in three, though it is from few bodies.

    A scatter among n bodies has n − 1 degrees of freedom, so an error divided by it follows
    Student's t. Its 68 % interval is 1.20 times the normal law's for four bodies, and 1.84 times
    for two. A few bodies can also agree by chance, so the formal variance is taken if it is larger.
    """
    from scipy.special import stdtrit

    factor = stdtrit(np.maximum(effective - 1, 1), ONE_SIGMA_PERCENTILES[1] / 100)
    return factor**2 * (np.maximum(variance, formal) - from_priors) + from_priors


def bootstrap(covariance: Floats, shares: Iterable[Floats], left_out: Jackknife) -> Floats:
    """Half the central 68 % of the solutions from bodies drawn with replacement.

    That is robust against the few resamples that hardly determine a parameter. It is NaN where the
    jackknife has no error, or a widened one.
    """
    too_few = np.isnan(left_out.sigma) | (left_out.effective_bodies.round() < LEAST_BODIES)
    if too_few.all():
        return np.full(len(too_few), np.nan)
    resampled, total = _resampled(shares, len(left_out.changes))
    [normal], [right] = _unpacked(total[None])
    sigma = np.sqrt(covariance.diagonal())
    whole = np.linalg.inv(covariance / np.outer(sigma, sigma)).diagonal() / sigma**2
    priors = np.diag(np.maximum(whole - normal.diagonal(), RIDGE * whole))

    def change(packed: Floats) -> Floats:
        [drawn], [drawn_right] = _unpacked(packed[None])
        # At the solution the priors' right-hand side balances that of all the bodies.
        scaled = (drawn + priors) * np.outer(sigma, sigma)
        return sigma * np.linalg.solve(scaled, sigma * (drawn_right - right))

    low, high = np.percentile([change(each) for each in resampled], ONE_SIGMA_PERCENTILES, axis=0)
    errors = np.sqrt(((high - low) / 2) ** 2 + left_out.prior_variance)
    return np.where(too_few, np.nan, errors)


def _without_each(whitened: Floats, right: Floats, root: Floats) -> Floats:
    remainder = np.eye(len(root)) - whitened
    changes = np.empty_like(right)
    light = np.trace(whitened, axis1=1, axis2=2) < 0.5  # so that nothing can rest on them
    changes[light] = -np.linalg.solve(remainder[light], right[light, :, None])[..., 0] @ root.T
    for i in np.flatnonzero(~light):
        left, axes = np.linalg.eigh(remainder[i])
        left, directions = np.maximum(left, LEAST_REMAINDER), root @ axes
        lost = directions**2 @ (1 / left) > MOST_INFLATION * np.sum(root**2, axis=1)
        changes[i] = np.where(lost, np.nan, -directions @ (right[i] @ axes / left))
    return changes


def _resampled(shares: Iterable[Floats], bodies: int) -> tuple[Floats, Floats]:
    """The sum of the shares in each resample, and their plain sum."""
    random = np.random.default_rng(SEED)
    draws_left, sums = np.full(RESAMPLES, bodies), None
    for packed in shares:
        size = len(packed)
        draws = random.binomial(draws_left, size / bodies)  # those that fall in this piece
        draws_left, bodies = draws_left - draws, bodies - size
        times = [np.bincount(random.integers(size, size=n), minlength=size) for n in draws]
        piece = np.array([*times, np.ones(size)]) @ packed
        sums = piece if sums is None else np.add(sums, piece, out=sums)
    assert sums is not None
    return sums[:-1], sums[-1]


def _unpacked(packed: Floats) -> tuple[Floats, Floats]:
    """Normal matrices and right-hand sides."""
    size = isqrt(2 * packed.shape[1])
    upper = np.triu(np.ones((size, size), bool))
    full = np.empty((len(packed), size, size))
    full[:, upper] = full.mT[:, upper] = packed
    return full[:, :-1, :-1], full[:, :-1, -1]
