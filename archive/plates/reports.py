"""Plates and their reductions as plain data, for commands and the dashboard."""

from collections import defaultdict
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.base.errors import FrametieError
from archive.db.bulk import among
from archive.formats.plate_columns import OF_LOGBOOK
from archive.plates.adding import SIMULATED_PREFIX
from archive.plates.exposures import Exposure, Series, load_exposures, select_exposures
from archive.schema.catalogues import catalogue
from archive.schema.observations import observation
from archive.schema.plates import measurement, reduction, reduction_position, reduction_star

Data = dict[str, Any]

OF_PLATE = ("plate", "station", "telescope", "centre_ra_deg", "centre_dec_deg", "scale_arcsec_mm")
OF_EXPOSURE = ("tt", "duration_s", "rms_time_s", "pressure_hpa", "temperature_c")
OF_REDUCTION = (
    *("version", "name", "catalogue", "method", "tangent_ra_deg", "tangent_dec_deg"),
    *("sigma_mas", "warnings", "reduced_by", "reduced_at"),
)


def list_exposures(connection: Connection, series: Series | None = None) -> list[Data]:
    """One row for each exposure, with its newest reduction if it has any."""
    chosen = select_exposures(connection, series or Series()).subquery()
    body = measurement.c.designation
    images = select(
        measurement.c.exposure_id,
        func.array_agg(aggregate_order_by(body, measurement.c.line))
        .filter(body.is_not(None))
        .label("bodies"),
        func.count().filter(body.is_(None)).label("stars"),
    )
    on_it = images.group_by(measurement.c.exposure_id).subquery()
    newest = (
        select(reduction, catalogue.c.name.label("catalogue"))
        .join_from(reduction, catalogue)
        .where(reduction.c.exposure_id == chosen.c.id)
        .order_by(reduction.c.version.desc())
        .limit(1)
        .lateral()
    )
    query = (
        select(
            chosen.c.plate,
            chosen.c.number.label("exposure"),
            chosen.c.plate.startswith(SIMULATED_PREFIX).label("simulated"),
            *chosen.c["station", "tt", "basis"],
            *on_it.c["bodies", "stars"],
            *newest.c["version", "name", "catalogue", "sigma_mas", "warnings"],
        )
        .join_from(chosen, on_it, on_it.c.exposure_id == chosen.c.id)
        .outerjoin(newest, newest.c.exposure_id == chosen.c.id)
        .order_by(func.split_part(chosen.c.plate, "/", 1), chosen.c.tt, chosen.c.id)
    )
    return [dict(row) for row in connection.execute(query).mappings()]


def describe_plate(connection: Connection, name: str) -> Data:
    """A plate, named as ARCHIVE/NUMBER, with its exposures, measurements and every reduction."""
    if "/" not in name:
        raise FrametieError(f"Name a plate as ARCHIVE/NUMBER; `frametie plates list {name}` lists.")
    exposures = load_exposures(connection, Series.from_mapping({"plates": name}, "the plate"))
    first = exposures[0].row
    return {
        **_taken(first, *OF_PLATE, "error_mm"),
        "simulated": first.plate.startswith(SIMULATED_PREFIX),
        "source": first.source_id,
        "exposures": [_exposure(connection, each) for each in exposures],
    }


def _taken(row: Any, *keys: str) -> Data:
    return {key: getattr(row, key) for key in keys}


def _exposure(connection: Connection, exposure: Exposure) -> Data:
    written = exposure.row.logbook
    measured = ("line", "x_mm", "y_mm", "mag", "ra_deg", "dec_deg", "note")
    return {
        "exposure": exposure.row.number,
        "logbook": {key: written[key] for key in OF_LOGBOOK if key in written},
        **_taken(exposure.row, *OF_EXPOSURE, "basis", "published_catalogue"),
        "stars": [_taken(star, "star", *measured, "dependence") for star in exposure.stars],
        "bodies": [{"body": t.designation, **_taken(t, *measured)} for t in exposure.targets],
        "reductions": _reductions(connection, exposure.row.id),
    }


def _reductions(connection: Connection, exposure_id: int) -> list[Data]:
    query = select(reduction, catalogue.c.name.label("catalogue")).join_from(reduction, catalogue)
    its_own = query.where(reduction.c.exposure_id == exposure_id).order_by(reduction.c.version)
    versions = connection.execute(its_own).all()
    ids = [row.id for row in versions]

    stars, positions = defaultdict(list), defaultdict(list)
    used = select(reduction_star).where(among(reduction_star.c.reduction_id, ids))
    for row in connection.execute(used.order_by(reduction_star.c.line)):
        stars[row.reduction_id].append(_taken(row, *row._fields[1:]))
    place = observation.c["ra_deg", "dec_deg", "rms_ra_mas", "rms_dec_mas", "rms_corr"]
    found = select(reduction_position, observation.c.designation.label("body"), *place)
    found = found.join_from(reduction_position, observation)
    for row in connection.execute(
        found.where(among(reduction_position.c.reduction_id, ids)).order_by("line")
    ):
        position = _taken(row, *row._fields[1:])
        position["dependences"] = np.reshape(row.dependences, (-1, 2, 2)).tolist()
        positions[row.reduction_id].append(position)
    return [
        {
            **_taken(row, *OF_REDUCTION),
            "constants": dict(zip(row.constant_names, row.constants, strict=True)),
            "stars": stars[row.id],
            "positions": positions[row.id],
        }
        for row in versions
    ]
