"""Dates, angles and numbers as the text formats write them.

Each function raises ValueError with a cause that names the field and quotes it. Dates and angles
are parsed in pieces that repeat from line to line, and the pieces are cached.
"""

import re
from datetime import date
from functools import lru_cache

from archive.base.units import DAY_S

MJD_ZERO = date(1858, 11, 17)
YEARS = range(1583, 2201)  # from the first whole year of the Gregorian calendar

DECIMAL = re.compile(r"[+-]?(\d+(?:\.\d*)?|\.\d+)([ED][+-]?0*\d{1,9})?", re.A | re.I)
DATE = re.compile(r"(\d{4}) ([ \d]\d) ([ \d]\d)", re.A)
WHOLE_MINUTES = re.compile(r"([ \d]\d) ([ \d]\d)", re.A)
SECONDS = re.compile(r" ([ \d]\d(?:\.(\d*))?) *", re.A)
DECIMALS = re.compile(r"(?:\.(\d*))? *", re.A)
STATION = re.compile(r"[0-9A-Z]{3}")


def number(text: str, what: str, low: float, high: float) -> float:
    """A decimal number from `low` to `high`. Unlike `float`, it refuses "nan" and "1_0"."""
    text = text.strip()
    if not DECIMAL.fullmatch(text):
        raise ValueError(f"{what} {text!r} is not a number" if text else f"{what} is blank")
    value = float(text.upper().replace("D", "E"))  # Fortran's double-precision exponent
    if not low <= value <= high:
        raise ValueError(f"{what} {text} is outside {low:g} to {high:g}")
    return value


def optional_number(text: str, what: str, low: float, high: float) -> float | None:
    return number(text, what, low, high) if text.strip() else None


@lru_cache(maxsize=8192)
def magnitude(text: str) -> float | None:
    return optional_number(text, "magnitude", -30, 40)


@lru_cache(maxsize=8192)
def station(text: str) -> str:
    if not STATION.fullmatch(text):
        raise ValueError(f"station {text!r} is not an MPC code of three digits or capitals")
    return text


def decimal_day(text: str) -> tuple[int, float, float]:
    """Read "1991 04 02.53125" as MJD, seconds of that day, and seconds in the last digit."""
    mjd = _mjd(text[:10])
    if (decimals := DECIMALS.fullmatch(text, 10)) is None:
        raise ValueError(f"date {text.strip()!r} is not written as YYYY MM DD.ddddd")
    digits = decimals[1] or ""
    parts = 10 ** len(digits)
    return mjd, int(digits or 0) * DAY_S / parts, DAY_S / parts


def right_ascension(text: str) -> tuple[float, float]:
    """Read "12 34 56.78", "12 34.9" or "12 35" as degrees, and mas in the last digit."""
    try:
        seconds, step_s = _past_the_minute(text[5:])
        seconds += _whole_minutes(text[:5])
    except ValueError as cause:
        raise ValueError(f"right ascension {text.strip()!r} {cause}") from None
    if seconds >= DAY_S and not text.startswith("23"):
        raise ValueError(f"right ascension {text.strip()!r} is 24 hours or more")
    return seconds % DAY_S / 240, step_s * 15_000


def declination(text: str) -> tuple[float, float]:
    """Read "-00 12 30.0", "-00 12.5" or "-00 12" as degrees, and mas in the last digit."""
    sign = text[:1]
    if sign not in ("+", "-"):
        raise ValueError(f"declination {text.strip()!r} does not begin with + or -")
    try:
        arcsec, step_arcsec = _past_the_minute(text[6:])
        arcsec += _whole_minutes(text[1:6])
    except ValueError as cause:
        raise ValueError(f"declination {text.strip()!r} {cause}") from None
    if arcsec > 90 * 3600:
        raise ValueError(f"declination {text.strip()!r} is beyond the pole")
    return (-arcsec if sign == "-" else arcsec) / 3600, step_arcsec * 1000


@lru_cache(maxsize=65_536)
def _mjd(text: str) -> int:
    if (match := DATE.fullmatch(text)) is None:
        raise ValueError(f"date {text!r} is not written as YYYY MM DD")
    year, month, day = map(int, match.groups())
    if year not in YEARS:
        raise ValueError(f"date {text!r} is outside the years {YEARS[0]} to {YEARS[-1]}")
    try:
        return (date(year, month, day) - MJD_ZERO).days
    except ValueError:
        raise ValueError(f"date {text!r} is not in the calendar") from None


@lru_cache(maxsize=16_384)
def _whole_minutes(text: str) -> int:
    """The seconds in "12 34", of time or of arc."""
    if (match := WHOLE_MINUTES.fullmatch(text)) is None:
        raise ValueError("is not sexagesimal, or not in its columns")
    if int(match[2]) >= 60:
        raise ValueError("has 60 minutes or more")
    return int(match[1]) * 3600 + int(match[2]) * 60


@lru_cache(maxsize=131_072)
def _past_the_minute(text: str) -> tuple[float, float]:
    """The seconds in " 56.78", in ".9" of a minute or in nothing; and those in the last digit."""
    if match := SECONDS.fullmatch(text):
        # Exactly 60 is what a writer leaves when it rounds after splitting. Its meaning is plain.
        if float(match[1]) > 60:
            raise ValueError("has more than 60 seconds")
        return float(match[1]), 1 / 10 ** len(match[2] or "")
    if match := DECIMALS.fullmatch(text):
        digits = match[1] or ""
        parts = 10 ** len(digits)
        return int(digits or 0) * 60 / parts, 60 / parts
    raise ValueError("is not sexagesimal, or not in its columns")
