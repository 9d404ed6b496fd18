"""The orbits from which solves start."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.query.conditions import source_ids
from archive.reference.bodies import bodies_of
from archive.reference.orbits import LoadedOrbits, find_orbits, load_orbits
from archive.reference.retiring import RetiredOrbits, orbit_history, retire_orbits
from frametie.api.part import Part
from frametie.api.rows import table_of

if TYPE_CHECKING:
    from astropy.table import Table
    from sqlalchemy import Connection

__all__ = ["LoadedOrbits", "RetiredOrbits", "StartingOrbits"]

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
HISTORY_UNITS = {
    **dict.fromkeys(["body", "source", "loaded_by", "loaded_at"]),
    "epoch_jd_tdb": "d",
    **dict.fromkeys(["has_covariance", "retired_by", "reason"]),
}


class StartingOrbits(Part):
    """The orbits from which solves start, and against which observations are screened.

    A body's starting orbit is the one that was loaded last, of those that are not retired.
    """

    def add(
        self,
        path: str | Path,
        *,
        plane: Literal["equator", "ecliptic"] | None = None,
        encoding: str | None = None,
        rounded: bool = False,
    ) -> LoadedOrbits:
        """Load orbits: JPL's JSON, MPCORB, OrbFit's .eq0 or .eq1, or a table of your own.

        Each becomes its body's starting orbit; earlier runs keep theirs. `plane` is that of a
        table's states or elements. Elements are on the J2000 ecliptic by default. A covariance is
        kept with its orbit. The rounded orbit of a massive asteroid, which would disturb every
        other fit, is refused unless `rounded` is true.

        >>> _ = Path("new.csv").write_text(
        ...     "body,epoch_jd_tdb,a,e,i,node,peri,ma\\n"
        ...     "2020 AB1,2459000.5,2.512345678,0.1234567,5.12345,80.12345,73.12345,10.12345\\n"
        ... )
        >>> archive.starting_orbits.add("new.csv").orbits
        1
        """
        with self._transaction() as connection:
            return load_orbits(
                connection, Path(path), plane, encoding, accept_rounded=rounded, revive=True
            )

    def get(self, bodies: int | str | Sequence[int | str]) -> Table:
        """Bodies' starting orbits, as heliocentric states on ICRF axes, with H, G and diameter.

        >>> orbits = archive.starting_orbits.get(["Ceres", 4])
        >>> orbits["body"].tolist(), orbits["x_au"].unit
        (['1', '4'], Unit("AU"))
        """
        with self._transaction() as connection:
            rows = find_orbits(connection, _bodies(connection, bodies))
        return table_of([row._mapping for row in rows], UNITS)

    def retire(
        self,
        bodies: int | str | Sequence[int | str] | None = None,
        *,
        source: int | str | None = None,
        reason: str,
    ) -> RetiredOrbits:
        """Take bodies' starting orbits out of use, or all the orbits that one file gave.

        Each body goes back to the orbit that it had before. Runs that used a retired orbit are
        not affected, and adding its file again brings it back.

        >>> print(archive.starting_orbits.retire(2000, reason="Of another body"))
        Retired the orbit of 2000. No orbit is left for 2000.
        """
        if bodies is None and source is None:
            raise FrametieError(
                "Name the bodies whose orbits are to be retired, or their --source."
            )
        with self._transaction() as connection:
            chosen = [] if bodies is None else _bodies(connection, bodies)
            sources = [] if source is None else source_ids(connection, [source])
            return retire_orbits(connection, chosen, sources, reason)

    def history(self, bodies: int | str | Sequence[int | str]) -> Table:
        """Every orbit that bodies have been given, oldest first, and who retired it and why.

        >>> archive.starting_orbits.history("Ceres")["source"].tolist()
        ['orbits.csv']
        """
        with self._transaction() as connection:
            return table_of(orbit_history(connection, _bodies(connection, bodies)), HISTORY_UNITS)


def _bodies(connection: Connection, written: object) -> list[str]:
    return bodies_of(connection, Selection.from_mapping({"bodies": written}, "the bodies").bodies)
