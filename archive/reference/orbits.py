"""Starting orbits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Subquery, exists, func, select, update
from sqlalchemy.dialects.postgresql import distinct_on

from archive.base import text
from archive.base.covariance import Covariance
from archive.base.designations import sort_key
from archive.base.display import html_table
from archive.base.elements import ECLIPTIC_FROM_ICRF, states_from_elements
from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.base.record import Skipped
from archive.db.bulk import among, analyse, copy_rows
from archive.db.sources import add_source, lock_for_writing
from archive.formats.kernels import ASTEROID_GM
from archive.formats.orbits.reading import read_orbits
from archive.formats.orbits.record import OrbitRecord, Plane
from archive.formats.vocabulary.account import Account
from archive.reference.agreement import disagreements
from archive.reference.bodies import give_names, register, resolve
from archive.reference.orbit_checks import check_replacements
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import designation, ephemeris_constant, orbit, retired_orbit
from archive.schema.sources import source

CHUNK_RECORDS = 20_000
FEW_RECORDS = 1000
PHYSICAL = ("h_mag", "g_slope", "diameter_km")
OF_THE_FIT = ("arc_first_jd", "arc_last_jd", "uncertainty")


@dataclass(frozen=True, repr=False)
class LoadedOrbits:
    """What loading a file of orbits did.

    Attributes:
        source: The id under which the file is kept.
        new: False if it had been loaded before.
        orbits: How many were stored.
        skipped: How many lines held no orbit that we can use, by their kind.
        account: How a table of orbits was read, with any `warnings`.
    """

    source: int
    new: bool
    orbits: int
    skipped: dict[str, int]
    account: Account = field(default_factory=Account)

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
        return vars(self) | {"account": self.account.as_object()}

    def __repr__(self) -> str:
        return f"<LoadedOrbits: {self.summary}>"

    def _repr_html_(self) -> str:
        notes = [self.summary, *self.account.warnings]
        return html_table(f"Source {self.source}", [], self.account.rows, notes)


def load_orbits(
    connection: Connection,
    path: Path,
    plane: Plane | None = None,
    encoding: str | None = None,
    *,
    accept_rounded: bool = False,
    revive: bool = False,
) -> LoadedOrbits:
    """Load a file in the caller's transaction, which must be rolled back if this raises.

    A file that was loaded before adds nothing, unless `revive` brings back its retired orbits.
    """
    options = {"plane": plane} if plane else {}
    stored, skipped, problems, account = 0, Counter[str](), [], Account()
    with text.open_content(path) as content:
        format, reading = read_orbits(content, str(path), plane, encoding, account)
        source_id, new = add_source(connection, content, path.name, format, options)
        if revive and not new and (lines := _retired_lines(connection, source_id)):
            reading = (r for r in reading if isinstance(r, OrbitRecord) and r.line in lines)
            new = True
        last_id = connection.scalar(select(func.max(orbit.c.id))) or 0
        while new and (chunk := list(islice(reading, CHUNK_RECORDS))):
            records = [item for item in chunk if isinstance(item, OrbitRecord)]
            problems += [item for item in chunk if isinstance(item, Problem)]
            misnamed = _misnamed(connection, records) if format == "orbits" else []
            problems += misnamed or _store(connection, source_id, records, accept_rounded)
            skipped.update(item.what for item in chunk if isinstance(item, Skipped))
            stored += len(records)
    if problems:
        raise BadFileError(str(path), sorted(problems))
    if new:
        analyse(connection, designation, orbit)
        _inherit_physical_data(connection, source_id, last_id)
    return LoadedOrbits(source_id, new, stored, dict(skipped), account)


def _retired_lines(connection: Connection, source_id: int) -> set[int]:
    lock_for_writing(connection)
    lines = select(orbit.c.line).where(orbit.c.source_id == source_id)
    return set(connection.scalars(lines.except_(lines.where(in_use()))))


def _misnamed(connection: Connection, records: Sequence[OrbitRecord]) -> list[Problem]:
    """In a curator's table, a running number may stand beside the name."""
    called = {r.line: (r.designations[0], r.name) for r in records if r.name}
    causes = disagreements(connection, set(called.values()), "mend the row, or rename a column")
    return [Problem(line, causes[pair]) for line, pair in called.items() if pair in causes]


def _store(
    connection: Connection, source_id: int, records: Sequence[OrbitRecord], accept_rounded: bool
) -> list[Problem]:
    if not records:
        return []
    if refused := register(connection, dict.fromkeys(record.designations for record in records)):
        return [
            Problem(r.line, refused[r.designations]) for r in records if r.designations in refused
        ]
    if names := {record.designations[0]: record.name for record in records if record.name}:
        give_names(connection, names)
    states = icrf_states(records)
    problems = _check(connection, records, states, accept_rounded)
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
            r.covariance and r.covariance.as_json(),
            r.arc_first_jd,
            r.arc_last_jd,
            r.uncertainty,
        )
        for r, state in zip(records, states.tolist(), strict=True)
    )
    columns = ["source_id", "line", "designation", "epoch_jd_tdb", *STATE_COLUMNS, *PHYSICAL]
    copy_rows(connection, orbit, [*columns, "covariance", *OF_THE_FIT], rows)
    return problems


def _check(
    connection: Connection, records: Sequence[OrbitRecord], states: np.ndarray, accept_rounded: bool
) -> list[Problem]:
    """Of a long file, only the massive asteroids' orbits and the rounded ones are looked at."""
    constants = connection.scalars(select(ephemeris_constant.c.name).distinct())
    massive = {str(int(match[1])) for match in map(ASTEROID_GM.fullmatch, constants) if match}
    doubtful = [
        (record, state)
        for record, state in zip(records, states, strict=True)
        if len(records) <= FEW_RECORDS or record.designations[0] in massive or record.is_rounded
    ]
    body_of = resolve(connection, {record.designations[0] for record, _ in doubtful})
    newest = newest_orbits(list(body_of.values()))
    earlier = select(newest.c.body, *orbit.c[*STATE_COLUMNS]).where(orbit.c.id == newest.c.orbit_id)
    known = {body: np.array(state) for body, *state in connection.execute(earlier)}
    new = [(body_of[record.designations[0]], record, state) for record, state in doubtful]
    return check_replacements(new, known, massive, accept_rounded)


def icrf_states(records: Sequence[OrbitRecord]) -> np.ndarray:
    """The states (n, 6) of some records, on ICRF axes."""
    states = np.array([record.values for record in records])
    elements = np.array([not record.is_state for record in records])
    states[elements] = states_from_elements(states[elements], np.eye(3))
    ecliptic = np.array([record.plane == "ecliptic" for record in records])
    states[ecliptic] = (states[ecliptic].reshape(-1, 3) @ ECLIPTIC_FROM_ICRF).reshape(-1, 6)
    return states


def _inherit_physical_data(connection: Connection, source_id: int, last_id: int) -> None:
    """A new orbit without a diameter must not take the phase correction from its body."""
    is_new = orbit.c.id > last_id
    old, old_name = orbit.alias(), designation.alias()
    for column in PHYSICAL:
        latest = (
            select(old_name.c.body, old.c[column])
            .join_from(old, old_name, old.c.designation == old_name.c.designation)
            .where(old.c.source_id != source_id, in_use(old), old.c[column].is_not(None))
            .ext(distinct_on(old_name.c.body))
            .order_by(old_name.c.body, old.c.id.desc())
            .subquery()
        )
        lacking = (orbit.c.source_id == source_id) & orbit.c[column].is_(None) & is_new
        same_body = (orbit.c.designation == designation.c.designation) & (
            designation.c.body == latest.c.body
        )
        connection.execute(
            update(orbit).where(lacking, same_body).values({column: latest.c[column]})
        )


def in_use(rows: Any = orbit) -> ColumnElement[bool]:
    """Neither retired, nor brought by a bundle for its run alone. `rows` may be an alias."""
    return ~rows.c.bundled & ~exists().where(retired_orbit.c.orbit_id == rows.c.id).correlate(rows)


def newest_orbits(bodies: Sequence[str] | None = None) -> Subquery:
    """`body` and `orbit_id` of each body's starting orbit."""
    newest = select(designation.c.body, func.max(orbit.c.id).label("orbit_id")).where(in_use())
    if bodies is not None:
        newest = newest.where(among(designation.c.body, bodies))
    return newest.join_from(orbit, designation).group_by(designation.c.body).subquery()


def find_covariances(
    connection: Connection, bodies: Sequence[str]
) -> dict[str, tuple[int, Covariance]]:
    """For those that have any, the id and the covariance of the newest orbit that came with one."""
    rows = select(designation.c.body, orbit.c.id, orbit.c.covariance).join_from(orbit, designation)
    rows = rows.where(among(designation.c.body, bodies), in_use(), orbit.c.covariance.is_not(None))
    found = connection.execute(rows.order_by(orbit.c.id))
    return {body: (id, Covariance.from_json(stored)) for body, id, stored in found}


def find_orbits(connection: Connection, bodies: Sequence[str]) -> list[Any]:
    """Each body's starting orbit: `body`, the name of its source, and its row of `orbit`."""
    newest = newest_orbits(bodies)
    joined = newest.join(orbit, newest.c.orbit_id == orbit.c.id).join(source)
    query = select(
        newest.c.body,
        source.c.name.label("source"),
        *orbit.c["epoch_jd_tdb", *STATE_COLUMNS, *PHYSICAL],
    )
    rows = {row.body: row for row in connection.execute(query.select_from(joined))}
    if missing := sorted(set(bodies) - rows.keys(), key=sort_key):
        raise FrametieError(
            f"The archive has no orbit of {name_some(missing)}: see `frametie fetch`."
        )
    return [rows[body] for body in bodies]
