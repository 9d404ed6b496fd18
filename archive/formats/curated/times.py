"""The time of a row: from its cells and its clock to the middle of its exposure at Greenwich."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from archive.base.record import Scale
from archive.base.timescales import to_tt
from archive.base.units import DAY_S
from archive.formats import tables
from archive.formats.curated.time_columns import Timing
from archive.formats.vocabulary import clocks, dates, units
from archive.formats.vocabulary.dates import Moment

Cells = dict[str, str]  # by the keys of `mapping.COLUMN_KEYS`

LONGEST_EXPOSURE_S = 6 * 3600  # beyond it, start and end have more likely been swapped
MARKED_DURATION = re.compile(r"([\d.]+) ?([a-z]+)\.?")


class RowTime(NamedTuple):
    written: str
    middle: Moment
    scale: Scale


def time_of(
    cells: Cells,
    timing: Timing,
    clock: str | None,
    station: str,
    longitudes_deg: Mapping[str, float],
) -> RowTime:
    written, reading = clock_reading(cells, timing)
    later_s = tables.optional_number(
        cells.get("clock_correction", ""), "the clock correction", -DAY_S / 2, DAY_S / 2
    )
    later_s = (later_s or 0.0) + _to_middle_s(cells, timing, reading)
    if clocks.needs_longitude(clock, timing.day) and station not in longitudes_deg:
        raise ValueError(f"the time needs a longitude, and station {station!r} has none")
    longitude_deg = longitudes_deg.get(station, 0.0)
    middle, scale = clocks.at_greenwich(reading, clock, timing.day, longitude_deg, later_s)
    if middle.seconds >= DAY_S:
        to_tt(middle.mjd, middle.seconds, scale)  # refuses a leap second that never was
    return RowTime(written, middle, scale)


def joined(cells: Cells, whole: str, *parts: str) -> str:
    """A value from its one column, or from the columns of its parts."""
    if whole in cells:
        return cells[whole]
    pieces = [cells[part] for part in parts if part in cells]
    if "" in pieces[: sum(map(bool, pieces))]:
        raise ValueError(f"a part of the {whole} is blank")
    return " ".join(pieces).strip()


def clock_reading(cells: Cells, timing: Timing) -> tuple[str, Moment]:
    """The time as it was written, and as a moment on its own clock."""
    if "jd" in cells:
        return cells["jd"], dates.day_count(cells["jd"], "jd", timing.day_origin)
    if "mjd" in cells:
        return cells["mjd"], dates.day_count(cells["mjd"], "mjd")
    date = joined(cells, "date", "year", "month", "day")
    clock = joined(cells, "time", "hour", "minute", "second")
    mark = "h" if timing.in_hours and clock.replace(".", "").isdigit() else ""
    return f"{date} {clock}".strip(), dates.calendar(date, clock + mark, timing.order)


def _to_middle_s(cells: Cells, timing: Timing, reading: Moment) -> float:
    if timing.instant == "middle":
        return 0.0
    if "end" in cells:
        _, end = clock_reading(cells | {timing.finest: cells["end"]}, timing)
        length_s = (end.mjd - reading.mjd) * DAY_S + end.seconds - reading.seconds
        length_s += DAY_S * (length_s < 0 and timing.finest in ("time", "hour"))  # past midnight
    else:
        length_s = timing.exposure_s or 0.0
        length_s = _duration_s(cells["duration"], timing) if "duration" in cells else length_s
    if not 0 <= length_s <= LONGEST_EXPOSURE_S:
        raise ValueError(f"the exposure would last {length_s / 3600:.1f} hours")
    return length_s / 2 if timing.instant == "start" else -length_s / 2


def _duration_s(cell: str, timing: Timing) -> float:
    if cell.count(":") == 2 and (seconds := dates.time_of_day_s(cell)) is not None:
        return seconds
    marked = MARKED_DURATION.fullmatch(cell.lower())
    number, unit = marked.groups() if marked else (cell, timing.duration_unit or "s")
    return tables.number(number, "the duration") * units.factor(unit, "s")
