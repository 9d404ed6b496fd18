"""A series of plates, read back from the archive."""

from collections import defaultdict
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, select, union

from archive.base.errors import FrametieError
from archive.base.selection import Body, Period, Plates, Station
from archive.base.settings import Chosen, Settings
from archive.db.bulk import among
from archive.query.conditions import in_period, known_stations
from archive.query.plate_positions import plates_named
from archive.reference.bodies import designations_of
from archive.schema.measuring import identification
from archive.schema.plates import exposure, measurement, plate, reduction, reduction_position
from archive.schema.reference import station


class Series(Settings):
    """The exposures that meet every condition given. The keys are those of a `Selection`."""

    plates: Chosen[Plates] = ()
    bodies: Chosen[Body] = ()
    stations: Chosen[Station] = ()
    since: Period | None = None
    until: Period | None = None


class Exposure(NamedTuple):
    row: Any  # of `select_exposures`
    stars: list[Any]  # rows of the table `measurement`, in order of line
    targets: list[Any]


def select_exposures(connection: Connection, series: Series) -> Select[*tuple[Any, ...]]:
    """Each with its plate's and its station's columns, in order of archive and time."""
    conditions: list[ColumnElement[bool]] = [plate.c.replaced_in.is_(None)]
    conditions += in_period(exposure.c.tt, series.since, series.until)
    if series.plates:
        conditions.append(plates_named(connection, series.plates))
    if series.stations:
        conditions.append(among(plate.c.station, known_stations(connection, series.stations)))
    if series.bodies:
        theirs = designations_of(connection, series.bodies)
        in_sheets = select(measurement.c.exposure_id).where(
            among(measurement.c.designation, theirs)
        )
        identified = (
            select(reduction.c.exposure_id)
            .select_from(reduction.join(reduction_position).join(identification))
            .where(among(identification.c.designation, theirs))
        )
        conditions.append(exposure.c.id.in_(union(in_sheets, identified)))
    return (
        select(
            exposure,
            func.concat(plate.c.archive, "/", plate.c.number).label("plate"),
            *plate.c["station", "telescope", "line", "emulsion", "observer"],
            func.coalesce(exposure.c.measured_in, plate.c.source_id).label("source_id"),
            func.coalesce(exposure.c.pointing_ra_deg, plate.c.centre_ra_deg).label("centre_ra_deg"),
            func.coalesce(exposure.c.pointing_dec_deg, plate.c.centre_dec_deg).label(
                "centre_dec_deg"
            ),
            *plate.c["width_deg", "height_deg", "rotation_deg", "scale_arcsec_mm", "error_mm"],
            *plate.c["scale_arcsec_px", "error_px"],
            *station.c["east_longitude_deg", "rho_cos_phi", "rho_sin_phi"],
        )
        .select_from(exposure.join(plate).join(station))
        .where(*conditions)
        .order_by(plate.c.archive, exposure.c.tt, exposure.c.id)
    )


def load_exposures(connection: Connection, series: Series) -> list[Exposure]:
    rows = connection.execute(select_exposures(connection, series)).all()
    theirs = select(measurement).where(among(measurement.c.exposure_id, [row.id for row in rows]))
    images = defaultdict(list)
    for image in connection.execute(theirs.order_by(measurement.c.line)):
        images[image.exposure_id, image.designation is None].append(image)
    return [Exposure(row, images[row.id, True], images[row.id, False]) for row in rows]


def one_exposure(connection: Connection, name: str, number: int | None = None) -> Exposure:
    """Of a plate named as ARCHIVE/NUMBER. The number is needed only if it has several."""
    if "/" not in name:
        raise FrametieError(f"Name a plate as ARCHIVE/NUMBER; `frametie plates list {name}` lists.")
    found = load_exposures(connection, Series.from_mapping({"plates": name}, "the plate"))
    chosen = [each for each in found if number in (None, each.row.number)]
    if len(chosen) != 1:
        numbers = ", ".join(str(each.row.number) for each in found)
        raise FrametieError(f"{name} has the exposures {numbers}: choose one with --exposure.")
    return chosen[0]
