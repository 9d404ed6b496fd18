"""Stations that have no MPC code."""

import re
from typing import Any

import erfa
import numpy as np
from sqlalchemy import Connection, insert, or_, select

from archive.base.errors import FrametieError
from archive.base.units import EARTH_RADIUS_KM
from archive.db.sources import current_user, lock_for_writing
from archive.schema.reference import station

# Longer than the MPC's three characters, so that no code that it assigns later can clash.
OWN_CODE = re.compile(r"[A-Z0-9][A-Z0-9_-]{3,15}")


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
