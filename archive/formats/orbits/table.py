"""Tables of heliocentric states or elements."""

from typing import IO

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


def read(content: IO[bytes], name: str, plane: Plane | None, encoding: str | None) -> OrbitReading:
    def is_header(columns: list[str]) -> bool:
        found = tables.find_columns(columns, COLUMNS).keys()
        return found >= {"body", "epoch"} and (found >= ELEMENTS.keys() or found >= STATE.keys())

    try:
        table = tables.read_table(content, name, is_header, encoding=encoding)
    except tables.NoHeaderError:
        raise FrametieError(
            f"{name} is not SBDB JSON, MPCORB, OrbFit's or a table of orbits. A table needs the "
            "columns body and epoch_jd_tdb, and either x, y, z, vx, vy, vz "
            "or a, e, i, node, peri, ma."
        ) from None
    columns = tables.find_columns(table.columns, COLUMNS)
    if plane is None and columns.keys() >= STATE.keys():
        raise FrametieError(
            f"{name} does not say whether its states are on the equator or on the ecliptic: "
            "give --plane equator (ICRF axes) or --plane ecliptic."
        )

    def parse(line: int, cells: dict[str, str]) -> OrbitRecord | Skipped:
        return orbit_of(
            line, {key: cells[column] for key, column in columns.items()}, plane or "ecliptic"
        )

    yield from tables.parse_rows(table, parse)
