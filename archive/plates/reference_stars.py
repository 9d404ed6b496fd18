"""A catalogue's stars for each exposure of a series: by name, or matched."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.errors import name_some
from archive.base.timescales import tt_days
from archive.base.units import J2000_JD
from archive.catalogues.lookup import Catalogue, cone, identify
from archive.catalogues.stars import Stars, joined, propagate
from archive.plates.exposures import Exposure
from archive.plates.reduction.inputs import Measured, Places, PlateError

CENTRE_DOUBT_DEG = 1.5


class Found(NamedTuple):
    which: list[int]  # indices into the exposure's stars
    stars: Stars
    warnings: list[str]


class ReferenceStars:
    """Every name in the series is looked up at once."""

    def __init__(
        self, connection: Connection, catalogue: Catalogue, exposures: Sequence[Exposure]
    ) -> None:
        self.connection, self.catalogue = connection, catalogue
        names = sorted({image.star for each in exposures for image in each.stars if image.star})
        self._stars, is_found = identify(connection, catalogue, names)
        known = (name for name, found in zip(names, is_found, strict=True) if found)
        self._index = {name: i for i, name in enumerate(known)}

    def on(self, exposure: Exposure) -> Found:
        """Raises PlateError."""
        images = exposure.stars
        which = [i for i, image in enumerate(images) if image.star in self._index]
        found = Found(which, self._stars.take([self._index[images[i].star] for i in which]), [])
        if twice := [id for id, count in Counter(found.stars.id.tolist()).items() if count > 1]:
            raise PlateError(f"two rows are the same star, {twice[0]}")
        if unknown := [each.star for each in images if each.star and each.star not in self._index]:
            found.warnings.append(f"{self.catalogue.name} has no star {name_some(unknown)}")
        if all(image.star for image in images):
            return found
        try:
            return self._with_matches(exposure, found)
        except PlateError as error:
            if not which:
                raise
            found.warnings.append(f"the stars without names were left out: {error}")
            return found

    def _with_matches(self, exposure: Exposure, named: Found) -> Found:
        from archive.plates.reduction.matching import match_stars

        row, images = exposure.row, exposure.stars
        if row.centre_ra_deg is None or row.scale_arcsec_mm is None:
            raise PlateError("to match stars, a plate needs its centre and its scale_arcsec_mm")
        centre, measured = (row.centre_ra_deg, row.centre_dec_deg), measured_of(images)
        half_mm = np.hypot(np.ptp(measured.x_mm), np.ptp(measured.y_mm)) / 2
        radius_deg = min(half_mm * row.scale_arcsec_mm / 3600 + CENTRE_DOUBT_DEG, 90)
        near = cone(self.connection, self.catalogue, *centre, radius_deg)
        index = match_stars(measured, places_at(near, row.tt), centre, row.scale_arcsec_mm)

        unnamed = [i for i, image in enumerate(images) if not image.star]
        new = [i for i in unnamed if index[i] >= 0 and near.id[index[i]] not in named.stars.id]
        if unmatched := [str(images[i].line) for i in unnamed if i not in new]:
            named.warnings.append(f"no star matches the image on line {name_some(unmatched)}")
        stars = joined([named.stars, near.take(index[new])])
        which = named.which + new
        return Found(sorted(which), stars.take(np.argsort(which)), named.warnings)


def measured_of(images: Sequence[Any]) -> Measured:
    return Measured(*np.array([(i.x_mm, i.y_mm, i.mag) for i in images], float).reshape(-1, 3).T)


def places_at(stars: Stars, tt: Any, parallax: bool = True) -> Places:
    days = float(tt_days(tt))
    earth_au = erfa.ufunc.epv00(J2000_JD, days)[1]["p"] if parallax else None
    places = propagate(stars, J2000_JD + days, earth_au)
    return Places(places.ra_deg, places.dec_deg, places.covariance_mas2, stars.mag)
