"""Starting orbits that a solve finds for itself. They are kept in its snapshot alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from archive.base.designations import is_planet_or_moon, sort_key
from archive.base.errors import name_some
from archive.base.timescales import tdb_days
from archive.base.units import J2000_JD
from archive.query.conditions import Condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from solver.first_orbits.arcs import Arc
from solver.first_orbits.search import GOOD_SHARE, NoOrbitError, find_orbit, is_near_enough
from solver.runs.prepare.loading import Bodies, starting_orbits
from solver.runs.prepare.model import make_model
from solver.runs.prepare.observations import load_selected
from solver.spec.definition import Spec

BODIES_AT_ONCE = 50


@dataclass
class FirstOrbits:
    starts: dict[str, list[float]] = field(default_factory=dict)  # a JD (TDB), and the state then
    warnings: list[str] = field(default_factory=list)


def first_orbits(
    connection: Connection, spec: Spec, usable: Condition, progress: Callable[[str], object]
) -> FirstOrbits:
    """For the bodies that have no orbit, if the spec says `find`, and a poor one, if `damp`."""
    found = FirstOrbits()
    if not (rows := _wanting(connection, spec, usable)):
        return found
    stored = [row.body for row in rows if row.has_orbit]
    known = starting_orbits(connection, sorted({*stored, *(spec.dynamics.asteroids or ())}))
    first, last = tdb_days([min(r.first for r in rows), max(r.last for r in rows)]).tolist()
    plain = spec.dynamics.replace(relativity=True, earth_j2=False)  # the rest is for radar
    system = make_model(connection, spec.replace(dynamics=plain), known, first, last).system

    for done, (body, arc) in enumerate(_arcs(connection, usable, [row.body for row in rows])):
        progress(f"Finding a first orbit of {body} ({done + 1} of {len(rows)})")
        start = known.take([body]).orbits if body in stored else None
        if start and is_near_enough(system, start, arc):
            continue
        try:
            orbit, share = find_orbit(system, body, arc, start)
        except NoOrbitError as reason:
            lost = f"The poor starting orbit of {body} stays" if start else f"Left out {body}"
            found.warnings.append(f"{lost}: {reason}.")
            continue
        found.starts[body] = [J2000_JD + float(orbit.epochs[0]), *orbit.states[0].tolist()]
        if share < GOOD_SHARE:
            found.warnings.append(
                f"The first orbit of {body} fits only {share:.0%} of a sample of its positions. "
                "The rest may be of another body."
            )
    for what, were_stored in (("Found a first orbit of", False), ("Mended the start of", True)):
        if bodies := [body for body in found.starts if (body in stored) == were_stored]:
            found.warnings.append(f"{what} {name_some(bodies)} from the observations.")
    return found


def _wanting(connection: Connection, spec: Spec, usable: Condition) -> list[Any]:
    body, tt = designation.c.body, observation.c.tt
    has_orbit = body.in_(select(newest_orbits().c.body).correlate(None)).label("has_orbit")
    spans = select(body, has_orbit, func.min(tt).label("first"), func.max(tt).label("last"))
    rows = connection.execute(
        spans.join_from(observation, designation).where(usable).group_by(body)
    )
    wanted = (r for r in rows if (spec.orbits.damp if r.has_orbit else spec.orbits.find))
    return sorted(
        (r for r in wanted if not is_planet_or_moon(r.body)), key=lambda r: sort_key(r.body)
    )


def _arcs(
    connection: Connection, usable: Condition, bodies: list[str]
) -> Iterator[tuple[str, Arc]]:
    for first in range(0, len(bodies), BODIES_AT_ONCE):
        some = bodies[first : first + BODIES_AT_ONCE]
        observations = load_selected(connection, usable, Bodies.unknown(some))
        yield from ((body, Arc.of(observations, i)) for i, body in enumerate(some))
