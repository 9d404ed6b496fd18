"""Dates, times and time scales as people write them in a table."""

import re
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from archive.base.errors import FrametieError
from archive.base.record import Scale
from archive.base.units import DAY_S, MJD_ZERO_JD
from archive.formats.fields import MJD_ZERO, YEARS
from archive.formats.tables import loose
from archive.formats.vocabulary.angles import last_digit

Order = Literal["dmy", "mdy"]

# GMAT is Greenwich mean astronomical time, whose day begins at noon. Almanacs called it GMT until
# 1925, when that name passed to the civil day.
SCALES: dict[str, Scale] = {
    "UT": "UT", "UTC": "UTC", "UT1": "UT1", "GMT": "UT", "GMAT": "UT", "astronomical": "UT",
    "TT": "TT", "TDT": "TT", "ET": "TT", "TDB": "TDB", "TCB": "TCB",
}  # fmt: skip
CIVIL_DAY_BEGINS_MJD = 24151  # 1925 January 1
MJDS = range((date(YEARS[0], 1, 1) - MJD_ZERO).days, (date(YEARS.stop, 1, 1) - MJD_ZERO).days)

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
ROMAN_MONTHS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")

YEAR, DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)(?P<fraction>\.\d+)?"
GAP, WORD = r"(?:[-/.,] ?| )", r"(?P<month>[a-z]+)"
REST = r"(?:(?:t|,? )(?P<clock>.+))?"
CALENDAR_DATES = [
    re.compile(form + REST, re.A)
    for form in (
        rf"{YEAR}{GAP}(?P<month>\d\d?|[a-z]+){GAP}{DAY}",
        rf"{YEAR}(?P<month>\d\d)(?P<day>\d\d)(?P<fraction>\.\d+)?",
        rf"{DAY}{GAP}{WORD}{GAP}{YEAR}",
        rf"{WORD}{GAP}{DAY}{GAP}{YEAR}",
    )
]
YEAR_LAST = re.compile(rf"(?P<first>\d\d?){GAP}(?P<second>\d\d?){GAP}{YEAR}{REST}", re.A)
CLOCK = re.compile(
    r"(\d\d?) ?[h: ] ?(?:(\d\d?) ?[m: ] ?(\d\d?(?:\.\d*)?)s?|(\d\d?(?:\.\d*)?)m?)"
    r" ?([ap]m)? ?(z|utc|[+-](?:0\d|1[0-4])(?::?[0-5]\d)?)?",
    re.A,
)
DECIMAL_HOURS = re.compile(r"(\d\d?(?:\.\d*)?) ?h", re.A)
DAY_COUNT = re.compile(r"[+-]?\d{1,9}(\.\d*)?(e\+?0?\d|e-\d\d?)?", re.A | re.I)
TWO_PARTS = re.compile(r"\d+\.\d* -?\d.*", re.A)
JULIAN_DATE = re.compile(
    r"(?:jd ?)?(2[345]\d{5}(?:\.\d*(?: -?[01]\.\d*| -?\d(?:\.\d*)?e-\d\d?)?)?)", re.A
)


class AmbiguousError(FrametieError):
    """A doubt about a whole table, which an option settles. It is no one line's fault."""


class Moment(NamedTuple):
    mjd: int
    seconds: float
    step_s: float  # one unit of the last digit
    is_calendar: bool = True  # rather than a JD or an MJD
    is_utc: bool = False  # by a "Z" or an offset


def scale_name(written: str) -> str:
    """The key of SCALES that is meant."""
    for name in SCALES:
        if loose(written).removesuffix("day") == name.lower():
            return name
    raise ValueError(f"the time scale {written!r} is not one of {', '.join(SCALES)}")


def day_count(written: str, kind: Literal["jd", "mjd"], origin: str = "0") -> Moment:
    """In decimal arithmetic, since a float holds a Julian Date only to 40 µs.

    `origin` is what was subtracted from it before it was written.
    """
    parts = written.split()  # FITS and Astropy hold a time as two numbers, to be added
    if (
        not 1 <= len(parts) <= 2
        or not all(map(DAY_COUNT.fullmatch, parts))
        or (parts[1:] and not (TWO_PARTS.fullmatch(written) and abs(float(parts[1])) <= 1))
    ):
        raise ValueError(f"the {kind.upper()} {written!r} is not a number")
    days = sum(map(Decimal, parts), Decimal(origin)) - Decimal(MJD_ZERO_JD if kind == "jd" else 0)
    mjd = int(days.to_integral_value("ROUND_FLOOR"))
    if mjd not in MJDS:
        cause = f"{kind.upper()} {written} is outside the years {YEARS[0]} to {YEARS[-1]}"
        if kind == "jd" and origin == "0" and 0 < float(parts[0]) < 100_000:
            cause += "; say in its heading what was subtracted, as in JD-2400000, or head it MJD"
        raise ValueError(cause)
    seconds = min(float((days - mjd) * Decimal(DAY_S)), DAY_S - 1e-9)
    step_s = 1e-6 if parts[1:] else last_digit(written) * DAY_S
    return Moment(mjd, seconds, step_s, is_calendar=False)


def calendar(written: str, clock: str, order: Order | None) -> Moment:
    """A date with its time: as decimals of the day, after it, or apart in `clock`."""
    text = " ".join(written.lower().split())
    if (match := JULIAN_DATE.fullmatch(text)) and not clock:
        return day_count(match[1], "jd")
    parts = _date_parts(text, order)
    mjd = _mjd(parts, written)
    times = [time for time in (parts.get("fraction"), parts["clock"], clock) if time]
    if len(times) == 2 and not (parts["clock"] or "x").strip("0:."):  # a spreadsheet's midnight
        del times[0]
    if len(times) != 1:
        raise ValueError(f"the date {written!r} has {'two times' if times else 'no time'} of day")
    if fraction := parts.get("fraction"):
        return Moment(mjd, float(Decimal(fraction) * Decimal(DAY_S)), last_digit(fraction) * DAY_S)
    return _at_clock(mjd, times[0])


def is_date(written: str) -> bool:
    """Whether a cell begins with a date, of any form."""
    text = " ".join(written.lower().split())
    return any(form.fullmatch(text) for form in (*CALENDAR_DATES, YEAR_LAST, JULIAN_DATE))


def is_time_of_day(written: str) -> bool:
    return CLOCK.fullmatch(" ".join(written.lower().split())) is not None


def time_of_day_s(written: str) -> float | None:
    """The seconds since midnight in a time, or in a date with its time. None if it has none."""
    try:
        if is_time_of_day(written):
            return _at_clock(0, written).seconds
        return calendar(written, "", order_shown(written) or "dmy").seconds
    except ValueError:
        return None


def order_shown(written: str) -> Order | None:
    """The order of day and month, if this date can be read in only one."""
    if match := YEAR_LAST.fullmatch(written.lower()):
        first, second = int(match["first"]), int(match["second"])
        return "dmy" if first > 12 >= second else "mdy" if second > 12 >= first else None
    return None


def on_scale(moment: Moment, name: str | None) -> tuple[Moment, Scale]:
    """The moment in the civil day of a scale that the archive stores."""
    if name is None and not moment.is_utc:
        raise AmbiguousError(
            "nothing says which time scale the dates are in. Give --time-scale: UT, UTC, TT, ET, "
            "a zone such as UT+3, or GMAT for the astronomical day that began at noon"
        )
    name = name or "UTC"
    if moment.is_utc and name not in ("UT", "UTC", "GMT"):
        raise ValueError(f"the time is marked as UTC, but its scale is given as {name}")
    is_old = moment.mjd < CIVIL_DAY_BEGINS_MJD
    if moment.is_calendar and name == "GMT" and is_old and not moment.is_utc:
        raise ValueError(
            "before 1925 a day of GMT may begin at noon or at midnight: give the scale as GMAT or "
            "UT, with --time-scale or in its column"
        )
    if moment.is_calendar and name == "astronomical" and not is_old:
        raise ValueError("the astronomical day ended with 1924: give the scale as UT, or as GMAT")
    if moment.is_calendar and name in ("GMAT", "astronomical"):
        moment = later(moment, DAY_S / 2)
    return moment, SCALES[name]


def _date_parts(text: str, order: Order | None) -> dict[str, str]:
    for form in CALENDAR_DATES:
        if match := form.fullmatch(text):
            return match.groupdict()
    if (match := YEAR_LAST.fullmatch(text)) is None:
        hint = " with a four-digit year"
        if DAY_COUNT.fullmatch(text):
            hint = "; format Excel's day number as a date, or for an MJD name its column MJD"
        raise ValueError(f"{text!r} is not a calendar date{hint}" if text else "the date is blank")
    first, second = match["first"], match["second"]
    if order is None and int(first) != int(second):
        raise AmbiguousError(
            f"in the date {text!r} either the day or the month may be first. "
            "Give --date-order dmy or --date-order mdy"
        )
    day, month = (first, second) if order == "dmy" else (second, first)
    return match.groupdict() | {"day": day, "month": month}


def _mjd(parts: dict[str, str], written: str) -> int:
    if int(parts["year"]) not in YEARS:
        raise ValueError(f"the date {written!r} is outside the years {YEARS[0]} to {YEARS[-1]}")
    try:
        return (date(int(parts["year"]), _month(parts["month"]), int(parts["day"])) - MJD_ZERO).days
    except ValueError:
        raise ValueError(f"the date {written!r} is not in the calendar") from None


def _month(text: str) -> int:
    for number, (name, numeral) in enumerate(zip(MONTHS, ROMAN_MONTHS, strict=True), 1):
        if text == numeral or (len(text) >= 3 and name.startswith(text)):
            return number
    return int(text)


def _at_clock(mjd: int, written: str) -> Moment:
    text = " ".join(written.lower().split())
    if (match := DECIMAL_HOURS.fullmatch(text)) and float(match[1]) < 24:
        return Moment(mjd, float(Decimal(match[1]) * 3600), last_digit(match[1]) * 3600)
    if (match := CLOCK.fullmatch(text)) is None:
        raise ValueError(
            f"the time {written!r} is not written as 21:30:15.2; "
            "for decimal hours, add (h) to the column's name"
        )
    hours, minutes, seconds = int(match[1]), float(match[2] or match[4]), float(match[3] or 0)
    half, zone = match[5], match[6]
    last_minute = (hours, minutes) == (23, 59)  # which may hold a leap second
    if hours > (12 if half else 23) or minutes >= 60 or seconds >= 60 + last_minute:
        raise ValueError(f"the time {written!r} is not on the clock")
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    step_s = last_digit(match[3]) if match[3] else last_digit(match[4]) * 60
    moment = Moment(mjd, hours * 3600 + minutes * 60 + seconds, step_s, is_utc=bool(zone))
    if zone and zone[0] in "+-" and (east_s := int(zone[1:3]) * 3600 + _zone_minutes(zone) * 60):
        return later(moment, -east_s if zone[0] == "+" else east_s)
    return moment


def _zone_minutes(zone: str) -> int:
    return int(zone[3:].lstrip(":") or 0)


def later(moment: Moment, by_s: float) -> Moment:
    """On a clock that has no leap seconds."""
    days, seconds = divmod(moment.seconds + by_s, DAY_S)
    return moment._replace(mjd=moment.mjd + int(days), seconds=seconds)
