"""Starting orbits."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Subquery, func, select

from archive.bodies import give_names, register
from archive.bulk import copy_rows
from archive.errors import Problem
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import designation, orbit


class OrbitRecord(NamedTuple):
    line: int
    designations: tuple[str, ...]  # the body's number first, if it has one
    name: str | None
    epoch_jd_tdb: float
    state: Sequence[float]  # heliocentric, on ICRF axes, in au and au/day
    h_mag: float | None
    g_slope: float | None
    diameter_km: float | None


def store_orbits(
    connection: Connection, source_id: int, records: Sequence[OrbitRecord]
) -> list[Problem]:
    """Add orbits, which from now on are their bodies' starting ones. Returns those left out."""
    refused = register(connection, {record.designations for record in records})
    good = [record for record in records if record.designations not in refused]
    if names := {record.designations[0]: record.name for record in good if record.name}:
        give_names(connection, names)
    columns = ["source_id", "line", "designation", "epoch_jd_tdb", *STATE_COLUMNS]
    rows = (
        (
            source_id,
            r.line,
            r.designations[0],
            r.epoch_jd_tdb,
            *r.state,
            r.h_mag,
            r.g_slope,
            r.diameter_km,
        )
        for r in good
    )
    copy_rows(connection, orbit, [*columns, "h_mag", "g_slope", "diameter_km"], rows)
    return [Problem(r.line, refused[r.designations]) for r in records if r.designations in refused]


def newest_orbits() -> Subquery:
    """`body` and `orbit_id` of each body's starting orbit."""
    newest = select(designation.c.body, func.max(orbit.c.id).label("orbit_id"))
    return newest.join_from(orbit, designation).group_by(designation.c.body).subquery()
