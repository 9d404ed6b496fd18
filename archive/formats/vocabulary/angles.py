"""Angles and times of day as people write them in a table."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from archive.base.units import MAS_PER_DEG

Unit = Literal["hours", "deg", "rad"]

DEGREES_IN: dict[Unit, float] = {"hours": 15.0, "deg": 1.0, "rad": 57.29577951308232}
PLAIN = str.maketrans("−–—ʰᵐˢº˚’”", "---hms°°′″")
MARK_BEFORE_POINT = re.compile(r"(?<=\d)([hdms°′″'\"])(\.\d+)$")  # 20s.35, 40".5
NUMBER = r"(\d+\.?\d*|\.\d+)"
DECIMAL = re.compile(r"(\d{1,4}(?:\.\d*)?|\.\d+)(e[+-]?\d{1,2})? ?([hd°]?)", re.A)
SEXAGESIMAL = re.compile(
    rf"(\d+) *([hd°: ]) *(?:(\d+) *[m′': ] *{NUMBER} *(?:[s″\"]|'')?|{NUMBER} *[m′']?)", re.A
)
MARKED: dict[str, Unit] = {"h": "hours", "d": "deg", "°": "deg"}


class Angle(NamedTuple):
    value: float  # in the unit of its first part
    step: float  # one unit of the last digit, likewise
    parts: int  # 1 if decimal
    unit: Unit | None  # if the text marks one


def parse(written: str, what: str) -> Angle:
    """Read "77.58", "05 10 20.3", "5:10.3", "5h10m20s.3", "−0°12′30″" and the like."""
    text = MARK_BEFORE_POINT.sub(r"\2\1", " ".join(written.lower().translate(PLAIN).split()))
    sign = -1 if text.startswith("-") else 1
    text = text[1:].lstrip() if text.startswith(("+", "-")) else text
    if match := DECIMAL.fullmatch(text):
        digits = match[1] + (match[2] or "")
        return Angle(sign * float(digits), last_digit(digits), 1, MARKED.get(match[3]))
    if (match := SEXAGESIMAL.fullmatch(text)) is None:
        cause = f"{written!r} is neither decimal nor sexagesimal" if text else "is blank"
        raise ValueError(f"{what} {cause}")
    whole, mark, minutes, seconds, last_minutes = match.groups()
    # Exactly 60 seconds is what a writer leaves when it rounds after splitting.
    if float(minutes or last_minutes) >= 60 or float(seconds or 0) > 60:
        raise ValueError(f"{what} {written!r} has 60 minutes or more, or more than 60 seconds")
    total = float(whole) * 3600 + float(minutes or last_minutes) * 60 + float(seconds or 0)
    step = last_digit(seconds) if seconds else last_digit(last_minutes) * 60
    return Angle(sign * total / 3600, step / 3600, 3 if seconds else 2, MARKED.get(mark))


def right_ascension(written: str, unit: Unit) -> tuple[float, float]:
    """Degrees, and mas in the last digit. `unit` holds where the text marks none."""
    angle = parse(written, "right ascension")
    unit = angle.unit or unit
    degrees = angle.value * DEGREES_IN[unit]
    if not 0 <= degrees <= 360:
        raise ValueError(f"right ascension {written!r}, read in {unit}, is outside the circle")
    return degrees % 360, angle.step * DEGREES_IN[unit] * MAS_PER_DEG


def customary_unit(ra: str) -> Unit:
    """Of a right ascension in a list of stars: hours if it is sexagesimal, and else degrees."""
    return "deg" if parse(ra, "right ascension").parts == 1 else "hours"


def declination(written: str, unit: Unit) -> tuple[float, float]:
    """Degrees, and mas in the last digit."""
    angle = parse(written, "declination")
    if angle.unit == "hours":
        raise ValueError(f"declination {written!r} is in hours")
    scale = DEGREES_IN[angle.unit or unit]
    if abs(angle.value * scale) > 90:
        raise ValueError(f"declination {written!r} is beyond the pole")
    return angle.value * scale, angle.step * scale * MAS_PER_DEG


def within(written: str, unit: Unit, what: str, limit: float) -> tuple[float, float]:
    """Any other angle, within ±`limit`: degrees, and mas in the last digit."""
    angle = parse(written, what)
    scale = DEGREES_IN[angle.unit or unit]
    if abs(angle.value * scale) > limit:
        raise ValueError(f"{what} {written!r} is beyond {limit}°")
    return angle.value * scale, angle.step * scale * MAS_PER_DEG


def last_digit(number: str) -> float:
    """One unit of a number's last digit."""
    return 10.0 ** int(Decimal(number).as_tuple().exponent)
