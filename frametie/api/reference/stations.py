"""Observing stations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from archive.reference.stations import add_station, find_stations
from frametie.api.part import Part
from frametie.api.rows import table_of

if TYPE_CHECKING:
    from astropy.table import Table

UNITS = {
    "code": None,
    "name": None,
    "east_longitude_deg": "deg",
    "rho_cos_phi": None,
    "rho_sin_phi": None,
    "added_by": None,
}


class Stations(Part):
    """Observing stations: the Minor Planet Center's, and those that curators have added."""

    def add(
        self, code: str, name: str, east_longitude_deg: float, latitude_deg: float, height_m: float
    ) -> bool:
        """Add a station that has no MPC code, and return whether it is new.

        Its place is geodetic, on the WGS 84 ellipsoid. Its code has 4 to 16 letters or digits, so
        that it can never clash with one of the MPC's three characters. A station never moves,
        since runs depend on it: another place under the same code is refused.

        >>> archive.stations.add("PULKOVO-2", "Pulkovo, south dome", 30.3274, 59.7718, 75)
        True
        """
        with self._transaction() as connection:
            return add_station(connection, code, name, east_longitude_deg, latitude_deg, height_m)

    def list(self, text: str = "") -> Table:
        """The stations that have `text` as their code or in their name; by default, all.

        `rho_cos_phi` and `rho_sin_phi` are the parallax constants: the distances from the Earth's
        axis and from its equator, in equatorial radii. They are masked for observers who move.

        >>> print(archive.stations.list("089")["code", "name", "east_longitude_deg"])
        code   name   east_longitude_deg
                             deg
        ---- -------- ------------------
         089 Mykolaiv            31.9747
        """
        with self._transaction() as connection:
            return table_of(find_stations(connection, text), UNITS)
