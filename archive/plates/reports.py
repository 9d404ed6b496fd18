"""Plates and their reductions as plain data, for commands and the dashboard."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.base.errors import FrametieError
from archive.db.bulk import among
from archive.formats.plate_columns import OF_LOGBOOK
from archive.plates.adding import SIMULATED_PREFIX
from archive.plates.exposures import Series, load_exposures, select_exposures
from archive.plates.identification.standing import is_accepted, standing_decisions
from archive.plates.images import Measurements, measurements_of
from archive.plates.scans.storing import newest_lists
from archive.query.conditions import is_retired
from archive.schema.catalogues import catalogue
from archive.schema.measuring import detection, source_list
from archive.schema.observations import observation
from archive.schema.plates import measurement, reduction, reduction_position, reduction_star
from archive.schema.sources import source_count

Data = dict[str, Any]

OF_PLATE = (
    *("plate", "station", "telescope", "centre_ra_deg", "centre_dec_deg", "scale_arcsec_mm"),
    *("error_mm", "scale_arcsec_px", "error_px", "width_deg", "height_deg", "emulsion", "observer"),
    "rotation_deg",
)
OF_EXPOSURE = (
    *("tt", "duration_s", "rms_time_s", "pressure_hpa", "temperature_c", "basis"),
    *("published_catalogue", "limiting_mag", "details", "centre_ra_deg", "centre_dec_deg"),
)
OF_IMAGE = (
    "line",
    "x_mm",
    "y_mm",
    "x_px",
    "y_px",
    "orientation",
    "mag",
    "ra_deg",
    "dec_deg",
    "note",
)
OF_LIST = ("id", "file", "source_id", "technique", "unit", "scan_path", "scan_sha256", "negative")
OF_NEWEST = (
    "version",
    "name",
    "catalogue",
    "sigma_mas",
    "warnings",
    "stars_used",
    "stars_rejected",
)
OF_REDUCTION = (
    *("version", "name", "catalogue", "method", "tangent_ra_deg", "tangent_dec_deg"),
    *("sigma_mas", "warnings", "reduced_by", "reduced_at", "source_list_id"),
    *("stars_used", "stars_rejected"),
)


def list_exposures(connection: Connection, series: Series | None = None) -> list[Data]:
    """One row for each exposure, with its newest reduction if it has any."""
    rows = connection.execute(select_exposures(connection, series or Series())).all()
    ids, lists = [row.id for row in rows], newest_lists(connection, rows)
    decisions = standing_decisions(connection, ids, lists)
    in_sheets, newest = _images_in_sheets(connection, ids), _newest_reductions(connection, ids)
    sources = _sizes(connection, lists.values())
    listed = []
    for row in rows:
        bodies, stars = ([], 0) if row.id in lists else in_sheets.get(row.id, ([], 0))
        identified = [d.designation for d in decisions[row.id] if is_accepted(d) and d.designation]
        listed.append(
            {
                "plate": row.plate,
                "exposure": row.number,
                "simulated": row.plate.startswith(SIMULATED_PREFIX),
                **_taken(row, "station", "tt"),
                "basis": "source list" if row.id in lists else row.basis,
                "bodies": list(dict.fromkeys([*bodies, *identified])),
                "stars": sources[lists[row.id].source_id] if row.id in lists else stars,
                **newest.get(row.id, dict.fromkeys(OF_NEWEST)),
            }
        )
    return listed


def _images_in_sheets(connection: Connection, ids: list[int]) -> dict[int, tuple[list[str], int]]:
    """Each exposure's bodies, and its number of stars."""
    m = measurement.c
    query = select(
        m.exposure_id,
        func.array_agg(aggregate_order_by(m.designation, m.line)).filter(
            m.designation.is_not(None)
        ),
        func.count().filter(m.designation.is_(None), m.orientation.is_distinct_from("reversed")),
    )
    rows = connection.execute(query.where(among(m.exposure_id, ids)).group_by(m.exposure_id))
    return {id: (list(bodies or ()), stars) for id, bodies, stars in rows}


def _sizes(connection: Connection, lists: Iterable[Any]) -> dict[int, int]:
    """The number of sources in each list, by the id of its file."""
    counts = select(source_count.c.source_id, source_count.c.records)
    theirs = among(source_count.c.source_id, [each.source_id for each in lists])
    return dict(connection.execute(counts.where(theirs)).all())


def _select_reductions() -> Any:
    """A star that was measured both direct and reversed counts once."""
    distinct = select(func.count(reduction_star.c.star.distinct()))
    its_own = distinct.where(reduction_star.c.reduction_id == reduction.c.id)
    return select(
        reduction,
        catalogue.c.name.label("catalogue"),
        its_own.where(~reduction_star.c.rejected).scalar_subquery().label("stars_used"),
        its_own.where(reduction_star.c.rejected).scalar_subquery().label("stars_rejected"),
    ).join_from(reduction, catalogue)


def _newest_reductions(connection: Connection, ids: list[int]) -> dict[int, Data]:
    last = select(func.max(reduction.c.id)).where(among(reduction.c.exposure_id, ids))
    newest = reduction.c.id.in_(last.group_by(reduction.c.exposure_id).correlate(None))
    rows = connection.execute(_select_reductions().where(newest))
    return {row.exposure_id: _taken(row, *OF_NEWEST) for row in rows}


def describe_plate(connection: Connection, name: str) -> Data:
    """A plate, named as ARCHIVE/NUMBER, with its exposures, measurements and every reduction."""
    if "/" not in name:
        raise FrametieError(f"Name a plate as ARCHIVE/NUMBER; `frametie plates list {name}` lists.")
    exposures = load_exposures(connection, Series.from_mapping({"plates": name}, "the plate"))
    first = exposures[0].row
    return {
        **_taken(first, *OF_PLATE),
        "simulated": first.plate.startswith(SIMULATED_PREFIX),
        "source": first.source_id,
        "exposures": [
            _exposure(connection, each) for each in measurements_of(connection, exposures)
        ],
    }


def _taken(row: Any, *keys: str) -> Data:
    return {key: getattr(row, key) for key in keys}


def _exposure(connection: Connection, measurements: Measurements) -> Data:
    row, stars, targets = measurements.exposure
    listed = measurements.listed
    decided = ("line", "designation", "label", "decision", "decided_by", "decided_at")
    return {
        "exposure": row.number,
        "logbook": {key: row.logbook[key] for key in OF_LOGBOOK if key in row.logbook},
        **_taken(row, *OF_EXPOSURE),
        "stars": [_taken(star, "star", *OF_IMAGE, "dependence") for star in stars],
        "bodies": [{"body": t.designation, **_taken(t, *OF_IMAGE, "trail")} for t in targets],
        "source_list": listed
        and _taken(listed, *OF_LIST) | {"sources": _sizes(connection, [listed])[listed.source_id]},
        "identifications": [_taken(each, *decided) for each in measurements.decisions],
        "reductions": _reductions(connection, row.id),
    }


def _reductions(connection: Connection, exposure_id: int) -> list[Data]:
    query = _select_reductions()
    its_own = query.where(reduction.c.exposure_id == exposure_id).order_by(reduction.c.version)
    versions = connection.execute(its_own).all()
    ids = [row.id for row in versions]

    stars, positions = defaultdict(list), defaultdict(list)
    is_its_image = (detection.c.source_list_id == reduction.c.source_list_id) & (
        detection.c.line == reduction_star.c.line
    )
    used = select(reduction_star, detection.c.x, detection.c.y, source_list.c.unit)
    used = (
        used.join_from(reduction_star, reduction)
        .outerjoin(source_list)
        .outerjoin(detection, is_its_image)
    )
    for row in connection.execute(
        used.where(among(reduction.c.id, ids)).order_by(reduction_star.c.line)
    ):
        image = {f"x_{row.unit}": row.x, f"y_{row.unit}": row.y} if row.unit else {}
        stars[row.reduction_id].append(_taken(row, *row._fields[1:-3]) | image)
    place = observation.c["ra_deg", "dec_deg", "rms_ra_mas", "rms_dec_mas", "rms_corr"]
    found = select(reduction_position, observation.c.designation.label("body"), *place)
    is_overruled = reduction_position.c.identification_id.is_not(None) & is_retired(
        "file_withdrawn"
    )
    found = found.join_from(reduction_position, observation).where(~is_overruled)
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
