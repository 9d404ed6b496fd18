"""HEALPix in NESTED order, where a coarse pixel is a range of fine ones: a btree's work."""

import math

import numpy as np
from numpy.typing import NDArray

LEVEL = 12  # pixels of 52″, whose numbers fit 32 bits
PIXEL_RADIUS_RAD = 1.1  # over nside; no corner is further from its pixel's centre than 1.07


def pixels(directions: NDArray[np.float64]) -> NDArray[np.int64]:
    from astropy_healpix import xyz_to_healpix

    return xyz_to_healpix(*directions.T, 2**LEVEL, order="nested")


def cone_ranges(centre: NDArray[np.float64], radius_rad: float) -> tuple[list[int], list[int]]:
    """The first and last pixels of ranges that cover a cone, and somewhat more."""
    from astropy_healpix import healpix_to_xyz

    finest = min(LEVEL, max(0, math.ceil(math.log2(6 / max(radius_rad, 1e-9)))))
    near, coarser = np.arange(12), 0
    for level in range(finest % 3, finest + 1, 3):
        children = 4 ** (level - coarser)
        near = (near[:, None] * children + np.arange(children)).ravel()
        cosines = centre @ np.array(healpix_to_xyz(near, 2**level, order="nested"))
        near = near[cosines >= math.cos(min(math.pi, radius_rad + PIXEL_RADIUS_RAD / 2**level))]
        coarser = level
    gaps = np.diff(near) > 1
    size = 4 ** (LEVEL - finest)
    first, last = near[np.r_[True, gaps]], near[np.r_[gaps, True]]
    return (first * size).tolist(), ((last + 1) * size - 1).tolist()
