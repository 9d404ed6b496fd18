"""Tell which catalogue star each source of a scan or a frame is.

Such a list has thousands of sources, many of which are no catalogued star. A few bright ones are
matched first: by their common offset from where a WCS puts them, or else by their pattern. A
polynomial through those then matches the rest, and is fitted again as they grow in number.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import pdtrc

from archive.base.timescales import Integers
from archive.plates.reduction.inputs import Places, PlateError
from archive.plates.reduction.matching import (
    ARCSEC_RAD,
    CLOSE_RAD,
    DISTORTION,
    FALSE_MATCH_CHANCE,
    FEWEST_STARS,
    PROBES,
    Points,
    as_xy,
    brightest_first,
    search_pattern,
    unique,
)

VOTERS = (300, 1500)  # how many of the brightest sources, and stars, vote on a WCS's offset
# How far the centre may be out, as a share of the field's radius, and how many of the brightest
# stars are then tried.
SEARCHES = ((0.3, 60), (0.3, 250), (math.inf, 250), (math.inf, 700))
STARS_PER_SOURCE = 3  # fainter stars than these are not on the plate
PASSES = 8
WITHIN_SIGMA = 5.0


@dataclass(frozen=True)
class Guess:
    """Roughly where a list's sources lie."""

    centre_deg: tuple[float, float]
    points: Points  # ξ + iη of each source about that centre, in radians
    is_oriented: bool  # or else they may be turned by any angle, and mirrored
    doubt_rad: float  # of the centre

    @property
    def radius_rad(self) -> float:
        """Of the whole field, but for a stray source."""
        return float(np.quantile(np.abs(self.points), 0.995))


def match_sources(guess: Guess, best_first: Integers, places: Places) -> Integers:
    """For each source its index in `places`, or −1. Raises PlateError.

    `best_first` lists the sources that look like stars, from the brightest.
    """
    points, radius_rad = guess.points, guess.radius_rad
    near, stars = brightest_first(places, guess.centre_deg, radius_rad + guess.doubt_rad)
    tolerance_rad = max(DISTORTION * radius_rad, 2 * CLOSE_RAD)
    seeds = None
    if min(len(stars), len(best_first)) >= FEWEST_STARS:
        if guess.is_oriented:
            seeds = _by_offset(points, best_first, stars, radius_rad, tolerance_rad)
        seeds = seeds or _by_pattern(points, best_first, stars, radius_rad, tolerance_rad)
    if seeds is None:
        raise PlateError(
            f"the {len(points):,} sources match no pattern among the catalogue's {len(stars):,} "
            "stars there: check the centre, the scale, and that the catalogue covers the field"
        )
    index = _grow(points, stars, *seeds, tolerance_rad)
    return np.where(index < 0, -1, near[index])


def _by_offset(
    points: Points, best_first: Integers, stars: Points, radius_rad: float, tolerance_rad: float
) -> tuple[Integers, Integers] | None:
    """The pairs of a source and a star whose offsets agree more often than chance allows."""
    reach_rad = max(radius_rad / 4, 15 * tolerance_rad)
    ours = best_first[: VOTERS[0]]
    theirs = np.flatnonzero(np.abs(stars) < radius_rad + reach_rad)[: VOTERS[1]]
    found = KDTree(as_xy(points[ours])).sparse_distance_matrix(
        KDTree(as_xy(stars[theirs])), reach_rad, output_type="ndarray"
    )
    if len(found) < FEWEST_STARS:
        return None
    ours, theirs = ours[found["i"]], theirs[found["j"]]
    tree = KDTree(offsets := as_xy(stars[theirs] - points[ours]))
    peak = offsets[tree.query_ball_point(offsets, tolerance_rad, return_length=True).argmax()]
    agreeing, around = (tree.query_ball_point(peak, n * tolerance_rad) for n in (1, 6))
    expected = max(
        (len(around) - len(agreeing)) / 35, len(found) * (tolerance_rad / reach_rad) ** 2
    )
    votes = len(set(ours[agreeing]))
    if votes < FEWEST_STARS or len(found) * pdtrc(votes - 2, expected) > FALSE_MATCH_CHANCE:
        return None
    return ours[agreeing], theirs[agreeing]


def _by_pattern(
    points: Points, best_first: Integers, stars: Points, radius_rad: float, tolerance_rad: float
) -> tuple[Integers, Integers] | None:
    """The middle of the field is tried first: the edge of a plate has labels, and poor images."""
    for doubt, depth in SEARCHES:
        for share in (0.55, 1.0):
            reach_rad = share * radius_rad
            probes = best_first[np.abs(points[best_first]) < reach_rad][:PROBES]
            tried = np.flatnonzero(np.abs(stars) < reach_rad + doubt * radius_rad)[:depth]
            if min(len(probes), len(tried)) < FEWEST_STARS:
                continue
            found = search_pattern(points[probes], stars[tried], reach_rad, tolerance_rad)
            if found is not None:
                return probes[found >= 0], tried[found[found >= 0]]
    return None


def _grow(
    points: Points, stars: Points, ours: Integers, theirs: Integers, tolerance_rad: float
) -> Integers:
    scaled = (points - points.mean()) / points.std()
    laid, _ = _laid_on(scaled, ours, stars[theirs])
    low, high = (bound(as_xy(laid), axis=0) for bound in (np.min, np.max))
    inside = ((low - tolerance_rad < as_xy(stars)) & (as_xy(stars) < high + tolerance_rad)).all(1)
    inside[np.cumsum(inside) > max(STARS_PER_SOURCE * len(points), VOTERS[1])] = False
    inside[theirs] = True
    on_plate = np.flatnonzero(inside)
    tree = KDTree(as_xy(stars[on_plate]))
    for _ in range(PASSES):
        laid, sigma_rad = _laid_on(scaled, ours, stars[theirs])
        within_rad = min(max(WITHIN_SIGMA * sigma_rad, CLOSE_RAD), tolerance_rad)
        distances, nearest = tree.query(as_xy(laid), 2, distance_upper_bound=within_rad)
        alone = np.isfinite(distances[:, 0]) & np.isinf(distances[:, 1])
        index = unique(np.where(alone, on_plate[nearest[:, 0] % len(on_plate)], -1))
        before, ours = ours, np.flatnonzero(index >= 0)
        if len(ours) < FEWEST_STARS:
            raise PlateError("too few of the sources match a star beyond doubt")
        theirs = index[ours]
        if np.array_equal(before, ours):
            break
    return index


def _laid_on(scaled: Points, ours: Integers, stars: Points) -> tuple[Points, float]:
    """Every source by a polynomial through the pairs, and their scatter in one coordinate."""
    degree = 1 + (len(ours) >= 25) + (len(ours) >= 60)
    x, y = scaled.real, scaled.imag
    design = np.column_stack(
        [x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)]
    )
    kept = np.ones(len(ours), bool)
    for _ in range(4):
        constants = np.linalg.lstsq(design[ours[kept]], as_xy(stars[kept]))[0]
        missed = np.hypot(*(design[ours] @ constants - as_xy(stars)).T)
        sigma_rad = float(np.median(missed)) / math.sqrt(2 * math.log(2))
        kept = missed <= max(3.5 * sigma_rad, 0.01 * ARCSEC_RAD)
    return design @ constants @ np.array([1, 1j]), sigma_rad
