"""The orbits from which solves start."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from archive.base.selection import Selection
from archive.reference.bodies import bodies_of
from archive.reference.orbits import LoadedOrbits, find_orbits, load_orbits
from frametie.api.part import Part
from frametie.api.rows import table_of

if TYPE_CHECKING:
    from astropy.table import Table

__all__ = ["LoadedOrbits", "StartingOrbits"]

UNITS = {
    "body": None,
    "source": None,
    "epoch_jd_tdb": "d",
    **{f"{axis}_au": "au" for axis in "xyz"},
    **{f"v{axis}_au_d": "au/d" for axis in "xyz"},
    "h_mag": "mag",
    "g_slope": None,
    "diameter_km": "km",
}


class StartingOrbits(Part):
    """The orbits from which solves start, and against which observations are screened.

    A body's starting orbit is the one that was loaded last.
    """

    def add(
        self,
        file: str | Path,
        plane: Literal["equator", "ecliptic"] | None = None,
        encoding: str | None = None,
    ) -> LoadedOrbits:
        """Load orbits: JPL's JSON, MPCORB, or a table of heliocentric states or elements.

        Each becomes its body's starting orbit; earlier runs keep theirs. `plane` is that of a
        table's states or elements. Elements are on the J2000 ecliptic by default.

        >>> _ = Path("new.csv").write_text(
        ...     "body,epoch_jd_tdb,a,e,i,node,peri,ma\\n"
        ...     "2020 AB1,2459000.5,2.512345678,0.1234567,5.12345,80.12345,73.12345,10.12345\\n"
        ... )
        >>> archive.starting_orbits.add("new.csv").orbits
        1
        """
        with self._transaction() as connection:
            return load_orbits(connection, Path(file), plane, encoding)

    def get(self, bodies: int | str | Sequence[int | str]) -> Table:
        """Bodies' starting orbits, as heliocentric states on ICRF axes, with H, G and diameter.

        >>> orbits = archive.starting_orbits.get(["Ceres", 4])
        >>> orbits["body"].tolist(), orbits["x_au"].unit
        (['1', '4'], Unit("AU"))
        """
        wanted = Selection.from_mapping({"bodies": bodies}, "the bodies").bodies
        with self._transaction() as connection:
            rows = find_orbits(connection, bodies_of(connection, wanted))
        return table_of([row._mapping for row in rows], UNITS)
