"""How much a spec would fit, without solving it."""

from typing import NamedTuple

from sqlalchemy import Connection, distinct, func, select

from archive.query.conditions import condition, query_condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.spec.definition import Spec


class Counts(NamedTuple):
    observations: int
    bodies: int
    left_out: int  # for a caveat of their source, or for want of a starting orbit
    applied: list[tuple[str, int]]  # each correction, zero point and weight, and its observations


def count_dataset(connection: Connection, spec: Spec) -> Counts:
    body, parts = designation.c.body, spec.counted_parts()
    usable = observation.c.caveat.is_(None) & body.in_(
        select(newest_orbits().c.body).correlate(None)
    )
    tally = select(
        func.count(),
        func.count().filter(usable),
        func.count(distinct(body)).filter(usable),
        *(func.count().filter(usable, condition(connection, part.where)) for part in parts),
    ).select_from(observation.join(designation))
    selected, observations, bodies, *members = connection.execute(
        tally.where(query_condition(connection, spec.dataset))
    ).one()
    applied = [(part.label, count) for part, count in zip(parts, members, strict=True)]
    return Counts(observations, bodies, selected - observations, applied)
