"""The gnomonic projection, on unit vectors so that the poles and 0ʰ need no special case."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from archive.base.timescales import Floats
from archive.plates.reduction.inputs import Places, PlateError

# No plate is this wide: a star further from the centre has been misidentified.
MIN_COSINE = np.cos(np.radians(30.0))


def direction(ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
    if not (np.isfinite(ra_deg).all() and (np.abs(dec_deg) <= 90).all()):
        raise PlateError("a right ascension or declination is missing or out of range")
    return erfa.ufunc.s2c(np.radians(ra_deg), np.radians(dec_deg))


def directions(places: Places) -> Floats:
    return direction(places.ra_deg, places.dec_deg)


def ra_dec_deg(vectors: Floats) -> tuple[Floats, Floats]:
    ra, dec = erfa.ufunc.c2s(vectors)
    return np.degrees(ra) % 360, np.degrees(dec)


def unit(vectors: Floats) -> Floats:
    return erfa.ufunc.pn(vectors)[1]


def east_north(vectors: Floats) -> Floats:
    """The two axes (..., 2, 3) of the sky at each direction."""
    ra, dec = erfa.ufunc.c2s(vectors)
    axes = np.empty((*vectors.shape[:-1], 2, 3))
    axes[..., 0, :] = erfa.ufunc.s2c(ra + np.pi / 2, 0.0)
    axes[..., 1, :] = erfa.ufunc.s2c(ra, dec + np.pi / 2)
    return axes


class Plane:
    """The plane that touches the sky at `point`. Standard coordinates ξ, η are in radians."""

    def __init__(self, point: Floats) -> None:
        self.point = unit(point)
        self.axes = east_north(self.point)

    def holds(self, vectors: Floats) -> np.ndarray:
        return vectors @ self.point > MIN_COSINE

    def project(self, vectors: Floats) -> Floats:
        return vectors @ self.axes.T / (vectors @ self.point)[..., None]

    def deproject(self, standard: Floats) -> Floats:
        return unit(self.point + standard @ self.axes)

    def jacobians(self, vectors: Floats) -> Floats:
        """∂(ξ, η)/∂(α cos δ, δ) at each direction: (n, 2, 2)."""
        gradients = self.axes - self.project(vectors)[..., None] * self.point
        return gradients @ east_north(vectors).mT / (vectors @ self.point)[:, None, None]
