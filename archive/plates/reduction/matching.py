"""Tell which catalogue star each measured image is, from a rough centre and scale.

Two images laid on two stars fix the plate's position, rotation and scale. Such a guess is
believed only if the other images then fall closer to stars than chance could bring them.
Points are complex numbers here, so that a guess is one multiplication and one sum.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from archive.base.timescales import Floats, Integers
from archive.plates.reduction import models
from archive.plates.reduction.fitting import fit_rejecting
from archive.plates.reduction.inputs import Measured, Method, Places, PlateError, magnitudes
from archive.plates.reduction.projection import Plane, direction, directions

Points = NDArray[np.complex128]

ARCSEC_RAD = math.radians(1 / 3600)
SCALE_TOLERANCE = 0.06
CENTRE_TOLERANCE_RAD = math.radians(1.5)
DISTORTION = 0.003  # what tilt and refraction may move an image, as a share of the field's radius
CLOSE_RAD = 2 * ARCSEC_RAD  # an image this near a star may always be that star
FALSE_MATCH_CHANCE = 1e-6
FEWEST_STARS = 5
DEPTHS = (60, 300, 1500)  # how many of the brightest stars are tried, in turn
PROBES = 24  # the brightest images, which test a guess
ANCHORS = 6  # the brightest images, whose pairs make the guesses
NEIGHBOURS = 6  # the stars that measure the local density


def match_stars(
    measured: Measured, places: Places, centre_deg: tuple[float, float], scale_arcsec_mm: float
) -> Integers:
    """For each image its index in `places`, or −1 if it has no star or more than one.

    `places` should reach 1.5° beyond the plate's corners. Raises PlateError.
    """
    if not 0 < scale_arcsec_mm < math.inf:
        raise PlateError(f"the scale must be positive, not {scale_arcsec_mm}″/mm")
    if (count := len(measured.x_mm)) < FEWEST_STARS:
        raise PlateError(f"too few stars to match: {count}; name them, or measure {FEWEST_STARS}")
    images = measured.xy_mm @ np.array([1, 1j]) * scale_arcsec_mm * ARCSEC_RAD
    images -= np.median(images.real) + 1j * np.median(images.imag)
    radius_rad = float(np.quantile(np.abs(images), 0.9))
    tolerance_rad = max(DISTORTION * radius_rad, 2 * CLOSE_RAD)
    probes = np.argsort(magnitudes(measured, count), kind="stable")[:PROBES]

    near, stars = brightest_first(places, centre_deg, 2 * radius_rad + CENTRE_TOLERANCE_RAD)
    for depth in DEPTHS if len(stars) >= FEWEST_STARS else ():
        found = search_pattern(images[probes], stars[:depth], radius_rad, tolerance_rad)
        if found is not None:
            index = np.full(count, -1)
            index[probes] = found
            index = _refine(images, stars, index, tolerance_rad)
            return np.where(index < 0, -1, near[index])
        if depth >= len(stars):
            break
    raise PlateError(
        f"the {count} measured stars match no pattern among the catalogue's {len(stars)} there: "
        "check the centre and the scale, or name the stars"
    )


def brightest_first(
    places: Places, centre_deg: tuple[float, float], radius_rad: float
) -> tuple[Integers, Points]:
    plane, vectors = Plane(direction(*centre_deg)), directions(places)
    near = np.flatnonzero(plane.holds(vectors) & (vectors @ plane.point > math.cos(radius_rad)))
    near = near[np.argsort(magnitudes(places, len(vectors))[near], kind="stable")]
    return near, plane.project(vectors[near]) @ np.array([1, 1j])


def as_xy(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def search_pattern(
    images: Points, stars: Points, radius_rad: float, tolerance_rad: float
) -> Integers | None:
    """Each image's star by the first guess that chance cannot explain."""
    tree = KDTree(as_xy(stars))
    lengths = np.abs(stars[:, None] - stars)
    pairs = list(_anchor_pairs(images, radius_rad))
    for (one, other), side in itertools.product(pairs, (images, images.conj())):
        length = abs(side[other] - side[one])
        first, second = np.nonzero(np.abs(lengths - length) < SCALE_TOLERANCE * length)
        factor = (stars[second] - stars[first]) / (side[other] - side[one])
        middle = stars[first] - factor * side[one]
        possible = np.abs(middle) < CENTRE_TOLERANCE_RAD + radius_rad / 2
        if not possible.any():
            continue
        laid = as_xy(middle[possible, None] + factor[possible, None] * side)
        distances, index = tree.query(laid, distance_upper_bound=tolerance_rad)
        best = np.minimum(distances, tolerance_rad).sum(axis=1).argmin()
        found = unique(np.where(np.isfinite(distances[best]), index[best], -1))
        witnesses = (found >= 0) & ~np.isin(np.arange(len(side)), (one, other))
        guesses = len(laid) * 2 * len(pairs) * len(DEPTHS)
        if guesses * _chance(tree, laid[best, witnesses], len(side) - 2) < FALSE_MATCH_CHANCE:
            return found
    return None


def _anchor_pairs(images: Points, radius_rad: float) -> Iterator[tuple[int, int]]:
    """Pairs long enough to fix a rotation: all among the brightest, then a chain of the rest."""
    brightest = itertools.combinations(range(min(ANCHORS, len(images))), 2)
    rest = itertools.pairwise(range(ANCHORS - 1, len(images)))
    for one, other in itertools.chain(brightest, rest):
        if abs(images[one] - images[other]) > radius_rad / 2:
            yield one, other


def _chance(tree: KDTree, hits: Floats, tried: int) -> float:
    """A bound on the chance that, of `tried` random points, some lie as close to stars as `hits`.

    The density of stars is taken around each hit, so that a cluster is no evidence.
    """
    if len(hits) < FEWEST_STARS - 2:
        return 1.0
    neighbours = min(NEIGHBOURS, tree.n)
    nearest, furthest = tree.query(hits, [1, neighbours])[0].T
    each = np.sort(neighbours * (nearest / np.maximum(furthest, CLOSE_RAD)) ** 2)
    counts = range(FEWEST_STARS - 2, len(hits) + 1)
    return len(counts) * min(math.comb(tried, k) * each[k - 1] ** k for k in counts)


def unique(index: Integers) -> Integers:
    """A star that two images claim goes to neither."""
    return np.where(np.bincount(index + 1)[index + 1] > 1, -1, index)


def _refine(images: Points, stars: Points, index: Integers, tolerance_rad: float) -> Integers:
    """Fit a plate model to the matches, and match again within its scatter."""
    tree, xy = KDTree(as_xy(stars)), as_xy(images)
    linear = np.column_stack([xy, np.ones(len(xy))])
    for _ in range(3):
        known, standard = index >= 0, as_xy(stars[index])
        rough = linear @ np.linalg.lstsq(linear[known], standard[known])[0]
        method = Method(model="tilt" if known.sum() > FEWEST_STARS else "6")
        terms = models.terms(method, xy, rough, np.zeros(2), np.zeros(len(xy)), 1)
        design = models.design(terms, len(xy))
        fit = fit_rejecting(design, standard, known, 3.0, CLOSE_RAD / 3)
        sigma_rad = math.sqrt(fit.sum_of_squares / fit.degrees_of_freedom)
        within_rad = min(max(5 * sigma_rad, CLOSE_RAD), tolerance_rad)
        distances, nearest = tree.query(design @ fit.constants, 2)
        alone = (distances[:, 0] < within_rad) & (distances[:, 1] > within_rad)
        index = unique(np.where(alone, nearest[:, 0], -1))
        if (index >= 0).sum() < FEWEST_STARS:
            raise PlateError("too few of the measured stars match beyond doubt: name the stars")
    return index
