"""Orbits from JPL's Small-Body Database, from MPCORB, and from tables of states or elements."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import partial
from itertools import islice
from typing import IO, Any, Literal, NamedTuple

from archive.base import text
from archive.base.designations import canonical
from archive.base.errors import FrametieError, Problem
from archive.base.limits import TOO_DEEP, within_problems
from archive.base.record import Skipped
from archive.base.units import MJD_ZERO_JD
from archive.formats import tables
from archive.formats.fields import MJD_ZERO
from archive.formats.tables import number, optional_number

Plane = Literal["equator", "ecliptic"]

ELEMENTS = {
    "a": ("a_au", "a", "semimajor_axis"),
    "e": ("e", "ec", "eccentricity"),
    "i": ("i_deg", "i", "in", "incl", "inclination"),
    "node": ("node_deg", "node", "om"),
    "peri": ("peri_deg", "peri", "w", "argperi"),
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
    }
)

# "1 Ceres (A801 AA)", "15820 (1994 TB)", "(2000 PA30)", "(1) Ceres"
FULL_NAME = re.compile(r"(?:\(?(\d+)\)?(?: +|$))?([^\d(][^(]*?)?? *(?:\((.+)\))?")
COMET = re.compile(r"\d*[PCDXAI](/|$)")
MPCORB_LINE = re.compile(r"[\w~ ]{7} .{11} [I-K]\d\d[1-9A-C][1-9A-V] ")
MPCORB_FIELDS = {
    "H": (8, 13), "G": (14, 19), "mean anomaly": (26, 35), "peri": (37, 46),
    "node": (48, 57), "i": (59, 68), "e": (70, 79), "a": (92, 103),
}  # fmt: skip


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


OrbitReading = Iterator[OrbitRecord | Problem | Skipped]


def read_orbits(
    content: IO[bytes], name: str, plane: Plane | None = None, encoding: str | None = None
) -> tuple[str, OrbitReading]:
    """The name of a file's format, and its reading, which rewinds `content` when it begins."""
    is_text = tables.container_of(content) == "text"
    sample = list(islice(text.lines(content, encoding), 100)) if is_text else []
    if "".join(sample).lstrip().startswith("{"):
        return "sbdb", within_problems(_read_sbdb(content, name), name)
    if any(map(MPCORB_LINE.match, sample)):
        return "mpcorb", within_problems(_read_mpcorb(text.lines(content, encoding)), name)
    return "orbits", within_problems(_read_table(content, name, plane, encoding), name)


def _read_table(
    content: IO[bytes], name: str, plane: Plane | None, encoding: str | None
) -> OrbitReading:
    def is_header(columns: list[str]) -> bool:
        found = tables.find_columns(columns, COLUMNS).keys()
        return found >= {"body", "epoch"} and (found >= ELEMENTS.keys() or found >= STATE.keys())

    try:
        table = tables.read_table(content, name, is_header, encoding=encoding)
    except tables.NoHeaderError:
        raise FrametieError(
            f"{name} is not SBDB JSON, MPCORB or a table of orbits. A table needs the columns body "
            "and epoch_jd_tdb, and either x, y, z, vx, vy, vz or a, e, i, node, peri, ma."
        ) from None
    columns = tables.find_columns(table.columns, COLUMNS)
    if plane is None and columns.keys() >= STATE.keys():
        raise FrametieError(
            f"{name} does not say whether its states are on the equator or on the ecliptic: "
            "give --plane equator (ICRF axes) or --plane ecliptic."
        )

    def parse(line: int, cells: dict[str, str]) -> OrbitRecord | Skipped:
        return _orbit(
            line, {key: cells[column] for key, column in columns.items()}, plane or "ecliptic"
        )

    yield from tables.parse_rows(table, parse)


def _read_sbdb(content: IO[bytes], name: str) -> OrbitReading:
    try:
        reply = json.loads(text.held(content, name))
        rows = (
            [_looked_up(reply)]
            if "orbit" in reply
            else [dict(zip(reply["fields"], row, strict=True)) for row in reply["data"]]
        )
        columns = tables.find_columns(rows[0] if rows else [], COLUMNS)
    except RecursionError:
        raise FrametieError(f"{name} is {TOO_DEEP}.") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise FrametieError(
            f"{name} is not a reply of JPL's Small-Body Database: {error}"
        ) from None
    for place, row in enumerate(rows, start=1):
        cells = {key: _json_cell(row[column]) for key, column in columns.items()}
        if COMET.match(cells.get("body", "")):
            yield Skipped("comets")
        elif cells.get("mean anomaly") == "":
            yield Skipped("without a mean anomaly")
        else:
            yield _or_problem(
                partial(_orbit, place, cells, "ecliptic"), place, cells.get("body", "")
            )


def _json_cell(value: Any) -> str:
    return "" if value is None else "[…]" if isinstance(value, list | dict) else str(value).strip()


def _looked_up(reply: dict[str, Any]) -> dict[str, Any]:
    """The reply for one body, as a row of the reply for many."""
    values = {
        each["name"]: each["value"]
        for each in [*reply.get("phys_par", []), *reply["orbit"]["elements"]]
    }
    kept = {
        name: values.get(name) for name in ("a", "e", "i", "om", "w", "ma", "H", "G", "diameter")
    }
    return kept | {"full_name": reply["object"]["fullname"], "epoch": reply["orbit"]["epoch"]}


def _read_mpcorb(lines: Iterable[str]) -> OrbitReading:
    in_header = True
    for count, line in enumerate(lines, start=1):
        in_header = in_header and not MPCORB_LINE.match(line)
        if in_header or not line.strip():
            yield Skipped("header" if line.strip() else "blank")
            in_header = in_header and not line.startswith("-----")
        else:
            yield _or_problem(partial(_mpcorb_orbit, count, line), count, line)


def _mpcorb_orbit(count: int, line: str) -> OrbitRecord | Skipped:
    text.check_line(line)
    if not MPCORB_LINE.match(line) or len(line) < MPCORB_FIELDS["a"][1]:
        raise ValueError("the line is not in MPCORB's columns")
    year = 100 * int(line[20], 36) + int(line[21:23])
    mjd = (date(year, int(line[23], 36), int(line[24], 36)) - MJD_ZERO).days
    cells = {key: line[start:end].strip() for key, (start, end) in MPCORB_FIELDS.items()}
    readable = re.sub(r"^\(\d+\)", "", line[166:194].strip()).strip()
    other = {
        "provisional" if readable[:4].isdigit() or readable[1:4].isdigit() else "name": readable
    }
    return _orbit(count, cells | other | {"body": line[:7].strip(), "epoch": str(mjd)}, "ecliptic")


def _or_problem(
    parse: Callable[[], OrbitRecord | Skipped], line: int, quoted: str
) -> OrbitRecord | Skipped | Problem:
    try:
        return parse()
    except ValueError as cause:
        return Problem(line, str(cause), text.quotable(quoted))


def _orbit(line: int, cells: Mapping[str, str], plane: Plane) -> OrbitRecord | Skipped:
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
    )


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
