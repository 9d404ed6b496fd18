"""How much a spec would fit, without solving it."""

from dataclasses import dataclass

from sqlalchemy import Connection, distinct, func, select

from archive.base.display import html_table
from archive.query.conditions import condition, count
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.runs.prepare.model import complete
from solver.runs.prepare.snapshot import screen
from solver.spec.definition import Spec


@dataclass(frozen=True, repr=False)
class Counts:
    """What a solve would fit."""

    observations: int
    bodies: int
    left_out: int  # unusable by their source, half of a separation, or without a starting orbit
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
    """The spec is completed, and its rows are screened, by the functions that a solve uses."""
    spec, _ = complete(connection, spec)
    body, parts = designation.c.body, spec.counted_parts()
    screened = screen(connection, spec)
    usable = screened.usable & body.in_(select(newest_orbits().c.body).correlate(None))
    tally = select(
        func.count(),
        func.count(distinct(body)),
        *(func.count().filter(condition(connection, part.where)) for part in parts),
    ).select_from(observation.join(designation))
    observations, bodies, *members = connection.execute(tally.where(usable)).one()
    selected = count(connection, screened.selected)
    applied = [(part.label, n) for part, n in zip(parts, members, strict=True)]
    return Counts(observations, bodies, selected - observations, applied)
