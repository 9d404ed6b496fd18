"""Joining stars that overlap, as the extracts of two fields do, so that each comes once."""

from collections.abc import Sequence

import erfa
import numpy as np

from archive.base.errors import FrametieError, name_some
from archive.base.units import MAS_PER_RAD
from archive.catalogues.stars import Stars, joined

# Services round a Gaia star differently, and extracts have more columns or fewer.
SAME_GAIA_MAS = 0.5
SAME_GAIA_MAS_YR = 0.02
SAME_OTHERWISE = 1e-6


def not_among(stars: Stars, known: Stars, clash: str) -> np.ndarray:
    """Which of the stars are new. Those that are known must agree, or `clash` is raised."""
    if differing := differing_among(stars, known):
        raise FrametieError(clash.replace("{stars}", name_some(differing, 5)))
    is_new = np.ones(len(stars), bool)
    is_new[np.intersect1d(stars.id, known.id, return_indices=True)[1]] = False
    return is_new


def differing_among(stars: Stars, known: Stars) -> list[str]:
    """The names of those stars that are known, but with other values."""
    _, ours, theirs = np.intersect1d(stars.id, known.id, return_indices=True)
    common = stars.take(ours)
    return list(common.id[~_agree(common, known.take(theirs))].tolist())


def each_once(parts: Sequence[Stars], files: Sequence[str]) -> Stars:
    """The stars of several files."""
    stars = joined(parts)
    _, firsts, which = np.unique(stars.id, return_index=True, return_inverse=True)
    again = np.setdiff1d(np.arange(len(stars)), firsts)
    earlier = firsts[which[again]]
    if len(differing := np.flatnonzero(~_agree(stars.take(again), stars.take(earlier)))):
        rows = [earlier[differing[0]], again[differing[0]]]
        one, other = np.repeat(np.arange(len(parts)), list(map(len, parts)))[rows]
        raise FrametieError(
            f"{stars.id[rows[0]]} is in {files[one]} and in {files[other]}, with other values. "
            "Nothing was loaded."
        )
    return stars.take(np.sort(firsts)) if len(again) else stars


def _agree(a: Stars, b: Stars) -> np.ndarray:
    is_gaia = np.char.startswith(a.id, "Gaia ")

    def near(name: str, within: np.ndarray | float) -> np.ndarray:
        return np.isclose(getattr(a, name), getattr(b, name), 0, within, equal_nan=True)

    apart_mas = erfa.sepp(a.directions, b.directions) * MAS_PER_RAD
    motion = np.where(is_gaia, SAME_GAIA_MAS_YR, SAME_OTHERWISE)
    astrometry = apart_mas <= np.where(is_gaia, SAME_GAIA_MAS, SAME_OTHERWISE)
    astrometry &= near("pm_ra_mas_yr", motion) & near("pm_dec_mas_yr", motion) & near("epoch_jd", 0)
    rest = np.isclose(a.covariance, b.covariance).all(axis=(1, 2))
    for name in ("parallax_mas", "radial_velocity_km_s", "mag"):
        rest &= near(name, SAME_OTHERWISE)
    return astrometry & (is_gaia | rest)
