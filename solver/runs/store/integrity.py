"""Checking that runs agree with their observations and residuals. Each fault is a sentence."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import REAL, BigInteger, ColumnElement, Connection, column, func, select, true

from archive.base.errors import name_some
from archive.query.conditions import is_simulated
from archive.schema.observations import observation
from archive.schema.runs import residual, run, run_orbit, snapshot, snapshot_body
from solver.runs.prepare.digests import (
    VERSION,
    body_digest,
    first_body_digest,
    reference_digests,
    snapshot_digest,
)

MOVED_STATION = "Station {} has another place here, so a repeat will differ."


def run_faults(connection: Connection, *chosen: ColumnElement[bool]) -> Iterator[str]:
    of_snapshots: dict[int, list[str]] = {}  # repeats share one
    for row in connection.execute(select(run).where(*chosen).order_by(run.c.id)).all():
        if row.snapshot_id not in of_snapshots:
            of_snapshots[row.snapshot_id] = list(_snapshot_faults(connection, row.snapshot_id))
        for fault in (*of_snapshots[row.snapshot_id], *_miscounts(connection, row)):
            yield f"Run {row.name}@{row.version}: {fault}."


def _snapshot_faults(connection: Connection, snapshot_id: int) -> Iterator[str]:
    whole = connection.execute(select(snapshot).where(snapshot.c.id == snapshot_id)).one()
    if whole.version > VERSION:
        yield "a newer frametie froze its snapshot"
        return
    frozen = snapshot_body.c
    arrays = func.unnest(frozen.observation_ids, frozen.subsets, frozen.default_errors_mas)
    columns = column("id", BigInteger), column("subsets", BigInteger), column("error", REAL)
    member = arrays.table_valued(*columns, with_ordinality="place").render_derived()
    if whole.version == 1:
        digest = first_body_digest(member.c.place)
    else:
        digest = body_digest(member.c.subsets, member.c.error)
    now = connection.execute(
        select(frozen.body, digest.label("sha256"), func.bool_or(is_simulated()).label("simulated"))
        .select_from(
            snapshot_body.join(member, true()).join(observation, observation.c.id == member.c.id)
        )
        .where(frozen.snapshot_id == snapshot_id)
        .group_by(frozen.body)
    ).all()
    observed = select(frozen.body, frozen.sha256).where(
        frozen.snapshot_id == snapshot_id, frozen.sha256 != ""
    )
    then = dict(connection.execute(observed).all())

    if changed := then.items() ^ {(row.body, row.sha256) for row in now}:
        bodies = name_some(sorted({body for body, _ in changed}))
        yield f"the observations of {bodies} are not those that it froze"
    elif snapshot_digest(connection, snapshot_id) != whole.sha256:
        yield "its snapshot does not have its hash"
    elif any(row.simulated for row in now) != whole.simulated:
        yield "it and its sources disagree on whether it is simulated"
    for name in _changed_references(connection, snapshot_id, whole.reference_sha256 or {}):
        yield f"the {name} is not what it was when the run began"


def _changed_references(
    connection: Connection, snapshot_id: int, then: dict[str, str]
) -> Iterator[str]:
    """Without the stations of which the run's import has already warned."""
    warnings = select(func.unnest(run.c.warnings)).where(run.c.snapshot_id == snapshot_id)
    warned, now = set(connection.scalars(warnings)), reference_digests(connection, then)
    for name in sorted(then):
        if now.get(name) != then[name] and MOVED_STATION.format(name.split()[-1]) not in warned:
            yield name


def _miscounts(connection: Connection, row: Any) -> Iterator[str]:
    frozen = func.sum(func.cardinality(snapshot_body.c.observation_ids))
    residuals = select(func.count()).where(residual.c.run_id == row.id)
    of_orbits = select(func.sum(run_orbit.c.equations)).where(run_orbit.c.run_id == row.id)
    for what, recorded, query in (
        (
            "frozen observations",
            row.observations,
            select(frozen).where(snapshot_body.c.snapshot_id == row.snapshot_id),
        ),
        ("residuals", row.equations, residuals),
        ("rejected residuals", row.rejected, residuals.where(residual.c.rejected)),
        ("equations in its orbits", row.equations, of_orbits),
    ):
        if (found := connection.scalar(query) or 0) != recorded:
            yield f"it has {found:,} {what}, not {recorded:,}"
