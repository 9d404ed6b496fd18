"""Tables of heliocentric states or elements, in the units that they declare."""

import re
from collections.abc import Iterable
from typing import IO
from unicodedata import normalize

from archive.base.errors import FrametieError
from archive.base.record import Skipped
from archive.formats import tables
from archive.formats.orbits.record import (
    COLUMNS,
    ELEMENTS,
    STATE,
    OrbitReading,
    OrbitRecord,
    Plane,
    orbit_of,
)
from archive.formats.vocabulary import keywords, measures, notes, units
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.headings import words_of
from archive.formats.vocabulary.words import Word

UNITS = {"a": "au", "diameter": "km"} | dict.fromkeys(("i", "node", "peri", "mean anomaly"), "deg")
UNITS |= {key: "au/d" if key.startswith("v") else "au" for key in STATE}
UNIT_AT_END = re.compile(rf"(?:[_ ](?:per|{'|'.join(filter(str.isalpha, units.NAMES))}))+$", re.I)
# Columns and keywords whose values speak of the axes, the origin or the clock.
BEARING = (
    *("plane", "center", "centre", "origin", "refplane", "referenceplane", "coordinates"),
    *(name for what in ("system", "equinox", "clock") for name in keywords.KEYWORDS[what]),
)
PLANES: dict[str, Plane] = {"equator": "equator", "equatorial": "equator"}
PLANES |= {"ecliptic": "ecliptic", "ecl": "ecliptic"}
USUAL = {
    "plain": ("", "heliocentric", "osculating"),
    "frame": ("ICRS", "FK5", "J2000", "J2000.0", "2000", "2000.0"),
    "clock": ("TDB", "TT", "TDT", "ET"),
    "quantity": ("jd", "mjd", "mag", "equinox", "epoch"),
}
UNUSUAL = re.compile(
    r"\b(?:bary|geo)cent\w+|\b(?:mean|proper) elements|\bB?1950(?:\.0)?\b(?![-/])|\bin radians",
    re.I,
)
NEEDED = "Orbits must be heliocentric and osculating, on J2000 axes, with epochs in TDB or TT"


def read(
    content: IO[bytes], name: str, plane: Plane | None, encoding: str | None, account: Account
) -> OrbitReading:
    table = _opened(content, name, encoding)
    measures.take_units_row(table)
    columns = _columns(table.columns)
    is_state = columns.keys() >= STATE.keys()
    columns = {k: v for k, v in columns.items() if k not in (ELEMENTS if is_state else STATE)}
    bearing = [column for column in table.columns if tables.loose(column) in BEARING]
    try:
        plane = _plane_of(_said_of_whole(table, columns), plane)
    except ValueError as cause:
        raise FrametieError(f"{name}: {cause}.") from None
    _refuse_a_noted_plane(table, plane)
    notes.after_last_row(table, lambda: _heed_notes(table, plane, account))
    written = measures.in_units(table, {v: UNITS[k] for k, v in columns.items() if k in UNITS})

    def parse(line: int, cells: dict[str, str]) -> OrbitRecord | Skipped:
        own = [(f"the column {each!r}", word) for each in bearing for word in words_of(cells[each])]
        if (its_plane := _plane_of(own, plane)) is None and is_state:
            raise FrametieError(
                f"{name} does not say whether its states are on the equator or on the ecliptic: "
                "give --plane equator (ICRF axes) or --plane ecliptic."
            )
        account.frame = account.frame or (
            f"heliocentric, on the {its_plane or 'ecliptic'} of J2000"
            + ", it is assumed" * (its_plane is None)
        )
        values = {key: cells[column] for key, column in columns.items()}
        return orbit_of(line, values, its_plane or "ecliptic")

    for key, column in columns.items():
        if key != "name" or column != columns["body"]:
            account.use(column, key, written.get(column))
    for column in bearing:
        account.use(column, "the axes, the origin or the clock")
    account.clock = "TDB"
    account.leave_the_rest(table.columns)
    account.unused_keywords = [
        each for each in keywords.unused_keywords(table) if tables.loose(each) not in BEARING
    ]
    yield from tables.parse_rows(table, parse)


def _opened(content: IO[bytes], name: str, encoding: str | None) -> tables.Table:
    def is_header(header: list[str]) -> bool:
        found = _columns(header).keys()
        return found >= {"body", "epoch"} and (found >= ELEMENTS.keys() or found >= STATE.keys())

    try:
        return tables.read_table(content, name, is_header, encoding=encoding)
    except tables.NoHeaderError as error:
        raise FrametieError(
            f"{name} is not SBDB JSON, MPCORB, OrbFit's or a table of orbits. A table needs the "
            "columns body and epoch_jd_tdb, and either x, y, z, vx, vy, vz "
            f"or a, e, i, node, peri, ma. {error.hint} {_lacking(error.columns)}".strip()
        ) from None


def _lacking(header: list[str]) -> str:
    found = _columns(header)
    wanted = STATE if "x" in found else ELEMENTS
    lacking = [key for key in ("body", "epoch", *wanted) if key not in found]
    return f"None of them is its {' or '.join(lacking)}." if len(found) > 3 else ""


def _columns(header: list[str]) -> dict[str, str]:
    """By key. A name may end in its unit, as "vx_km_s" does."""
    stems = {UNIT_AT_END.sub("", column[:100]): column for column in reversed(header)}
    measured = {key: names for key, names in COLUMNS.items() if key in UNITS}
    with_units = {key: stems[stem] for key, stem in tables.find_columns(stems, measured).items()}
    greek = {key: column for stem, column in stems.items() if (key := _greek(stem))}
    return greek | with_units | tables.find_columns(header, COLUMNS)


def _greek(name: str) -> str | None:
    """Only its case tells the node's letter from the perihelion's."""
    return {"Ω": "node", "ω": "peri"}.get(normalize("NFC", re.split(r" ?[(\[]", name)[0]))


Said = list[tuple[str, Word]]  # each word with where it stands


def _said_of_whole(table: tables.Table, columns: dict[str, str]) -> Said:
    said = [
        (f"the heading {column!r}", word)
        for key, column in columns.items()
        if key in (*ELEMENTS, *STATE, "epoch", "body")
        for word in measures.qualifiers(table, column, UNITS.get(key, "d"))
    ]
    return said + [
        (f"the keyword {name}", word)
        for name, value in table.metadata.items()
        if tables.loose(name) in BEARING and name != "ORIGIN"  # in FITS, who wrote the file
        for word in words_of(value)
    ]


def _plane_of(said: Iterable[tuple[str, Word]], plane: Plane | None) -> Plane | None:
    """The plane that is named, if any. Raises ValueError for a word that cannot be followed."""
    for where, (written, kind, meaning) in said:
        if written in PLANES:
            if plane not in (None, PLANES[written]):
                raise ValueError(f"{where} says {written!r}, but the plane is the {plane}")
            plane = PLANES[written]
        elif meaning not in USUAL.get(kind, ()) and written not in ("sun", "number", "name"):
            raise ValueError(
                f"{where} says {written!r}. {NEEDED}. If these are, take that out of the file"
            )
    return plane


def _refuse_a_noted_plane(table: tables.Table, plane: Plane | None) -> None:
    for comment in table.comments if plane is None else ():
        if equator := re.search(r"\bequator(ial)?\b", comment[:2000], re.I):
            raise FrametieError(
                f"{table.name}: a note mentions {equator[0]!r}. "
                "Give --plane equator or --plane ecliptic."
            )


def _heed_notes(table: tables.Table, plane: Plane | None, account: Account) -> None:
    _refuse_a_noted_plane(table, plane)  # it may be below the rows
    for comment in table.comments:
        if unusual := UNUSUAL.search(comment[:2000]):
            account.warn(f"The file mentions {unusual[0]!r}, which was not applied. {NEEDED}.")
    account.close(table)
