"""How much a spec would fit, without solving it."""

from dataclasses import dataclass

from sqlalchemy import Connection, distinct, func, select

from archive.base.display import html_table
from archive.query.conditions import condition, query_condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.runs.prepare.model import complete
from solver.spec.definition import Spec


@dataclass(frozen=True, repr=False)
class Counts:
    """What a solve would fit."""

    observations: int
    bodies: int
    left_out: int  # for a caveat of their source, or for want of a starting orbit
    applied: list[tuple[str, int]]  # each correction, zero point and weight, and its observations

    def __str__(self) -> str:
        return (
            f"{self.observations:,} observations of {self.bodies:,} bodies, "
            f"{self.left_out:,} left out"
        )

    def __repr__(self) -> str:
        return f"<Counts: {self}>"

    def _repr_html_(self) -> str:
        return html_table(str(self), ["part of the model", "observations"], self.applied)


def count_dataset(connection: Connection, spec: Spec) -> Counts:
    """The spec is completed as a solve completes it, so that each part has its final `where`."""
    spec, _ = complete(connection, spec)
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
