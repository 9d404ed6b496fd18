"""An orbit as it was read, and what every reader checks of one."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from archive.base import text
from archive.base.covariance import Covariance
from archive.base.designations import canonical
from archive.base.errors import Problem
from archive.base.record import Skipped
from archive.base.units import MJD_ZERO_JD
from archive.formats.fields import MJD_ZERO
from archive.formats.tables import number, optional_number

Plane = Literal["equator", "ecliptic"]

ELEMENTS = {
    "a": ("a_au", "a", "semimajor_axis", "sma"),
    "e": ("e", "ec", "eccentricity"),
    "i": ("i_deg", "i", "in", "inc", "incl", "inclination"),
    "node": (
        *("node_deg", "node", "om", "raan", "ascending_node", "long_asc_node"),
        *("longitude_of_ascending_node", "longitude_of_the_ascending_node"),
    ),
    "peri": (
        *("peri_deg", "peri", "w", "argperi", "argp", "arg_perihelion"),
        *("argument_of_perihelion", "argument_of_periapsis"),
    ),
    "mean anomaly": ("mean_anomaly_deg", "mean_anomaly", "ma", "m"),
}
STATE = {axis: (f"{axis}_au", axis) for axis in "xyz"} | {
    f"v{axis}": (f"v{axis}_au_d", f"v{axis}", f"{axis}dot") for axis in "xyz"
}
COLUMNS = (
    ELEMENTS
    | STATE
    | {
        "body": ("body", "number", "full_name", "designation", "permid", "pdes", "object", "name"),
        "provisional": ("provisional", "provid"),
        "name": ("name",),
        "epoch": (
            "epoch_jd_tdb",
            "jd_tdb",
            "epoch_jd",
            "epoch_mjd_tdb",
            "mjd_tdb",
            "epoch_mjd",
            "epoch",
            "jd_tt",
            "jd",
            "mjd",
        ),
        "H": ("h_mag", "h"),
        "G": ("g_slope", "g"),
        "diameter": ("diameter_km", "diameter"),
        "first observation": ("first_obs",),
        "last observation": ("last_obs",),
        "U": ("condition_code",),
    }
)

# "1 Ceres (A801 AA)", "15820 (1994 TB)", "(2000 PA30)", "(1) Ceres"
FULL_NAME = re.compile(r"(?:\(?(\d+)\)?(?: +|$))?([^\d(][^(]*?)?? *(?:\((.+)\))?")
ROUNDED_DIGITS = 6
LEAST_CERTAIN = 9.0  # the largest U
PARTIAL_DATE = re.compile(r"(\d{4})(?:-?(\d\d|\?\?)-?(\d\d|\?\?))?")  # JPL has "1950-??-??"


class OrbitRecord(NamedTuple):
    line: int  # in JSON, the orbit's place in the list
    designations: tuple[str, ...]
    name: str | None
    epoch_jd_tdb: float  # TT is taken for TDB: 2 ms is 40 m, and this is only where a fit starts
    values: tuple[float, ...]  # a state in au and au/day, or elements as in `ELEMENTS`
    is_state: bool
    plane: Plane
    h_mag: float | None
    g_slope: float | None
    diameter_km: float | None
    covariance: Covariance | None = None
    arc_first_jd: float | None = None  # of the observations that it was fitted to
    arc_last_jd: float | None = None
    uncertainty: float | None = None  # the MPC's U, which JPL calls the condition code

    @property
    def is_rounded(self) -> bool:
        """As JPL gives an orbit unless it is asked for every digit."""
        return all(float(f"{value:.{ROUNDED_DIGITS}g}") == value for value in self.values)


OrbitReading = Iterator[OrbitRecord | Problem | Skipped]


def or_problem(
    parse: Callable[[], OrbitRecord | Skipped], line: int, quoted: str
) -> OrbitRecord | Skipped | Problem:
    try:
        return parse()
    except ValueError as cause:
        return Problem(line, str(cause), text.quotable(quoted))


def orbit_of(line: int, cells: Mapping[str, str], plane: Plane) -> OrbitRecord | Skipped:
    is_state = cells.keys() >= STATE.keys()
    values = tuple(number(cells.get(key, ""), key) for key in (STATE if is_state else ELEMENTS))
    if is_state and not (
        0.01 < math.hypot(*values[:3]) < 1e5 and 0 < math.hypot(*values[3:]) < 0.3
    ):
        raise ValueError("the state is not a heliocentric one in au and au/day")
    if not is_state and values[1] >= 1:
        return Skipped("not elliptic")
    if not is_state and not (0.01 < values[0] < 1e6 and values[1] >= 0 and 0 <= values[2] <= 180):
        raise ValueError("the elements are not a in au, e from 0 to 1, and i from 0° to 180°")

    epoch = number(cells.get("epoch", ""), "epoch")
    if not (2.2e6 < epoch < 2.6e6 or 3000 < abs(epoch) < 2e5):
        raise ValueError(f"epoch {cells['epoch']} is not clearly a JD or an MJD: write it as a JD")
    return OrbitRecord(
        line,
        *_identity(cells),
        epoch if epoch > 2e6 else epoch + MJD_ZERO_JD,
        values,
        is_state,
        plane,
        optional_number(cells.get("H", ""), "H", -5, 40),
        optional_number(cells.get("G", ""), "G", -2, 3),
        optional_number(cells.get("diameter", ""), "diameter", 1e-4, 5000),
        arc_first_jd=_end_of_arc(cells.get("first observation", ""), is_last=False),
        arc_last_jd=_end_of_arc(cells.get("last observation", ""), is_last=True),
        uncertainty=_uncertainty(cells.get("U", "")),
    )


@lru_cache(maxsize=16_384)
def _end_of_arc(written: str, is_last: bool) -> float | None:
    """As a Julian Date. The arc takes in the whole of the day, or of the year, that is named."""
    if not written:
        return None
    if match := PARTIAL_DATE.fullmatch(written):
        year, month, day = match.groups("??")
        if "??" in (month, day):
            month, day = ("12", "31") if is_last else ("1", "1")
        with suppress(ValueError):
            return (date(int(year), int(month), int(day)) - MJD_ZERO).days + is_last + MJD_ZERO_JD
    which = "last" if is_last else "first"
    raise ValueError(f"the {which} observation's date {written!r} is not YYYY-MM-DD")


def _uncertainty(written: str) -> float | None:
    """A letter marks a single opposition with an assumed eccentricity, or a doubtful link."""
    if written in ("D", "E", "F"):
        return LEAST_CERTAIN
    return optional_number(written, "the uncertainty U", 0, LEAST_CERTAIN)


def _identity(cells: Mapping[str, str]) -> tuple[tuple[str, ...], str | None]:
    """A body's designations, and its name."""
    written, name = cells.get("body", ""), cells.get("name") or None
    designations = [canonical(written[1:-1] if re.fullmatch(r"\([^()]+\)", written) else written)]
    if (full := FULL_NAME.fullmatch(written)) and full[1] == designations[0]:
        name = full[2] or name
        designations += [canonical(full[3])] if full[3] else []
    if provisional := cells.get("provisional"):
        designations.append(canonical(provisional))
    return tuple(
        dict.fromkeys(designations)
    ), name if name != written and name and name.isprintable() else None
