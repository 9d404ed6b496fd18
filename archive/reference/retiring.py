"""Taking orbits that were loaded by mistake out of use. They stay, for the runs that used them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, literal, select

from archive.base.designations import sort_key
from archive.base.display import html_table
from archive.base.errors import FrametieError, name_some
from archive.db.bulk import among
from archive.db.sources import current_user, lock_for_writing
from archive.reference.orbits import find_orbits, in_use, newest_orbits
from archive.schema.reference import designation, orbit, retired_orbit
from archive.schema.sources import source


@dataclass(frozen=True, repr=False)
class RetiredOrbits:
    """What retiring orbits did.

    Attributes:
        bodies: Those whose orbits were retired.
        without_orbit: Those among them that have no earlier orbit to go back to.
    """

    bodies: list[str]
    without_orbit: list[str]

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie orbits retire --json` prints."""
        return dict(vars(self))

    def __str__(self) -> str:
        left = self.without_orbit and f" No orbit is left for {name_some(self.without_orbit)}."
        return f"Retired the orbit of {name_some(self.bodies)}.{left or ''}"

    def __repr__(self) -> str:
        return f"<RetiredOrbits of {name_some(self.bodies, 5)}>"

    def _repr_html_(self) -> str:
        return html_table("Retired orbits", [], [], [str(self)])


def retire_orbits(
    connection: Connection, bodies: Sequence[str], sources: Sequence[int], reason: str
) -> RetiredOrbits:
    """The bodies' starting orbits, or the sources' orbits; given both, the bodies' in those."""
    if not reason.strip():
        raise FrametieError("The reason is blank.")
    lock_for_writing(connection)
    chosen = select(designation.c.body).join_from(orbit, designation).where(in_use())
    if bodies:
        chosen = chosen.where(among(designation.c.body, bodies))
    if sources:
        chosen = chosen.where(among(orbit.c.source_id, sources))
    else:
        find_orbits(connection, bodies)  # it names any that has none
        chosen = chosen.where(orbit.c.id.in_(select(newest_orbits().c.orbit_id)))
    if not (retired := set(connection.scalars(chosen))):
        raise FrametieError("Nothing to retire: that file has no such orbit in use.")
    rows = chosen.with_only_columns(orbit.c.id, literal(reason.strip()), literal(current_user()))
    columns = ["orbit_id", "reason", "retired_by"]
    connection.execute(insert(retired_orbit).from_select(columns, rows))
    left = retired.difference(connection.scalars(select(newest_orbits().c.body)))
    return RetiredOrbits(sorted(retired, key=sort_key), sorted(left, key=sort_key))


def orbit_history(connection: Connection, bodies: Sequence[str]) -> list[Any]:
    """Every orbit that these bodies have been given, oldest first."""
    rows = select(
        designation.c.body,
        source.c.name.label("source"),
        *source.c["loaded_by", "loaded_at"],
        orbit.c.epoch_jd_tdb,
        orbit.c.covariance.is_not(None).label("has_covariance"),
        *retired_orbit.c["retired_by", "reason"],
    ).select_from(orbit.join(designation).join(source).outerjoin(retired_orbit))
    theirs = rows.where(among(designation.c.body, bodies), ~orbit.c.bundled)
    return list(connection.execute(theirs.order_by(orbit.c.id)).mappings())
