"""One measured exposure fitted to its stars, in each orientation in which it was measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import erfa
import numpy as np
from sqlalchemy import Connection, select

from archive.base.errors import FrametieError
from archive.base.timescales import Floats, tt_days
from archive.base.units import EARTH_RADIUS_KM, J2000_JD, MAS_PER_RAD
from archive.catalogues.lookup import Catalogue, list_catalogues, stars_called
from archive.catalogues.stars import joined
from archive.db.bulk import among
from archive.plates.exposures import Exposure
from archive.plates.images import Images, Measurements, Target, measured_of, measurements_of
from archive.plates.reduction.inputs import Field, Measured, Method, Places, PlateError
from archive.plates.reduction.one_plate import Reduced, Solution
from archive.plates.reduction.projection import direction, ra_dec_deg
from archive.plates.reference_stars import Found, places_at
from archive.plates.versions import Result
from archive.schema.plates import reduction, reduction_star

FEWEST_COMMON_STARS = 6
DISCORD_SIGMA = 4.0


class Side(NamedTuple):
    images: Images
    found: Found
    solution: Solution


class NotReducedError(FrametieError):
    """The exposure has no reduction of its present measurements."""


@dataclass(frozen=True)
class Stored:
    """An exposure's newest reduction, fitted again to the stars that it used."""

    measurements: Measurements
    row: Any  # of the table `reduction`
    catalogue: Catalogue
    sides: list[Side]

    def to_sky(self, xy: Any) -> Floats:
        """The directions of places (n, 2), as the plate lay in its first orientation."""
        return self.sides[0].solution.to_sky(Measured(*np.reshape(xy, (-1, 2)).T))


def solve_side(measurements: Measurements, images: Images, found: Found, method: Method) -> Side:
    stars = images.measured.take(found.which)
    if stars.mag is not None and not measurements.listed:  # a list's are on a scale of their own
        stars = replace(stars, mag=np.where(np.isnan(stars.mag), found.stars.mag, stars.mag))
    places = places_at(found.stars, measurements.row.tt)
    try:
        return Side(images, found, Solution(_field(measurements), stars, places, method))
    except PlateError as error:
        raise PlateError(_of_side(images, str(error))) from None


def reduced_exposures(connection: Connection, exposures: Sequence[Exposure]) -> list[Measurements]:
    """Those that have a `newest_solution`."""
    r = reduction.c
    theirs = select(r.exposure_id, r.source_list_id, r.method).order_by(r.version)
    rows = connection.execute(theirs.where(among(r.exposure_id, [e.row.id for e in exposures])))
    newest = {row.exposure_id: row for row in rows}
    return [
        each
        for each in measurements_of(connection, exposures)
        if (row := newest.get(each.row.id)) and row.method and row.source_list_id == each.list_id
    ]


def newest_solution(measurements: Measurements) -> Stored:
    connection, name = measurements.connection, measurements.name
    versions = select(reduction).where(reduction.c.exposure_id == measurements.row.id)
    row = connection.execute(versions.order_by(reduction.c.version.desc()).limit(1)).first()
    if row is None or row.source_list_id != measurements.list_id:
        raise NotReducedError(f"{name} is not reduced yet: run `frametie plates reduce`.")
    if not row.method:
        raise NotReducedError(f"{name} has published dependences, and no measured images.")
    catalogue = next(each for each in list_catalogues(connection) if each.id == row.catalogue_id)
    its_stars = select(*reduction_star.c["line", "star"])
    used: dict[int, str] = dict(
        connection.execute(its_stars.where(reduction_star.c.reduction_id == row.id)).all()
    )
    sides = []
    for images in measurements.sides():
        which = np.flatnonzero(np.isin(images.lines, list(used)))
        stars = stars_called(connection, catalogue, [used[n] for n in images.lines[which].tolist()])
        found = Found(which.tolist(), stars, [])
        sides.append(solve_side(measurements, images, found, Method.as_stored(row.method)))
    return Stored(measurements, row, catalogue, sides)


def result_of(measurements: Measurements, sides: Sequence[Side], bodies: list[Target]) -> Result:
    """A body that was measured both direct and reversed gets the mean of its two places."""
    is_on = np.array([[s.images.orientation in b.settings for b in bodies] for s in sides], bool)
    shares = is_on / is_on.sum(axis=0)
    reduced = [
        side.solution.reduced(measured_of([b.settings[key] for b in bodies if key in b.settings]))
        for side in sides
        for key in [side.images.orientation]
    ]

    def spread(values: Sequence[Floats]) -> list[Floats]:
        """Each side's share, with a row for every body."""
        parts = [np.zeros((len(bodies), *each.shape[1:])) for each in values]
        for part, on, share, each in zip(parts, is_on, shares, values, strict=True):
            part[on] = (each.T * share[on]).T
        return parts

    vectors = spread([direction(each.ra_deg, each.dec_deg) for each in reduced])
    covariance_mas2 = np.sum(spread([each.covariance_mas2 for each in reduced]), axis=0)
    warnings = [
        _of_side(side.images, warning)
        for side, each in zip(sides, reduced, strict=True)
        for warning in (*side.found.warnings, *each.warnings)
    ]
    if len(sides) == 2:
        twice = is_on.all(axis=0)
        apart_mas = 2 * MAS_PER_RAD * np.linalg.norm(vectors[0] - vectors[1], axis=1)
        for i in np.flatnonzero(twice):
            if apart_mas[i] > DISCORD_SIGMA * math.sqrt(covariance_mas2[i].trace()):
                warnings.append(
                    f"the direct and reversed places of {bodies[i].designation} are "
                    f"{apart_mas[i]:,.0f} mas apart, and its error allows for that"
                )
                covariance_mas2[i] += (apart_mas[i] / 2) ** 2 * np.eye(2)
            else:
                covariance_mas2[i] *= _gain_of_the_mean(sides, reduced)

    lines = np.concatenate([side.images.lines[side.found.which] for side in sides])
    order = lines.argsort()
    stars = joined([side.found.stars for side in sides]).take(order)
    if resting := len(set(stars.id[~stars.has_motion])):
        warnings.append(f"{resting:,} stars have no proper motion, and were taken as at rest")
    sigmas = [each.sigma_mas for each in reduced if each.sigma_mas is not None]
    return Result(
        measurements,
        bodies,
        lines=lines[order].tolist(),
        names=stars.id.tolist(),
        stars=places_at(stars, measurements.row.tt),
        targets=Places(*ra_dec_deg(np.sum(vectors, axis=0)), covariance_mas2),
        dependences=np.hstack(spread([each.dependences for each in reduced]))[:, order],
        warnings=warnings,
        method=sides[0].solution.method.model_dump(),
        constants={
            name + "_reversed" * second: value
            for second, each in enumerate(reduced)
            for name, value in each.constants.items()
        },
        tangent_deg=(reduced[0].tangent_ra_deg, reduced[0].tangent_dec_deg),
        sigma_mas=math.sqrt(np.mean(np.square(sigmas))) if sigmas else None,
        residuals_mas=np.vstack([each.residuals_mas for each in reduced])[order],
        rejected=np.concatenate([each.rejected for each in reduced])[order],
    )


def _gain_of_the_mean(sides: Sequence[Side], reduced: Sequence[Reduced]) -> float:
    """The variance of the mean over that of one place, from ½ to 1.

    Errors of setting average out, while those of the image and the catalogue are the same both
    ways. The stars show which prevail.
    """
    direct, reversed_ = (
        dict(zip(side.found.stars.id[~r.rejected], r.residuals_mas[~r.rejected], strict=True))
        for side, r in zip(sides, reduced, strict=True)
    )
    pairs = np.array([(direct[star], reversed_[star]) for star in direct if star in reversed_])
    if len(pairs) < FEWEST_COMMON_STARS or not pairs.any():
        return 1.0
    return float(np.clip(np.mean(pairs.mean(axis=1) ** 2) / np.mean(pairs**2), 0.5, 1.0))


def _of_side(images: Images, remark: str) -> str:
    return f"{images.orientation}: {remark}" if images.orientation else remark


def _field(measurements: Measurements) -> Field:
    row = measurements.row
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
        error_mm=measurements.error,
    )
