"""Roughly where on the sky an exposure's images lie, before any star is matched."""

import math
from collections.abc import Iterator

import numpy as np

from archive.plates.images import Images, Measurements
from archive.plates.reduction.matching import ARCSEC_RAD, CENTRE_TOLERANCE_RAD
from archive.plates.reduction.projection import Plane, ra_dec_deg
from archive.plates.reduction.source_matching import Guess
from archive.plates.scans.headers import by_wcs

LEAST_DOUBT_RAD = math.radians(0.25)
MARGIN = 1.1  # on a field's radius, for a centre that is a little out


def guesses(measurements: Measurements, images: Images) -> Iterator[Guess]:
    """By the WCS, and then by the logbook. Without a scale, the images span the field's size."""
    row, xy = measurements.row, images.measured.xy_mm
    low, high = np.quantile(xy, [0.002, 0.998], axis=0)
    middle = (low + high) / 2
    if measurements.listed and measurements.listed.wcs:
        vectors = by_wcs(measurements.listed.wcs, *np.vstack([xy, middle]).T)
        ra_deg, dec_deg = map(float, ra_dec_deg(vectors[-1]))
        points = Plane(vectors[-1]).project(vectors[:-1]) @ np.array([1, 1j])
        yield Guess((ra_deg, dec_deg), points, True, _doubt_rad(points))
    scale_arcsec = measurements.scale_arcsec
    if not scale_arcsec and row.width_deg and (high > low).any():
        scale_arcsec = max(row.width_deg, row.height_deg or 0) * 3600 / (high - low).max()
    if scale_arcsec and row.centre_ra_deg is not None:
        points = (xy - middle) @ np.array([1, 1j]) * scale_arcsec * ARCSEC_RAD
        yield Guess((row.centre_ra_deg, row.centre_dec_deg), points, False, _doubt_rad(points))


def field_of(measurements: Measurements) -> tuple[float, float, float] | None:
    """A cone that holds the exposure, as RA, Dec and radius in degrees; or None if unknown."""
    row = measurements.row
    has_wcs = measurements.listed and measurements.listed.wcs
    if row.centre_ra_deg is not None and row.width_deg and not has_wcs:
        radius_deg = math.hypot(row.width_deg, row.height_deg or row.width_deg) / 2
        return row.centre_ra_deg, row.centre_dec_deg, MARGIN * radius_deg
    if measurements.exist and row.basis != "dependences":
        for guess in guesses(measurements, measurements.sides()[0]):
            return *guess.centre_deg, MARGIN * math.degrees(np.abs(guess.points).max())
    return None


def _doubt_rad(points: np.ndarray) -> float:
    return float(np.clip(2 * np.abs(points).max(), LEAST_DOUBT_RAD, CENTRE_TOLERANCE_RAD))
