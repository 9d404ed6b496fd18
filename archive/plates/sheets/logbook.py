"""The times of an observer's logbook, turned into the middle of an exposure."""

import re
from typing import Literal, NamedTuple

from archive.base.record import Scale
from archive.base.units import DAY_S
from archive.formats import tables
from archive.formats.vocabulary import clocks, dates
from archive.formats.vocabulary.clocks import NOON_S, SIDEREAL, SIDEREAL_RATE
from archive.plates.sheets.nights import evening_of, read_late

# civil         the date changes at midnight
# evening       the whole night goes under the date on which it began
# astronomical  likewise, and solar hours count from noon
Day = Literal["civil", "evening", "astronomical"]
DAYS: tuple[Day, ...] = ("civil", "evening", "astronomical")

HAS_DATE = re.compile(r"(?<![\d.])(1[6-9]|2\d)\d\d(?![\d])|^(jd ?)?2[345]\d{5}", re.I)
LONGEST_EXPOSURE_S = 16 * 3600  # beyond a winter's night, start and end have been swapped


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


def middle_of(entry: Entry, east_longitude_deg: float, order: dates.Order | None = None) -> Middle:
    """Raises ValueError for an entry that is wrong, or that could mean two instants."""
    clock, evening = _clock(entry.clock), evening_of(entry.date)
    first, duration_s = _first_reading(entry._replace(date=evening or entry.date), order)
    day = _day(entry.day, clock, first, is_double=bool(evening))
    if evening and day == "civil":
        day = "evening"
    if first.is_utc and clock not in ("UT", "UTC", "GMT"):
        raise ValueError(f"the time is marked as UTC, but its clock is {clock}")
    if first.seconds >= DAY_S and clock in SIDEREAL:
        first = first._replace(seconds=first.seconds - DAY_S)
    correction_s = tables.optional_number(
        entry.clock_correction_s, "clock_correction_s", -NOON_S, NOON_S
    )
    later_s = (correction_s or 0) + _to_middle_s(entry, duration_s)
    middle, scale = clocks.at_greenwich(first, clock, day, east_longitude_deg, later_s)
    days, seconds = divmod(round(middle.seconds, 6), DAY_S)
    return Middle(middle.mjd + int(days), seconds, scale, first.step_s, duration_s)


def _clock(written: str) -> str:
    if not written:
        raise ValueError(
            "the clock is blank: give UT, TT, LMT, LMST, LAST or a zone such as UT+3, in a column "
            "`clock` or as --value clock=UT"
        )
    try:
        return clocks.clock_name(written)
    except ValueError as cause:
        raise ValueError(str(cause).replace("the time scale", "the clock")) from None


def _day(written: str, clock: str, first: dates.Moment, is_double: bool) -> Day:
    day = next((each for each in DAYS if each == written.lower()), None)
    if written and day is None:
        raise ValueError(f"the day {written!r} is not one of {', '.join(DAYS)}")
    if not first.is_calendar:
        if clocks.is_local(clock) or day not in (None, "civil"):
            raise ValueError("a Julian Date needs a Greenwich clock, such as UT, and no `day`")
        return "civil"
    if clock == "GMAT":
        if day not in (None, "astronomical"):
            raise ValueError(f"GMAT counts from noon, so its day cannot be {day}")
        return "astronomical"
    is_old = first.mjd < dates.CIVIL_DAY_BEGINS_MJD and clock in ("GMT", "LMT")
    if day is None and (is_old or (clock in SIDEREAL and not is_double)):
        what = f"{clock} before 1925" if is_old else "sidereal time"
        raise ValueError(f"with {what}, say how the date is counted: `day` is {', '.join(DAYS)}")
    return day or "civil"


def _first_reading(entry: Entry, order: dates.Order | None) -> tuple[dates.Moment, float | None]:
    """The earliest clock reading given, which the date belongs to; and the exposure's length."""
    duration_s = tables.optional_number(entry.duration_s, "duration_s", 0, LONGEST_EXPOSURE_S)
    if entry.middle and (entry.start or entry.end):
        raise ValueError("give the middle of the exposure, or its start and end, but not both")
    if bool(entry.start) != bool(entry.end) and duration_s is None:
        raise ValueError("the middle of the exposure needs both start and end, or duration_s")
    first = _moment(entry.date, entry.start or entry.middle or entry.end, order)
    if not (entry.start and entry.end):
        return first, duration_s

    last = _moment(entry.date, entry.end, order)
    length_s = (last.seconds - first.seconds) % DAY_S
    if HAS_DATE.search(entry.end):
        length_s = (last.mjd - first.mjd) * DAY_S + last.seconds - first.seconds
    if not 0 <= length_s <= LONGEST_EXPOSURE_S:
        raise ValueError(f"from {entry.start} to {entry.end} is {length_s / 3600:.1f} hours")
    slack_s = max(first.step_s, last.step_s) + length_s * (SIDEREAL_RATE - 1)
    if duration_s is not None and abs(length_s - duration_s) > slack_s:
        raise ValueError(
            f"start and end are {length_s:g} s apart, but duration_s is {duration_s:g}"
        )
    return first, length_s


def _moment(date: str, time: str, order: dates.Order | None) -> dates.Moment:
    """A time may be written with its own date, which then holds."""
    if HAS_DATE.search(time) and not time.isdigit():
        date, time = time, ""
    if point := re.fullmatch(r"(\d\d?)\.(\d+)", time):
        raise ValueError(
            f"the time {time!r} may be {point[1]}:{point[2][:2]:0<2} or decimal hours. Write "
            f"it so, or as {time}h; or add (hh.mm) or (h) to its column's name"
        )
    try:
        moment = read_late(date, time, order or dates.order_shown(date))
    except dates.AmbiguousError:
        raise ValueError(
            f"in the date {date!r} either the day or the month may be first: write YYYY-MM-DD, "
            "or give --date-order dmy or mdy"
        ) from None
    if moment.is_utc and not re.search(r"(z|utc|[+-]00(:?00)?)$", time or date, re.I):
        raise ValueError(f"the time in {f'{date} {time}'.strip()!r} has a zone: put it in `clock`")
    return moment


def _to_middle_s(entry: Entry, duration_s: float | None) -> float:
    half_s = (duration_s or 0) / 2
    return half_s if entry.start else -half_s if entry.end else 0.0
