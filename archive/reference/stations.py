"""Observing stations: the MPC's list, and those that have no MPC code."""

import json
import re
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from sqlalchemy import Connection, or_, select
from sqlalchemy.dialects.postgresql import insert

from archive.base.errors import FrametieError
from archive.base.limits import check_text
from archive.base.units import EARTH_RADIUS_KM
from archive.db.sources import add_source, current_user, lock_for_writing
from archive.formats import fields
from archive.schema.reference import station

# Longer than the MPC's three characters, so that no code that it assigns later can clash.
OWN_CODE = re.compile(r"[A-Z0-9][A-Z0-9_-]{3,15}")

# Each column's key in the MPC's published file and in its service's reply, and its limits.
PLACE = {
    "east_longitude_deg": ("Longitude", "longitude", -360, 360),
    "rho_cos_phi": ("cos", "rhocosphi", 0, 1.1),
    "rho_sin_phi": ("sin", "rhosinphi", -1.1, 1.1),
}


def mpc_stations(content: bytes) -> list[dict[str, Any]]:
    """Rows of the table `station`, from the MPC's list as JSON. Raises ValueError."""
    try:
        rows = [_mpc_station(code, entry) for code, entry in json.loads(content).items()]
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(repr(error)) from None
    if not rows:
        raise ValueError("it is empty")
    return rows


def _mpc_station(code: str, entry: dict[str, Any]) -> dict[str, Any]:
    name = str(entry["Name"] if "Name" in entry else entry["name"])
    check_text(name, "the name")
    place: dict[str, float | None] = {}
    for column, (in_file, in_reply, low, high) in PLACE.items():
        given = entry.get(in_file, entry.get(in_reply))
        place[column] = (
            None if given in (None, "") else fields.number(str(given), column, low, high)
        )
    if None in place.values() or entry.get("observations_type") in ("satellite", "roving"):
        place = dict.fromkeys(PLACE)
    return {"code": fields.station(code), "name": name, **place, "added_by": "Minor Planet Center"}


def add_mpc_stations(connection: Connection, path: Path) -> list[str]:
    """Returns the codes that are new. A known station keeps its place, on which runs depend."""
    try:
        rows = mpc_stations(path.read_bytes())
    except ValueError as cause:
        raise FrametieError(f"{path} is not the MPC's list of stations: {cause}.") from None
    with path.open("rb") as content:
        add_source(connection, content, path.name, "stations")
    new = insert(station).on_conflict_do_nothing().returning(station.c.code)
    return sorted(connection.scalars(new, rows))


def add_station(
    connection: Connection,
    code: str,
    name: str,
    east_longitude_deg: float,
    latitude_deg: float,
    height_m: float,
) -> bool:
    """Add a station by its WGS 84 place. Returns whether it is new; a different one is refused."""
    code = code.upper()
    if not OWN_CODE.fullmatch(code):
        raise FrametieError(
            f"{code!r} cannot be a station's code: use 4 to 16 letters, digits, - or _. "
            "Codes of three characters are the MPC's to assign."
        )
    if not (
        abs(east_longitude_deg) <= 360 and abs(latitude_deg) <= 90 and -500 <= height_m <= 9000
    ):
        raise FrametieError(
            "A station needs a longitude within ±360°, a latitude within ±90° "
            "and a height from -500 to 9,000 m."
        )
    x, _, z = (
        erfa.gd2gc(erfa.WGS84, 0.0, np.radians(latitude_deg), height_m) / 1e3 / EARTH_RADIUS_KM
    )
    row = {
        "code": code,
        "name": name,
        "east_longitude_deg": east_longitude_deg % 360,
        "rho_cos_phi": float(x),
        "rho_sin_phi": float(z),
    }
    lock_for_writing(connection)
    known = (
        connection.execute(select(*station.c[*row]).where(station.c.code == code))
        .mappings()
        .first()
    )
    if known is None:
        connection.execute(insert(station).values(**row, added_by=current_user()))
    elif dict(known) != row:
        raise FrametieError(
            f"Station {code} is already {known['name']}, with another name or place. "
            "Earlier runs may depend on it, so choose a new code."
        )
    return known is None


def find_stations(connection: Connection, text: str = "") -> list[dict[str, Any]]:
    """The stations that have this code, or this in their name."""
    matches = or_(station.c.code == text.upper(), station.c.name.icontains(text, autoescape=True))
    rows = connection.execute(select(station).where(matches).order_by(station.c.code))
    return [dict(row) for row in rows.mappings()]
