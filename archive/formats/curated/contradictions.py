"""What a table gives twice must agree: a time, a place, or the site of a station."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import median

from archive.base.units import DAY_S, MAS_PER_DEG
from archive.formats.curated.columns import Survey
from archive.formats.curated.place_columns import Placing
from archive.formats.curated.time_columns import AGREE_S, ROWS_COMPARED, Timing, has_time_of_day
from archive.formats.curated.times import clock_reading
from archive.formats.vocabulary import angles, clocks, dates, doubts
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading

Cells = dict[str, str]  # by the table's own names

AGREE_MAS = 5000  # two reductions of one plate differ by less, and two equinoxes by more
AGREE_DEG = 0.1
LONGITUDE = re.compile(r"(?:(?:site|station|obs\w*|geo|east)\W?_?)?long?(?:itude)?\b.*", re.I)


def compare_day_counts(survey: Survey, timing: Timing) -> None:
    """A Julian Date beside the time that is read. A whole day apart, one is the evening's date."""
    used = timing.columns[timing.finest]
    if timing.day or clocks.is_local(survey.mapping.time_scale or timing.clock or "UT"):
        return
    for kind in ("jd", "mjd"):
        for other in survey.found[kind]:
            is_alike = other.instant == used.instant and not doubts_of(other, "time")
            if other == used or not is_alike or not has_time_of_day(survey, kind, other):
                continue
            apart_s = _typical(survey, _apart_s, timing, kind, other)
            if apart_s and not any(map(clocks.is_local, other.clocks)):
                _refuse(survey, used, other, f"times that are {apart_s / 3600:.2f} h apart")


def _apart_s(cells: Cells, timing: Timing, kind: str, other: Heading) -> float:
    """It is 0 where their last digits, or a change of time scale, would explain the difference."""
    _, one = clock_reading({key: cells[h.column] for key, h in timing.columns.items()}, timing)
    two = dates.day_count(cells[other.column], "jd" if kind == "jd" else "mjd", other.day_origin)
    apart_s = abs((one.mjd - two.mjd) * DAY_S + one.seconds - two.seconds)
    rounding_s = max(one.step_s, two.step_s)
    return apart_s if apart_s > AGREE_S + rounding_s else 0.0


def compare_places(survey: Survey, placing: Placing) -> None:
    """Two columns for one coordinate, whose headings do not tell them apart."""
    for axis in ("ra", "dec"):
        if (used := placing.columns.get(axis)) is None:
            continue
        for other in survey.found[axis]:
            is_alike = other != used and _qualifiers(other) == _qualifiers(used)
            if is_alike and (mas := _typical(survey, _apart_mas, used, other, axis)) > AGREE_MAS:
                _refuse(survey, used, other, f"places that are {mas / 1000:,.0f}″ apart")


def _qualifiers(heading: Heading) -> set[str]:
    """Its words but for names and units. "Delta" may be the distance, and so is like no other."""
    words = [*heading.of("frame", "plain"), *doubts_of(heading, "place")]
    named = {word.meaning or word.written for word in words if word.meaning or word.kind != "plain"}
    return named | ({"delta", "alpha"} & {word.written for word in heading.words})


def _apart_mas(cells: Cells, one: Heading, other: Heading, axis: str) -> float:
    """Beyond their last digits, and in whichever units bring them nearest."""
    a, b = (angles.parse(cells[heading.column], axis) for heading in (one, other))
    in_degrees = (1, math.degrees(1), 15) if axis == "ra" else (1, math.degrees(1))
    return MAS_PER_DEG * min(
        abs(math.remainder(a.value * p - b.value * q, 360)) - a.step * p - b.step * q
        for p in in_degrees
        for q in in_degrees
    )


def compare_longitudes(survey: Survey, longitudes_deg: Mapping[str, float]) -> None:
    """A table of one site may give its longitude, east or west, beside its station's code."""
    if len(codes := survey.stations) != 1 or (known := longitudes_deg.get(codes[0])) is None:
        return
    for heading in survey.headings.values():
        values = survey.values(heading) if LONGITUDE.fullmatch(heading.column) else []
        if len(values) != 1 or heading.column in survey.ignored or heading.of("foreign"):
            continue
        with suppress(ValueError):
            given = angles.parse(values[0].strip("EW "), "longitude").value
            off = min(abs(math.remainder(given * k - known, 360)) for k in (1, -1, 15, -15))
            if off > AGREE_DEG:
                survey.account.warn(
                    f"{heading.column!r} is {values[0]}, but the places were read as seen from "
                    f"station {codes[0]}, at {known:.2f}° east."
                )


def _typical(survey: Survey, measure: Callable[..., float], *arguments: object) -> float:
    """The median over the first rows, so that one slip of the pen does not stop the load."""
    found = []
    for row in survey.sample[:ROWS_COMPARED]:
        with suppress(ValueError, dates.AmbiguousError):
            found.append(measure(row.cells, *arguments))
    return median(found) if found else 0.0


def _refuse(survey: Survey, used: Heading, other: Heading, what: str) -> None:
    differ = f"{used.column!r} and {other.column!r} give {what}"
    if not survey.is_named(used):
        raise survey.doubt(
            f"{differ}. Leave out the wrong one: say {doubts.ignoring(other.column)}, "
            f"or {doubts.ignoring(used.column)}"
        )
    survey.account.warn(f"The columns {differ}; the first was used.")
