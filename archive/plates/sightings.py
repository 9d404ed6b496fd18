"""Stored sightings, read back and ranked by what a measurement would add."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Select, cast, func, literal, select

from archive.db.bulk import among
from archive.plates.exposures import Series, select_exposures
from archive.reference.bodies import bodies_of
from archive.schema.plates import exposure, measurement, plate
from archive.schema.reference import designation, orbit
from archive.schema.sightings import search, search_exposure, sighting
from archive.schema.sources import source

Query = Select[*tuple[Any, ...]]

# A body seen for a few weeks has no useful place decades away, though it would gain the most years.
LOST_ARCSEC = 600.0


def sightings_on(connection: Connection, exposure_ids: Sequence[int]) -> list[Any]:
    """Rows of `select_sightings`."""
    return list(connection.execute(select_sightings(among(sighting.c.exposure_id, exposure_ids))))


def searched_exposures(
    connection: Connection, exposure_ids: Sequence[int], bodies: Sequence[str] = ()
) -> set[int]:
    """Those of the exposures that have been searched for every body, or at least for these."""
    covered, asked = search_exposure.c.exposure_id, search.c.settings["bodies"]
    enough = func.jsonb_array_length(asked) == 0
    if bodies:
        enough |= asked.contains(list(bodies))
    found = select(covered).join(search).where(among(covered, exposure_ids), enough)
    return set(connection.scalars(found))


def in_series(connection: Connection, series: Series) -> list[ColumnElement[bool]]:
    """Conditions on `sighting`. The bodies of the series are those sighted, measured or not."""
    chosen = select_exposures(connection, series.replace(bodies=())).order_by(None).subquery()
    conditions: list[ColumnElement[bool]] = [sighting.c.exposure_id.in_(select(chosen.c.id))]
    if series.bodies:
        theirs = among(designation.c.body, bodies_of(connection, series.bodies))
        orbits = select(orbit.c.id).join(designation).where(theirs).correlate(None)
        conditions.append(sighting.c.orbit_id.in_(orbits))
    return conditions


def select_sightings(*conditions: ColumnElement[bool], best: int | None = None) -> Query:
    """Sightings with their plates and bodies, the most valuable first; or only the `best` few.

    First come those that are no fainter than their plate's limit, and not lost. Among them, the
    more years a measurement would add to the arc the better, and then the less certain the place.
    """

    def ranking(rows: Any) -> list[Any]:
        return [
            func.coalesce(_known(rows.c.mag) > exposure.c.limiting_mag, False),
            rows.c.error_arcsec > LOST_ARCSEC,
            func.coalesce(_known(rows.c.years_gained), 0).desc(),
            rows.c.error_arcsec.desc(),
            *rows.c["exposure_id", "orbit_id"],
        ]

    chosen = select(sighting).where(*conditions)
    if best is not None:  # before the other joins, which millions of rows would wait for
        chosen = chosen.join(exposure, exposure.c.id == sighting.c.exposure_id)
        chosen = chosen.order_by(*ranking(sighting)).limit(best)
    found = chosen.subquery()
    body, on_plate = designation.alias(), designation.alias()
    measured = (
        select(measurement.c.exposure_id, on_plate.c.body)
        .join_from(measurement, on_plate, measurement.c.designation == on_plate.c.designation)
        .distinct()
        .subquery()
    )
    east, north = found.c.rate_east_arcsec_h, found.c.rate_north_arcsec_h
    return (
        select(
            func.concat(plate.c.archive, "/", plate.c.number).label("plate"),
            exposure.c.number.label("exposure"),
            exposure.c.tt,
            designation.c.body,
            body.c.name,
            *found.c["ra_deg", "dec_deg"],
            _known(found.c.mag).label("mag"),
            exposure.c.limiting_mag,
            (func.sqrt(east * east + north * north) * exposure.c.duration_s / 3600).label(
                "trail_arcsec"
            ),
            (180 + func.atan2d(-east, -north)).label("trail_pa_deg"),
            *found.c["rate_east_arcsec_h", "rate_north_arcsec_h", "distance_au", "edge_arcmin"],
            *found.c["error_arcsec", "error_pa_deg"],
            _known(found.c.years_gained).label("years_gained"),
            measured.c.body.is_not(None).label("measured"),
            source.c.name.label("orbit_source"),
            *found.c["orbit_id", "search_id", "exposure_id"],
        )
        .select_from(found)
        .join(exposure, exposure.c.id == found.c.exposure_id)
        .join(plate, plate.c.id == exposure.c.plate_id)
        .join(orbit, orbit.c.id == found.c.orbit_id)
        .join(source, source.c.id == orbit.c.source_id)
        .join(designation, designation.c.designation == orbit.c.designation)
        .join(body, body.c.designation == designation.c.body)
        .outerjoin(
            measured,
            (measured.c.exposure_id == exposure.c.id) & (measured.c.body == designation.c.body),
        )
        .order_by(*ranking(found))
    )


def _known(column: Any) -> ColumnElement[Any]:
    return func.nullif(column, cast(literal("NaN"), column.type), type_=Double)
