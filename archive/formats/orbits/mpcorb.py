"""The MPC's export format for orbits, that of MPCORB.DAT."""

import math
import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial

from archive.base import text
from archive.base.record import Skipped
from archive.base.units import GM_SUN
from archive.formats.fields import MJD_ZERO
from archive.formats.orbits.record import OrbitReading, OrbitRecord, or_problem, orbit_of
from archive.formats.tables import number

LINE = re.compile(r"[\w~ ]{7} .{11} [I-K]\d\d[1-9A-C][1-9A-V] ")
FIELDS = {
    "H": (8, 13), "G": (14, 19), "mean anomaly": (26, 35), "peri": (37, 46),
    "node": (48, 57), "i": (59, 68), "e": (70, 79), "a": (92, 103), "U": (105, 106),
}  # fmt: skip
DAILY_MOTION, ARC, LAST_OBSERVATION = slice(80, 91), slice(127, 136), slice(194, 202)


def read(lines: Iterable[str]) -> OrbitReading:
    in_header = True
    for count, line in enumerate(lines, start=1):
        in_header = in_header and not LINE.match(line)
        if in_header or not line.strip():
            yield Skipped("header" if line.strip() else "blank")
            in_header = in_header and not line.startswith("-----")
        else:
            yield or_problem(partial(_orbit, count, line), count, line)


def _orbit(count: int, line: str) -> OrbitRecord | Skipped:
    text.check_line(line)
    if not LINE.match(line) or _is_cut(line):
        raise ValueError("the line is not in MPCORB's columns")
    year = 100 * int(line[20], 36) + int(line[21:23])
    mjd = (date(year, int(line[23], 36), int(line[24], 36)) - MJD_ZERO).days
    cells = {key: line[start:end].strip() for key, (start, end) in FIELDS.items()}
    if not cells["a"]:  # Kepler's third law gives it
        motion = math.radians(number(line[DAILY_MOTION].strip(), "the daily motion", 1e-9, 100))
        cells["a"] = repr((GM_SUN / motion**2) ** (1 / 3))
    readable = re.sub(r"^\(\d+\)", "", line[166:194].strip()).strip()
    other = {
        "provisional" if readable[:4].isdigit() or readable[1:4].isdigit() else "name": readable
    }
    cells |= other | _arc(line) | {"body": line[:7].strip(), "epoch": str(mjd)}
    return orbit_of(count, cells, "ecliptic")


def _arc(line: str) -> dict[str, str]:
    """It is "1801-2025", or for a single opposition "  34 days" up to the last observation."""
    arc, last = line[ARC].strip(), line[LAST_OBSERVATION].strip()
    if not arc.endswith("days"):
        first, _, last_year = arc.partition("-")
        return {"first observation": first, "last observation": last or last_year}
    if not last:
        return {}
    days = number(arc.removesuffix("days").strip(), "the arc in days", 0, 9999)
    try:
        first = str(date.fromisoformat(last) - timedelta(days))
    except (ValueError, OverflowError):
        raise ValueError(f"the last observation's date {last!r} is not YYYYMMDD") from None
    return {"first observation": first, "last observation": last}


def _is_cut(line: str) -> bool:
    start, end = FIELDS["a"]
    return len(line) < (end if line[start:].strip() else DAILY_MOTION.stop)
