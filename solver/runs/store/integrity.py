"""Checking that runs agree with their observations and residuals. Each fault is a sentence."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, column, func, literal, select, true
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.base.errors import name_some
from archive.query.conditions import is_simulated
from archive.schema.observations import observation
from archive.schema.runs import residual, run, run_orbit, snapshot, snapshot_body
from solver.runs.prepare.snapshot import body_digest, snapshot_digest


def run_faults(connection: Connection, *chosen: ColumnElement[bool]) -> Iterator[str]:
    of_snapshots: dict[int, list[str]] = {}  # repeats share one
    for row in connection.execute(select(run).where(*chosen).order_by(run.c.id)).all():
        if row.snapshot_id not in of_snapshots:
            of_snapshots[row.snapshot_id] = list(_snapshot_faults(connection, row.snapshot_id))
        for fault in (*of_snapshots[row.snapshot_id], *_miscounts(connection, row)):
            yield f"Run {row.name}@{row.version}: {fault}."


def _snapshot_faults(connection: Connection, snapshot_id: int) -> Iterator[str]:
    frozen = snapshot_body.c
    ids = func.unnest(frozen.observation_ids)
    member = ids.table_valued(column("id", BigInteger), with_ordinality="place").render_derived()
    now = connection.execute(
        select(
            frozen.body,
            body_digest(aggregate_order_by(literal(b""), member.c.place)).label("sha256"),
            func.bool_or(is_simulated()).label("simulated"),
        )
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
    whole = connection.execute(select(snapshot).where(snapshot.c.id == snapshot_id)).one()

    if changed := then.items() ^ {(row.body, row.sha256) for row in now}:
        bodies = name_some(sorted({body for body, _ in changed}))
        yield f"the observations of {bodies} are not those that it froze"
    elif snapshot_digest(list(then.values())) != whole.sha256:
        yield "its snapshot does not have its hash"
    elif any(row.simulated for row in now) != whole.simulated:
        yield "it and its sources disagree on whether it is simulated"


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
