"""Starting orbits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, Subquery, func, select, update
from sqlalchemy.dialects.postgresql import distinct_on

from archive.base import text
from archive.base.designations import sort_key
from archive.base.display import html_table
from archive.base.elements import ECLIPTIC_FROM_ICRF, states_from_elements
from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.base.record import Skipped
from archive.db.bulk import among, analyse, copy_rows
from archive.db.sources import add_source
from archive.formats.orbit_files import OrbitRecord, Plane, read_orbits
from archive.reference.bodies import give_names, register
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import designation, orbit
from archive.schema.sources import source

CHUNK_RECORDS = 20_000
PHYSICAL = ("h_mag", "g_slope", "diameter_km")


@dataclass(frozen=True, repr=False)
class LoadedOrbits:
    """What loading a file of orbits did.

    Attributes:
        source: The id under which the file is kept.
        new: False if it had been loaded before.
        orbits: How many were stored.
        skipped: How many lines held no orbit that we can use, by their kind.
    """

    source: int
    new: bool
    orbits: int
    skipped: dict[str, int]

    @property
    def summary(self) -> str:
        if not self.new:
            return f"already loaded, as source {self.source}; nothing changed"
        skipped = ", ".join(f"{count:,} {what}" for what, count in self.skipped.items())
        return f"{self.orbits:,} orbit{'s' * (self.orbits != 1)}" + (
            skipped and f" (skipped: {skipped})"
        )

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie orbits add --json` prints."""
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<LoadedOrbits: {self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(f"Source {self.source}", [], [], [self.summary])


def load_orbits(
    connection: Connection, path: Path, plane: Plane | None = None, encoding: str | None = None
) -> LoadedOrbits:
    """Load a file in the caller's transaction, which must be rolled back if this raises."""
    options = {"plane": plane} if plane else {}
    stored, skipped, problems = 0, Counter[str](), []
    with text.open_content(path) as content:
        format, reading = read_orbits(content, str(path), plane, encoding)
        source_id, new = add_source(connection, content, path.name, format, options)
        while new and (chunk := list(islice(reading, CHUNK_RECORDS))):
            records = [item for item in chunk if isinstance(item, OrbitRecord)]
            problems += [item for item in chunk if isinstance(item, Problem)]
            problems += _store(connection, source_id, records)
            skipped.update(item.what for item in chunk if isinstance(item, Skipped))
            stored += len(records)
    if problems:
        raise BadFileError(str(path), sorted(problems))
    if new:
        analyse(connection, designation, orbit)
        _inherit_physical_data(connection, source_id)
    return LoadedOrbits(source_id, new, stored, dict(skipped))


def _store(connection: Connection, source_id: int, records: Sequence[OrbitRecord]) -> list[Problem]:
    if not records:
        return []
    if refused := register(connection, dict.fromkeys(record.designations for record in records)):
        return [
            Problem(r.line, refused[r.designations]) for r in records if r.designations in refused
        ]
    if names := {record.designations[0]: record.name for record in records if record.name}:
        give_names(connection, names)
    rows = (
        (
            source_id,
            r.line,
            r.designations[0],
            r.epoch_jd_tdb,
            *state,
            r.h_mag,
            r.g_slope,
            r.diameter_km,
        )
        for r, state in zip(records, icrf_states(records).tolist(), strict=True)
    )
    columns = ["source_id", "line", "designation", "epoch_jd_tdb", *STATE_COLUMNS, *PHYSICAL]
    copy_rows(connection, orbit, columns, rows)
    return []


def icrf_states(records: Sequence[OrbitRecord]) -> np.ndarray:
    """The states (n, 6) of one file's records, which are all of one kind."""
    values, kind = np.array([record.values for record in records]), records[0]
    states = values if kind.is_state else states_from_elements(values, np.eye(3))
    if kind.plane == "equator":
        return states
    return (states.reshape(-1, 3) @ ECLIPTIC_FROM_ICRF).reshape(-1, 6)


def _inherit_physical_data(connection: Connection, source_id: int) -> None:
    """A new orbit without a diameter must not take the phase correction from its body."""
    old, old_name = orbit.alias(), designation.alias()
    for column in PHYSICAL:
        latest = (
            select(old_name.c.body, old.c[column])
            .join_from(old, old_name, old.c.designation == old_name.c.designation)
            .where(old.c.source_id != source_id, ~old.c.bundled, old.c[column].is_not(None))
            .ext(distinct_on(old_name.c.body))
            .order_by(old_name.c.body, old.c.id.desc())
            .subquery()
        )
        lacking = (orbit.c.source_id == source_id) & orbit.c[column].is_(None)
        same_body = (orbit.c.designation == designation.c.designation) & (
            designation.c.body == latest.c.body
        )
        connection.execute(
            update(orbit).where(lacking, same_body).values({column: latest.c[column]})
        )


def newest_orbits() -> Subquery:
    """`body` and `orbit_id` of each body's starting orbit."""
    newest = select(designation.c.body, func.max(orbit.c.id).label("orbit_id"))
    own = ~orbit.c.bundled
    return newest.join_from(orbit, designation).where(own).group_by(designation.c.body).subquery()


def find_orbits(connection: Connection, bodies: Sequence[str]) -> list[Any]:
    """Each body's starting orbit: `body`, the name of its source, and its row of `orbit`."""
    newest = newest_orbits()
    joined = newest.join(orbit, newest.c.orbit_id == orbit.c.id).join(source)
    query = select(
        newest.c.body,
        source.c.name.label("source"),
        *orbit.c["epoch_jd_tdb", *STATE_COLUMNS, *PHYSICAL],
    )
    rows = {
        row.body: row
        for row in connection.execute(query.select_from(joined).where(among(newest.c.body, bodies)))
    }
    if missing := sorted(set(bodies) - rows.keys(), key=sort_key):
        raise FrametieError(
            f"The archive has no orbit of {name_some(missing)}: see `frametie fetch`."
        )
    return [rows[body] for body in bodies]
