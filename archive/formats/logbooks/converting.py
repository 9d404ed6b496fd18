"""Cells in the unit that a heading gives, rewritten as our own sheet would hold them."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from archive.base.units import MJD_ZERO_JD
from archive.formats import tables
from archive.formats.vocabulary import angles, units
from archive.formats.vocabulary.headings import Heading, words_of

Convert = Callable[[str], str]  # it may raise ValueError

UNITS = {
    **dict.fromkeys(("x_mm", "y_mm", "error_mm", "width_mm", "height_mm"), "mm"),
    **dict.fromkeys(("width_deg", "height_deg", "rotation_deg"), "deg"),
    **dict.fromkeys(("duration_s", "clock_correction_s", "time_error_s"), "s"),
    "scale_arcsec_mm": "arcsec/mm",
    "pressure_hpa": "hPa",
}
ANGLES = ("ra", "dec", "centre_ra", "centre_dec")
TIMES = ("date", "start", "middle", "end")
ANGLE_UNITS: dict[str, angles.Unit] = {"hours": "hours", "deg": "deg", "d": "deg", "rad": "rad"}

NUMBER = r"\d+(?:\.\d*)?"
DURATION = re.compile(
    rf"([+-]?)(?:({NUMBER}) ?h(?:r|ours?)? ?)?(?:({NUMBER}) ?m(?:in)? ?)?(?:({NUMBER}) ?s(?:ec)?)?"
)
BY = re.compile(r"(?<=[\d°′'m]) ?[x×*] ?(?=\d)", re.I)  # "5 x 4"
MM_HG_HPA = 1.333_224


def converter(key: str, heading: Heading, unit: str | None) -> Convert:
    """Raises ValueError for a unit that does not suit the column."""
    if key in UNITS:
        return partial(_measure, key, heading.column, _factor(unit, UNITS[key]) if unit else None)
    words = words_of(f"({unit})") if unit else heading.words
    named = [word.meaning for word in words if word.kind == "unit"]
    is_packed = any(word.written.startswith(("h.mm", "hh.mm", "d.mm", "dd.mm")) for word in words)
    if is_packed and key in (*ANGLES, *TIMES):
        return _unpacked
    if key in ANGLES and named:
        if named[0] not in ANGLE_UNITS:
            raise ValueError(f"a place cannot be in {named[0]}")
        return partial(_angle, key, ANGLE_UNITS[named[0]], len(named))
    if key in TIMES and {"jd", "mjd"} & set(heading.quantities):
        origin = MJD_ZERO_JD if "mjd" in heading.quantities else heading.day_origin
        return partial(_julian_date, Decimal(origin))
    if key in TIMES[1:] and named[:1] == ["hours"]:
        return partial(_hours, len(named))
    return str


def sides(cell: str) -> list[str]:
    """A field's width, and its height if the cell has that too."""
    return BY.split(cell, maxsplit=1)


def _factor(unit: str, wanted: str) -> float:
    if wanted == "hPa" and tables.loose(unit) in ("mmhg", "mm", "torr"):
        return MM_HG_HPA
    return units.factor({"hpa": "hPa", "mb": "hPa", "mbar": "hPa"}.get(unit.lower(), unit), wanted)


def _measure(key: str, column: str, factor: float | None, cell: str) -> str:
    """A cell may have a unit of its own: 20m, 1h30m, 5°."""
    wanted = UNITS[key]
    if cell.lower() in tables.MISSING:
        return ""
    if wanted == "s" and (match := DURATION.fullmatch(cell.lower())) and any(match.groups()[1:]):
        parts = zip(match.groups()[1:], (3600, 60, 1), strict=True)
        return match[1] + f"{sum(float(part or 0) * size for part, size in parts):.12g}"
    if wanted != "s" and (match := re.fullmatch(rf"({NUMBER}) ?(°|′|'|deg|arcmin|mm|cm)", cell)):
        cell, factor = match[1], _factor(match[2], wanted)
    if factor is None:
        raise ValueError(
            f"nothing gives the unit of {cell!r} under {column!r}: add it to the heading, as in "
            f"'{column} ({'min' if wanted == 's' else wanted})', or give --unit {key}=UNIT"
        )
    return cell if math.isclose(factor, 1) else f"{tables.number(cell, key) * factor:.12g}"


def _angle(key: str, unit: angles.Unit, fields: int, cell: str) -> str:
    cell = _parted(cell, fields)
    read = angles.right_ascension if key.endswith("ra") else angles.declination
    return repr(read(cell, unit)[0])


def _hours(fields: int, cell: str) -> str:
    return f"{cell}h" if fields == 1 and re.fullmatch(NUMBER, cell) else _parted(cell, fields)


def _parted(cell: str, fields: int) -> str:
    """Under a heading such as "hhmm", 940 is 09:40: a spreadsheet drops the zero."""
    match = re.fullmatch(rf"([+-]?)(\d{{1,{2 * fields}}})(\.\d*)?", cell)
    if fields == 1 or not match:
        return cell
    return match[1] + ":".join(re.findall("..", match[2].zfill(2 * fields))) + (match[3] or "")


def _unpacked(cell: str) -> str:
    """Under "hh.mm", 21.1 is 21:10."""
    if not (match := re.fullmatch(r"([+-]?\d+)(?:\.(\d{0,2})(\d{0,2})(\d*))?", cell)):
        return cell
    whole, minutes, seconds, decimals = match.groups("")
    return (
        f"{whole}:{minutes:0<2}" + (seconds and f":{seconds:0<2}") + (decimals and f".{decimals}")
    )


def _julian_date(origin: Decimal, cell: str) -> str:
    if not origin:
        return cell
    tables.number(cell, "the day's number", -1e7, 1e7)
    return str(Decimal(cell.replace("\N{MINUS SIGN}", "-")) + origin)
