"""A catalogue's stars for each exposure of a series: by name, or matched."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.errors import name_some
from archive.base.timescales import Integers, tt_days
from archive.base.units import J2000_JD, YEAR_D
from archive.catalogues.lookup import Catalogue, cone, identify
from archive.catalogues.stars import RESTING_YEARS, Stars, at_rest, joined, propagate
from archive.plates.exposures import Exposure
from archive.plates.identification.standing import is_accepted
from archive.plates.images import Images, Measurements
from archive.plates.reduction.inputs import Places, PlateError

CENTRE_DOUBT_DEG = 1.5
MOST_STARS = 2000  # of a source list; more would not make the constants any better


class Found(NamedTuple):
    which: list[int]  # indices into the images
    stars: Stars
    warnings: list[str]


class ReferenceStars:
    """Every name in the series is looked up at once. Its methods raise PlateError."""

    def __init__(
        self, connection: Connection, catalogue: Catalogue, exposures: Sequence[Exposure]
    ) -> None:
        self.connection, self.catalogue = connection, catalogue
        names = sorted({image.star for each in exposures for image in each.stars if image.star})
        self._stars, is_found = identify(connection, catalogue, names, motionless=True)
        known = (name for name, found in zip(names, is_found, strict=True) if found)
        self._index = {name: i for i, name in enumerate(known)}

    def named(self, names: Sequence[str | None], tt: Any) -> Found:
        known = [i for i, name in enumerate(names) if name in self._index]
        stars = self._stars.take([self._index[str(names[i])] for i in known])
        usable = _usable(stars, tt)
        found = Found(np.array(known, int)[usable].tolist(), stars.take(usable), [])
        if twice := [id for id, count in Counter(found.stars.id.tolist()).items() if count > 1]:
            raise PlateError(f"two rows are the same star, {twice[0]}")
        if unknown := [name for name in names if name and name not in self._index]:
            found.warnings.append(f"{self.catalogue.name} has no star {name_some(unknown)}")
        if motionless := stars.id[~usable].tolist():
            lacks = f"{self.catalogue.name} has no proper motion for {name_some(motionless)}"
            found.warnings.append(lacks)
        return found

    def on(self, measurements: Measurements, images: Images) -> Found:
        if measurements.listed:
            return self._of_a_list(measurements, images)
        found = self.named(images.names, measurements.row.tt)
        if all(images.names):
            return found
        try:
            return self._with_matches(measurements, images, found)
        except PlateError as error:
            if not found.which:
                raise
            found.warnings.append(f"the stars without names were left out: {error}")
            return found

    def _near(self, centre: tuple[float, float], radius_deg: float, tt: Any) -> Stars:
        near = cone(self.connection, self.catalogue, *centre, min(radius_deg, 90), motionless=True)
        if len(near) and not (usable := _usable(near, tt)).any():
            raise PlateError(
                f"the stars of {self.catalogue.name} there have no proper motions, and their epoch "
                f"is more than {RESTING_YEARS} years from the plate's"
            )
        return near.take(usable) if len(near) else near

    def _with_matches(self, measurements: Measurements, images: Images, named: Found) -> Found:
        from archive.plates.reduction.matching import match_stars

        row, scale, measured = measurements.row, measurements.scale_arcsec, images.measured
        if row.centre_ra_deg is None or scale is None:
            needed = f"its centre and its scale_arcsec_{measurements.unit}"
            raise PlateError(f"to match stars, a plate needs {needed}")
        centre = (row.centre_ra_deg, row.centre_dec_deg)
        half_deg = np.hypot(np.ptp(measured.x_mm), np.ptp(measured.y_mm)) / 2 * scale / 3600
        near = self._near(centre, half_deg + CENTRE_DOUBT_DEG, row.tt)
        index = match_stars(measured, places_at(near, row.tt), centre, scale)

        free = _are_free(measurements, images)
        unnamed = [i for i, name in enumerate(images.names) if not name and free[i]]
        new = [i for i in unnamed if index[i] >= 0 and near.id[index[i]] not in named.stars.id]
        unmatched = [str(images.lines[i]) for i in sorted({*unnamed} - {*new})]
        if unmatched and measurements.unit == "mm":  # on a scan, most sources may be no star
            named.warnings.append(f"no star matches the image on line {name_some(unmatched)}")
        stars = joined([named.stars, near.take(index[new])])
        which = named.which + new
        return Found(sorted(which), stars.take(np.argsort(which)), named.warnings)

    def _of_a_list(self, measurements: Measurements, images: Images) -> Found:
        from archive.plates.guesses import guesses
        from archive.plates.reduction.source_matching import match_sources

        assert images.detections is not None
        brightest, tt = np.argsort(images.detections.mag, kind="stable"), measurements.row.tt
        best_first = brightest[images.detections.are_sound[brightest]]
        failure = PlateError(
            "to match its sources, a plate needs a WCS, or its centre and its "
            f"scale_arcsec_{measurements.unit}"
        )
        for guess in guesses(measurements, images):
            near = self._near(
                guess.centre_deg, math.degrees(guess.radius_rad + guess.doubt_rad), tt
            )
            try:
                index = match_sources(guess, best_first, places_at(near, tt))
            except PlateError as error:
                failure = error
                continue
            matched = best_first[((index >= 0) & _are_free(measurements, images))[best_first]]
            which = np.sort(_evenly(matched, MOST_STARS))
            return Found(which.tolist(), near.take(index[which]), [])
        raise failure


def places_at(stars: Stars, tt: Any, parallax: bool = True) -> Places:
    days = float(tt_days(tt))
    earth_au = erfa.ufunc.epv00(J2000_JD, days)[1]["p"] if parallax else None
    places = propagate(at_rest(stars), J2000_JD + days, earth_au)
    return Places(places.ra_deg, places.dec_deg, places.covariance_mas2, stars.mag)


def _usable(stars: Stars, tt: Any) -> np.ndarray:
    years = (J2000_JD + float(tt_days(tt)) - stars.epoch_jd) / YEAR_D
    return stars.has_motion | (np.abs(years) <= RESTING_YEARS)


def _are_free(measurements: Measurements, images: Images) -> np.ndarray:
    """The images that no curator has taken for a minor planet."""
    taken = [each.line for each in measurements.decisions if is_accepted(each)]
    return ~np.isin(images.lines, taken)


def _evenly(ordered: Integers, most: int) -> Integers:
    """So that the scatter is that of all magnitudes, and not of the brightest stars alone."""
    return ordered[np.linspace(0, len(ordered) - 1, min(most, len(ordered))).astype(int)]
