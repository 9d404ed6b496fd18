"""Every image of a reduced exposure on the sky, and whether a catalogued star lies there."""

import math
from functools import cached_property
from typing import Any

import erfa
import numpy as np
from scipy.spatial import KDTree

from archive.base.timescales import Floats, Integers
from archive.base.units import MAS_PER_RAD
from archive.catalogues.lookup import cone
from archive.plates.images import Target, measured_of
from archive.plates.reduction.inputs import magnitudes
from archive.plates.reduction.projection import direction, directions, east_north, unit
from archive.plates.reference_stars import places_at
from archive.plates.solutions import Stored

ARCSEC_PER_RAD = MAS_PER_RAD / 1000
STAR_WITHIN_SIGMA = 4.0
STAR_WITHIN_ARCSEC = 1.0
NEIGHBOURS = 20  # that measure the local density
STARS_FOR_MAGNITUDES = 8


class Survey:
    """Arrays have a row for each image, as the plate lay in its first orientation."""

    def __init__(self, stored: Stored) -> None:
        self.stored, self.measurements = stored, stored.measurements
        self.images, self._found, self.solution = stored.sides[0]
        self.lines, self.xy = self.images.lines, self.images.measured.xy_mm
        self.sky = self.solution.to_sky(self.images.measured)
        self.scale_arcsec = self.solution.model.scale_rad_mm * ARCSEC_PER_RAD
        self.errors_arcsec = np.sqrt(self.solution.variances(self.images.measured)) * ARCSEC_PER_RAD
        self.centre = unit(self.sky.mean(axis=0))
        self.radius_rad = float(erfa.sepp(self.sky, self.centre).max())

    @property
    def reach_deg(self) -> float:
        """How far the images extend from the logbook's centre, or else from their own."""
        row, centre = self.measurements.row, self.centre
        if row.centre_ra_deg is not None:
            centre = direction(row.centre_ra_deg, row.centre_dec_deg)
        return math.degrees(erfa.sepp(self.sky, centre).max())

    @cached_property
    def stars(self) -> np.ndarray:
        """The name of the star at each image, or "". The reduction may have used fewer."""
        ra_deg, dec_deg = np.degrees(erfa.c2s(self.centre))
        where = (ra_deg, dec_deg, math.degrees(self.radius_rad) + 0.01)
        near = cone(self.measurements.connection, self.stored.catalogue, *where, motionless=True)
        names = np.full(len(self.lines), "", object)
        if len(near):
            places = places_at(near, self.measurements.row.tt)
            apart_rad, nearest = KDTree(directions(places)).query(self.sky)
            assert places.covariance_mas2 is not None
            theirs = np.sqrt(places.covariance_mas2.trace(0, 1, 2)[nearest] / 2) / 1000
            within = np.fmax(
                STAR_WITHIN_SIGMA * np.hypot(self.errors_arcsec, theirs), STAR_WITHIN_ARCSEC
            )
            names[:] = np.where(apart_rad * ARCSEC_PER_RAD < within, near.id[nearest], "")
        names[self._found.which] = self._found.stars.id
        return np.array([own or name for own, name in zip(self.images.names, names, strict=True)])

    @property
    def in_fit(self) -> np.ndarray:
        return np.isin(
            np.arange(len(self.lines)), np.array(self._found.which)[self.solution.fit.kept]
        )

    @cached_property
    def mags(self) -> Floats:
        """Rough magnitudes on the catalogue's scale, by a straight line through its stars."""
        own = magnitudes(self.images.measured, len(self.lines))
        if not self.measurements.listed:
            return own
        ours, theirs = own[self._found.which], self._found.stars.mag
        known = np.isfinite(ours + theirs) & self.solution.fit.kept
        if known.sum() < STARS_FOR_MAGNITUDES or not np.ptp(ours[known]):
            return np.full(len(own), np.nan)
        return np.polynomial.Polynomial.fit(ours[known], theirs[known], 1)(own)

    @cached_property
    def unmatched(self) -> Integers:
        """The rows of the images that are no catalogued star."""
        return np.flatnonzero(self.stars == "")

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.sky[self.unmatched])

    def unmatched_near(self, vector: Floats, radius_arcsec: float) -> Integers:
        found = self._tree.query_ball_point(vector, min(radius_arcsec / ARCSEC_PER_RAD, 2))
        return self.unmatched[np.array(sorted(found), int)]

    def density(self, vector: Floats) -> float:
        """Of unmatched images around a place, in each square arcsecond."""
        count, radius_rad = max(len(self.unmatched), 1), self.radius_rad * math.sqrt(2 / math.pi)
        if count > NEIGHBOURS:
            count, radius_rad = NEIGHBOURS, self._tree.query(vector, [NEIGHBOURS])[0][0]
        return count / (math.pi * max(radius_rad * ARCSEC_PER_RAD, 1) ** 2)

    def holds(self, xy: Floats) -> bool:
        """Whether a place is within the part of the plate that was measured."""
        low, high = self.xy.min(axis=0), self.xy.max(axis=0)
        spare = (high - low) / math.sqrt(len(self.xy))
        return bool(((low - spare < xy) & (xy < high + spare)).all())

    def sky_of(self, target: Target) -> tuple[Floats, float]:
        """A target's direction, and the error of measuring it in arcseconds."""
        side = next(s for s in self.stored.sides if s.images.orientation in target.settings)
        image = measured_of([target.settings[side.images.orientation]])
        error_rad = math.sqrt(side.solution.variances(image)[0])
        return side.solution.to_sky(image)[0], error_rad * ARCSEC_PER_RAD

    def plate_at(self, ra_deg: float, dec_deg: float, offsets_arcsec: Any = (0, 0)) -> Floats:
        """x, y of the places that lie so far east and north of one on the sky: (n, 2)."""
        vector = direction(ra_deg, dec_deg)
        steps = np.reshape(offsets_arcsec, (-1, 2)) / ARCSEC_PER_RAD @ east_north(vector)
        return self.solution.to_plate(unit(vector + steps))
