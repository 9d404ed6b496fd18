"""Carry a target to another catalogue by its dependences, without the measurements.

Dependences are one number for each star, as published, or the (stars, 2, 2) of a reduction. A star
that the new catalogue lacks has NaN for its place. A result holds one place, whose covariance is
the share of the new catalogue alone. docs/science/reduction.md gives the accuracy of each way.
"""

import numpy as np
from numpy.typing import ArrayLike

from archive.base.timescales import Floats
from archive.plates.reduction.inputs import Places, PlateError
from archive.plates.reduction.projection import Plane, direction, directions, ra_dec_deg

RaDec = tuple[float, float]  # degrees

SUM_TOLERANCE = 0.005  # ten dependences rounded to three decimals stay within this


def from_dependences(
    earlier: RaDec, dependences: ArrayLike, old: Places, new: Places, tangent: RaDec | None = None
) -> Places:
    """The earlier place, moved by the weighted shifts of its stars from `old` to `new`.

    A missing star's shift is interpolated from the others. Give the tangent point with 2×2
    dependences, whose axes it defines.
    """
    weights = _normalised(dependences)
    plane = Plane(direction(*(tangent or earlier)))
    before = _standard(plane, directions(old), weights)
    known = np.isfinite(new.ra_deg) & np.isfinite(new.dec_deg)
    filled = Places(
        np.where(known, new.ra_deg, old.ra_deg), np.where(known, new.dec_deg, old.dec_deg)
    )
    shifts = _standard(plane, directions(filled), weights) - before
    if (missing := ~known & _used(weights)).any():
        shifts[missing] = _interpolated(before, shifts, known & _used(weights))[missing]
    standard = plane.project(direction(*earlier)) + np.einsum("nij,nj->i", weights, shifts)
    return _place(plane, standard, weights, new)


def from_dependences_alone(dependences: ArrayLike, new: Places, tangent: RaDec) -> Places:
    """The weighted sum of the stars' standard coordinates, for when their old places are lost.

    The dependences multiply degrees here, not small shifts, so their rounding and the tangent
    point matter, and no star can be spared.
    """
    weights = _normalised(dependences)
    used = _used(weights)
    ra_deg, dec_deg = np.where(used, [new.ra_deg, new.dec_deg], np.reshape(tangent, (2, 1)))
    if missing := np.isnan(ra_deg + dec_deg).sum():
        raise PlateError(
            f"the catalogue lacks {missing} of the {used.sum()} stars, and without their old "
            "places the dependences need them all"
        )
    plane = Plane(direction(*tangent))
    standard = _standard(plane, direction(ra_deg, dec_deg), weights)
    return _place(plane, np.einsum("nij,nj->i", weights, standard), weights, new)


def _used(weights: Floats) -> np.ndarray:
    return np.asarray(weights.any(axis=(1, 2)))


def _normalised(dependences: ArrayLike) -> Floats:
    """As matrices that sum to 1. Rounding errs alike for each star, so they share the excess."""
    weights = np.array(dependences, np.float64)
    if weights.ndim == 1:
        weights = weights[:, None, None] * np.eye(2)
    total, used = weights.sum(axis=0), _used(weights)
    if not np.abs(total - np.eye(2)).max() <= SUM_TOLERANCE:
        raise PlateError(
            f"the dependences sum to {total.trace() / 2:.4f}, not 1: one is missing or mistyped"
        )
    weights[used] -= (total - np.eye(2)) / used.sum()
    return weights


def _standard(plane: Plane, vectors: Floats, weights: Floats) -> Floats:
    used = _used(weights)
    if not plane.holds(vectors[used]).all():
        raise PlateError("a star is far from the plate's centre: check its name")
    return plane.project(np.where(used[:, None], vectors, plane.point))


def _interpolated(standard: Floats, shifts: Floats, known: np.ndarray) -> Floats:
    """The linear field of shifts that fits the known stars, at every star."""
    linear = np.column_stack([standard, np.ones(len(standard))])
    constants, _, rank, _ = np.linalg.lstsq(linear[known], shifts[known])
    if rank < 3:
        raise PlateError(
            f"too few stars: the catalogue has {known.sum()}, and a triangle is needed"
        )
    return linear @ constants


def _place(plane: Plane, standard: Floats, weights: Floats, stars: Places) -> Places:
    target = plane.deproject(standard[None])
    covariance_mas2 = np.zeros((1, 2, 2))
    if stars.covariance_mas2 is not None:
        given = np.isfinite(stars.covariance_mas2).all(axis=(1, 2)) & np.isfinite(stars.ra_deg)
        given &= _used(weights)
        to_plane = plane.jacobians(direction(stars.ra_deg[given], stars.dec_deg[given]))
        partials = np.linalg.inv(plane.jacobians(target)) @ weights[given] @ to_plane
        covariance_mas2 += (partials @ stars.covariance_mas2[given] @ partials.mT).sum(axis=0)
    return Places(*ra_dec_deg(target), covariance_mas2)
