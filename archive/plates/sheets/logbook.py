"""The times of an observer's logbook, turned into the middle of an exposure."""

import re
from typing import Literal, NamedTuple

from archive.base.record import Scale
from archive.base.units import DAY_S
from archive.formats import tables
from archive.formats.vocabulary import dates
from archive.formats.vocabulary.clocks import NOON_S, SIDEREAL, SIDEREAL_RATE, from_sidereal, zone_s

# civil         the date changes at midnight
# evening       the whole night goes under the date on which it began
# astronomical  likewise, and solar hours count from noon
Day = Literal["civil", "evening", "astronomical"]
DAYS: tuple[Day, ...] = ("civil", "evening", "astronomical")

ZONE = re.compile(r"(?:UTC?|GMT)([+-])(0?\d|1[0-4])(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?", re.A)
GREENWICH = ("UT", "UTC", "UT1", "GMT", "GMAT", "TT", "ET")
LONGEST_EXPOSURE_S = 6 * 3600  # beyond it, start and end have more likely been swapped


class Entry(NamedTuple):
    """An exposure's cells of the sheet, as they were written."""

    date: str = ""
    clock: str = ""
    day: str = ""
    start: str = ""
    middle: str = ""
    end: str = ""
    duration_s: str = ""
    clock_correction_s: str = ""


class Middle(NamedTuple):
    mjd: int
    seconds: float
    scale: Scale
    step_s: float  # one unit of the last digit written
    duration_s: float | None


def middle_of(entry: Entry, east_longitude_deg: float) -> Middle:
    """Raises ValueError for an entry that is wrong, or that could mean two instants."""
    clock = _clock(entry.clock)
    first, duration_s = _first_reading(entry)
    day = _day(entry.day, clock, first)
    correction_s = tables.optional_number(
        entry.clock_correction_s, "clock_correction_s", -NOON_S, NOON_S
    )
    later_s = (correction_s or 0) + _to_middle_s(entry, duration_s)
    local_s = ((east_longitude_deg + 180) % 360 - 180) * 240

    scale: Scale
    if clock in SIDEREAL:
        begins_s = (0 if day == "civil" else NOON_S) - local_s
        sidereal_s = first.seconds + later_s - local_s
        seconds, scale = from_sidereal(clock, first.mjd, begins_s, sidereal_s, later_s), "UT1"
    else:
        seconds = first.seconds + later_s - (local_s if clock == "LMT" else zone_s(clock))
        seconds += NOON_S * (day == "astronomical")
        seconds += DAY_S * (day == "evening" and first.seconds < NOON_S)
        scale = "UT1" if clock == "LMT" else dates.SCALES.get(clock, "UT")
    days, seconds = divmod(round(seconds, 6), DAY_S)
    return Middle(first.mjd + int(days), seconds, scale, first.step_s, duration_s)


def _clock(written: str) -> str:
    clock = written.upper().replace(" ", "").replace("\N{MINUS SIGN}", "-")
    if clock == "LST":
        raise ValueError(
            "mean and apparent sidereal time differ by up to 1.2 s: give the clock as LMST or LAST"
        )
    if clock not in (*GREENWICH, "LMT", *SIDEREAL) and not ZONE.fullmatch(clock):
        known = ", ".join((*GREENWICH, "LMT", *SIDEREAL))
        cause = f"{written!r} is not known" if written else "is blank"
        raise ValueError(f"the clock {cause}: give {known}, or a zone such as UT+3")
    return clock


def _day(written: str, clock: str, first: dates.Moment) -> Day:
    day = next((each for each in DAYS if each == written.lower()), None)
    if written and day is None:
        raise ValueError(f"the day {written!r} is not one of {', '.join(DAYS)}")
    if not first.is_calendar:
        if clock not in GREENWICH or day not in (None, "civil"):
            raise ValueError("a Julian Date needs a Greenwich clock, such as UT, and no `day`")
        return "civil"
    if clock == "GMAT":
        if day not in (None, "astronomical"):
            raise ValueError(f"GMAT counts from noon, so its day cannot be {day}")
        return "astronomical"
    is_old = first.mjd < dates.CIVIL_DAY_BEGINS_MJD and clock in ("GMT", "LMT")
    if day is None and (is_old or clock in SIDEREAL):
        what = f"{clock} before 1925" if is_old else "sidereal time"
        raise ValueError(f"with {what}, say how the date is counted: `day` is {', '.join(DAYS)}")
    return day or "civil"


def _first_reading(entry: Entry) -> tuple[dates.Moment, float | None]:
    """The earliest clock reading given, which the date belongs to; and the exposure's length."""
    duration_s = tables.optional_number(entry.duration_s, "duration_s", 0, LONGEST_EXPOSURE_S)
    if entry.middle and (entry.start or entry.end):
        raise ValueError("give the middle of the exposure, or its start and end, but not both")
    if bool(entry.start) != bool(entry.end) and duration_s is None:
        raise ValueError("the middle of the exposure needs both start and end, or duration_s")
    first = _moment(entry.date, entry.start or entry.middle or entry.end)
    if not (entry.start and entry.end):
        return first, duration_s

    last = _moment(entry.date, entry.end)
    length_s = (last.seconds - first.seconds) % DAY_S
    if length_s > LONGEST_EXPOSURE_S:
        raise ValueError(f"from {entry.start} to {entry.end} is {length_s / 3600:.1f} hours")
    slack_s = max(first.step_s, last.step_s) + length_s * (SIDEREAL_RATE - 1)
    if duration_s is not None and abs(length_s - duration_s) > slack_s:
        raise ValueError(
            f"start and end are {length_s:g} s apart, but duration_s is {duration_s:g}"
        )
    return first, length_s


def _moment(date: str, time: str) -> dates.Moment:
    try:
        moment = dates.calendar(date, time, dates.order_shown(date))
    except dates.AmbiguousError:
        raise ValueError(
            f"in the date {date!r} either the day or the month may be first: write YYYY-MM-DD"
        ) from None
    if moment.is_utc:
        raise ValueError(f"the time in {f'{date} {time}'.strip()!r} has a zone: put it in `clock`")
    return moment


def _to_middle_s(entry: Entry, duration_s: float | None) -> float:
    half_s = (duration_s or 0) / 2
    return half_s if entry.start else -half_s if entry.end else 0.0
