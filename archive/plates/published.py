"""An exposure whose measurements are lost, reduced again from its published dependences."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.timescales import tt_days
from archive.catalogues.lookup import get_catalogue
from archive.formats.vocabulary import frames
from archive.plates.exposures import Exposure
from archive.plates.images import Measurements
from archive.plates.reduction.dependences import from_dependences, from_dependences_alone
from archive.plates.reduction.inputs import Places, PlateError
from archive.plates.reference_stars import Found, ReferenceStars, places_at
from archive.plates.versions import Result

OldCatalogue = Callable[[str], ReferenceStars]


def from_published(measurements: Measurements, found: Found, old_catalogue: OldCatalogue) -> Result:
    row, images, (target,) = measurements.exposure
    dependences = np.array([image.dependence for image in images])
    places, warnings = places_at(found.stars, row.tt), list(found.warnings)
    new = _with_gaps(places, found.which, len(images))
    published = (target.ra_deg, target.dec_deg)
    tangent = published if row.centre_ra_deg is None else (row.centre_ra_deg, row.centre_dec_deg)
    if old := _old_places(measurements.exposure, old_catalogue):
        place = from_dependences(published, dependences, old, new, tangent)
    else:
        place = from_dependences_alone(dependences, new, tangent)
        warnings.append(
            "without the stars' old places or their catalogue, the position is only as good as "
            "the dependences' last digit times the width of the field"
        )

    covariance_mas2 = None  # the catalogue's share alone would pass for the whole error
    if row.error_mm and row.scale_arcsec_mm and place.covariance_mas2 is not None:
        variance = (row.error_mm * row.scale_arcsec_mm * 1000) ** 2 * (
            1 + dependences @ dependences
        )
        covariance_mas2 = place.covariance_mas2 + variance * np.eye(2)
    return Result(
        measurements,
        measurements.named,
        lines=[images[i].line for i in found.which],
        names=found.stars.id.tolist(),
        stars=places,
        targets=replace(place, covariance_mas2=covariance_mas2),
        dependences=dependences[None, found.which, None, None] * np.eye(2),
        warnings=warnings,
        tangent_deg=tangent,
    )


def _with_gaps(places: Places, which: list[int], count: int) -> Places:
    """NaN for the stars that were not found."""
    ra_deg, dec_deg = np.full((2, count), np.nan)
    covariance_mas2 = np.zeros((count, 2, 2))
    ra_deg[which], dec_deg[which] = places.ra_deg, places.dec_deg
    covariance_mas2[which] = places.covariance_mas2
    return Places(ra_deg, dec_deg, covariance_mas2)


def old_catalogue_of(
    connection: Connection, exposures: Sequence[Exposure], name: str
) -> ReferenceStars:
    try:
        catalogue = get_catalogue(connection, name)
    except FrametieError:
        raise PlateError(
            f"it was published with the catalogue {name}, which is not loaded"
        ) from None
    theirs = [each for each in exposures if each.row.published_catalogue == name]
    return ReferenceStars(connection, catalogue, theirs)


def _old_places(exposure: Exposure, old_catalogue: OldCatalogue) -> Places | None:
    """The stars as the observer took them, in the same system as the stored published place."""
    row, images, _ = exposure
    if images[0].ra_deg is not None:
        return Places(*np.array([(image.ra_deg, image.dec_deg) for image in images]).T)
    if row.published_catalogue is None:
        return None
    reference = old_catalogue(row.published_catalogue)
    if (found := reference.named([image.star for image in images], row.tt)).warnings:
        raise PlateError(f"the old places are needed, and {found.warnings[0]}")
    old = places_at(found.stars, row.tt, parallax=False)
    system = reference.catalogue.frame
    if frames.ICRS in (row.published_frame, system):
        return old
    if system != "FK5":
        raise PlateError(
            f"the place is in {row.published_frame} and its catalogue in {system}: "
            "give the stars' published ra and dec"
        )
    days = tt_days([row.tt] * len(images))
    return Places(*frames.to_icrs(system, old.ra_deg, old.dec_deg, days))
