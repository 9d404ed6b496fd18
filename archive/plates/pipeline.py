"""Reducing a series of stored plates with a catalogue."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.selection import label
from archive.base.timescales import tt_days
from archive.base.units import EARTH_RADIUS_KM, J2000_JD
from archive.catalogues.lookup import get_catalogue
from archive.db.sources import lock_for_writing
from archive.formats.vocabulary import frames
from archive.plates.adding import SIMULATED_PREFIX
from archive.plates.exposures import Exposure, Series, load_exposures
from archive.plates.reduction.dependences import from_dependences, from_dependences_alone
from archive.plates.reduction.inputs import Field, Method, Places, PlateError
from archive.plates.reduction.one_plate import reduce_plate
from archive.plates.reference_stars import Found, ReferenceStars, measured_of, places_at
from archive.plates.versions import Result, store_versions

OldCatalogue = Callable[[str], ReferenceStars]


@dataclass
class Outcome:
    """What became of one exposure."""

    plate: str
    exposure: int
    version: int | None = None  # None if it failed
    new: bool = False  # false too if the newest version was already the same
    sigma_mas: float | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def reduce_series(
    connection: Connection,
    series: Series,
    catalogue_name: str,
    method: Method | None = None,
    name: str | None = None,
    progress: Callable[[float], object] = lambda fraction: None,
) -> list[Outcome]:
    """In the caller's transaction. An exposure that fails keeps the reductions that it had."""
    name = None if name is None else _version_name(name)
    lock_for_writing(connection)
    catalogue = get_catalogue(connection, catalogue_name)
    if not (exposures := load_exposures(connection, series)):
        raise FrametieError("No plate is selected; see `frametie plates list`.")
    if catalogue.simulated and not all(e.row.plate.startswith(SIMULATED_PREFIX) for e in exposures):
        raise FrametieError(f"{catalogue.name} is simulated, and cannot reduce real plates.")
    reference = ReferenceStars(connection, catalogue, exposures)
    old_catalogue = cache(partial(_old_catalogue, connection, exposures))

    outcomes, results = {}, []
    for done, exposure in enumerate(exposures):
        progress(done / len(exposures))
        outcome = outcomes[exposure.row.id] = Outcome(exposure.row.plate, exposure.row.number)
        try:
            found = reference.on(exposure)
            outcome.warnings = found.warnings
            if exposure.row.basis == "measurements":
                result = _from_measurements(exposure, found, method or Method())
            else:
                result = _from_published(exposure, found, old_catalogue)
        except PlateError as error:
            outcome.error = str(error)
        else:
            outcome.warnings, outcome.sigma_mas = result.warnings, result.sigma_mas
            results.append(result)
    for id, (version, is_new) in store_versions(connection, results, catalogue, name).items():
        outcomes[id].version, outcomes[id].new = version, is_new
    return list(outcomes.values())


def _version_name(written: str) -> str:
    try:
        name = label(written)
    except ValueError as cause:
        raise FrametieError(f"The reduction's name {cause}.") from None
    if name.isdigit():
        raise FrametieError(
            f"A reduction named {name} would pass for version {name}: add a letter."
        )
    return name


def _field(row: Any) -> Field:
    place_m = np.array([row.rho_cos_phi, 0, row.rho_sin_phi]) * EARTH_RADIUS_KM * 1000
    _, latitude_rad, height_m = erfa.gc2gd(erfa.WGS84, place_m)
    return Field(
        jd_tt=J2000_JD + float(tt_days(row.tt)),
        longitude_deg=row.east_longitude_deg,
        latitude_deg=math.degrees(latitude_rad),
        height_m=min(max(float(height_m), 0.0), 6000.0),  # old parallax constants have few digits
        ra_deg=row.centre_ra_deg,
        dec_deg=row.centre_dec_deg,
        pressure_hpa=row.pressure_hpa,
        temperature_c=row.temperature_c,
        error_mm=row.error_mm,
    )


def _from_measurements(exposure: Exposure, found: Found, method: Method) -> Result:
    images = [exposure.stars[i] for i in found.which]
    places, stars = places_at(found.stars, exposure.row.tt), measured_of(images)
    if stars.mag is not None:
        stars = replace(stars, mag=np.where(np.isnan(stars.mag), found.stars.mag, stars.mag))
    reduced = reduce_plate(
        _field(exposure.row), stars, places, measured_of(exposure.targets), method
    )
    return Result(
        exposure,
        lines=[image.line for image in images],
        names=found.stars.id.tolist(),
        stars=places,
        targets=Places(reduced.ra_deg, reduced.dec_deg, reduced.covariance_mas2),
        dependences=reduced.dependences,
        warnings=[*found.warnings, *reduced.warnings],
        method=method.model_dump(),
        constants=reduced.constants,
        tangent_deg=(reduced.tangent_ra_deg, reduced.tangent_dec_deg),
        sigma_mas=reduced.sigma_mas,
        residuals_mas=reduced.residuals_mas,
        rejected=reduced.rejected,
    )


def _from_published(exposure: Exposure, found: Found, old_catalogue: OldCatalogue) -> Result:
    row, images, (target,) = exposure
    dependences = np.array([image.dependence for image in images])
    places, warnings = places_at(found.stars, row.tt), list(found.warnings)
    new = _with_gaps(places, found.which, len(images))
    published = (target.ra_deg, target.dec_deg)
    tangent = published if row.centre_ra_deg is None else (row.centre_ra_deg, row.centre_dec_deg)
    if old := _old_places(exposure, old_catalogue):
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
        exposure,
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


def _old_catalogue(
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
    if (found := reference.on(exposure)).warnings:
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
