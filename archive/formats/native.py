"""The tables that `frametie observations` writes, read back as the observations that they were."""

import dataclasses
import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from archive.base.designations import canonical
from archive.base.limits import TOO_DEEP, check_value
from archive.base.record import RADAR_KINDS, SIMULATED, Reading, Record, Skipped
from archive.base.timescales import from_tt, tt_days
from archive.base.units import J2000_JD
from archive.formats.containers.cells import boolean, identifier, last_digit
from archive.formats.containers.formulas import unguard
from archive.formats.tables import Table, number, parse_rows

BATCH_ROWS = 10_000
REQUIRED = (
    "station",
    "technique",
    "obs_time",
    "time_scale",
    "kind",
    "bending",
)
TT = re.compile(r"(1[5-9]|2[0-2])\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?")
RANGES = {
    "ra_deg": (0, 360),
    "dec_deg": (-90, 90),
    "latitude_deg": (-90, 90),
    "rms_corr": (-1, 1),
    "sys_corr": (-1, 1),
}
TOGETHER = (
    {"observer_x_km", "observer_y_km", "observer_z_km"},
    {"east_longitude_deg", "latitude_deg", "height_m"},
)
NOT_CURRENT = "replaced or withdrawn"


class _Parsed(NamedTuple):
    record: Record  # still without its day and seconds, which are found for many at once
    tt: np.datetime64
    simulated: bool


def is_header(columns: Sequence[str]) -> bool:
    """Loose, so that an export that lost a column is refused, and never read as another table."""
    names = {column.strip().lower() for column in columns}
    return {"body", "ra_deg", "dec_deg", "jd_tt"} <= names and not names.isdisjoint(
        ("simulated", "bending")
    )


def read_rows(table: Table) -> Reading:
    reading = parse_rows(table, partial(_parse, table.container in ("csv", "ecsv", "xlsx")))
    while items := list(islice(reading, BATCH_ROWS)):
        parsed = [item for item in items if isinstance(item, _Parsed)]
        for scale in {each.record.time_scale for each in parsed}:
            on_scale = [each for each in parsed if each.record.time_scale == scale]
            days, seconds = from_tt([each.tt for each in on_scale], scale)
            for each, mjd, second in zip(on_scale, days.tolist(), seconds.tolist(), strict=True):
                each.record.mjd, each.record.seconds = mjd, second
        for item in items:
            if isinstance(item, _Parsed) and item.simulated:
                yield Skipped(SIMULATED, 0)
            yield item.record if isinstance(item, _Parsed) else item


def _parse(is_guarded: bool, line: int, cells: dict[str, str]) -> _Parsed | Skipped:
    row = {
        key.lower(): unguard(cell) if is_guarded else cell for key, cell in cells.items() if cell
    }
    place = ("transmitter", "bounce") if row.get("kind") in RADAR_KINDS else ("ra_deg", "dec_deg")
    wanted = ("body", "tt", "simulated", *REQUIRED, *place)
    if missing := [name for name in wanted if name not in row]:
        raise ValueError(f"{', '.join(missing)} must be given")
    if not boolean(row.get("current", "true"), "current"):
        return Skipped(NOT_CURRENT)
    if row["kind"] == "abscissa" and "scan_angle_deg" not in row:
        raise ValueError("an abscissa needs its scan_angle_deg")
    if incomplete := [group for group in TOGETHER if 0 < len(group & row.keys()) < len(group)]:
        raise ValueError(f"{', '.join(sorted(incomplete[0]))} must be given together")

    body = canonical(row["body"])
    designation = canonical(row.get("designation", body))
    values = {name: PARSERS[name](cell, name) for name, cell in row.items() if name in PARSERS}
    values = {"ra_deg": None, "dec_deg": None} | values
    record = Record(line=line, designation=designation, mjd=0, seconds=0.0, **values)
    record.aliases = () if body == designation else (body,)
    record.station = record.station.upper().zfill(3)  # a spreadsheet makes a number of "089"
    record.transmitter = record.transmitter and record.transmitter.upper().zfill(3)
    record.ra_deg = record.ra_deg and record.ra_deg % 360
    return _Parsed(record, _tt(row), boolean(row["simulated"], "simulated"))


def _tt(row: dict[str, str]) -> np.datetime64:
    if not TT.fullmatch(row["tt"]):
        raise ValueError(f"tt {row['tt']!r} is not written as 1975-03-04T21:00:46.184")
    tt = np.datetime64(row["tt"], "us")
    if jd := row.get("jd_tt"):  # someone who edits one of the two must not be ignored
        apart_d = abs(number(jd, "jd_tt") - J2000_JD - float(tt_days(tt)))
        if apart_d > max(last_digit(jd), 1e-8):
            raise ValueError(f"jd_tt {jd} and tt {row['tt']} are different times")
    return tt


def _real(cell: str, name: str) -> float:
    low = 0 if name.startswith(("rms_", "sys_", "prec_")) else -np.inf
    return number(cell, name, *RANGES.get(name, (low, np.inf)))


def _choice(choices: Sequence[str], cell: str, name: str) -> str:
    if cell not in choices:
        raise ValueError(f"{name} is {cell!r}, not one of {', '.join(choices)}")
    return cell


def _spare(cell: str, name: str) -> dict[str, Any]:
    try:
        spare = json.loads(cell)
        json.dumps(spare, allow_nan=False)
    except RecursionError:
        raise ValueError(f"{name} is {TOO_DEEP}") from None
    except ValueError:
        spare = None
    if not isinstance(spare, dict):
        raise ValueError(f"{name} is not a JSON object")
    check_value(spare, name)
    return spare


def _parser(annotation: Any) -> Callable[[str, str], Any]:
    """For a field of Record, by its type; so a new field is read back with no change here."""
    if get_origin(annotation) is Literal:
        return partial(_choice, get_args(annotation))
    if type(None) in get_args(annotation):
        return _parser(get_args(annotation)[0])
    parsers: dict[Any, Callable[[str, str], Any]] = {
        float: _real,
        int: identifier,
        str: lambda cell, _: cell,
        dict: _spare,
    }
    return parsers[get_origin(annotation) or annotation]


PARSERS = {
    field.name: _parser(field.type)
    for field in dataclasses.fields(Record)
    if field.name not in ("line", "designation", "mjd", "seconds", "aliases", "called", "lines")
}
