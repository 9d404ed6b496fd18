"""Checking observations against the archive's starting orbits. Nothing is fitted or stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from archive.base.designations import is_planet_or_moon, sort_key
from archive.base.selection import Query
from archive.base.timescales import tdb_days
from archive.db.bulk import among
from archive.query.conditions import query_condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation, orbit
from archive.schema.sources import source
from solver.observing.screening import diagnose, residuals_arcsec
from solver.runs.prepare.loading import starting_orbits
from solver.runs.prepare.model import complete, make_model
from solver.runs.prepare.observations import load_selected
from solver.spec.definition import Spec

LIMIT_ARCSEC = 10.0
MOST_DIAGNOSED = 500  # each costs a look at every candidate body
CANDIDATES = 2000  # the brightest bodies, any of which might have been taken for another
BODIES_AT_ONCE = 200
MARGIN_DAYS = 367.0  # room for the wrong dates that are tried


@dataclass(frozen=True)
class Finding:
    id: int
    source: str
    line: int
    body: str
    station: str
    obs_time: str
    residual_arcsec: float
    cause: str | None
    remaining_arcsec: float | None  # once that cause is mended


@dataclass(frozen=True)
class Checked:
    observations: int
    gross: int
    findings: list[Finding]  # at most `MOST_DIAGNOSED`, by source and line
    without_orbit: list[str]


def check(connection: Connection, query: Query, limit_arcsec: float = LIMIT_ARCSEC) -> Checked:
    """A residual is gross if it exceeds the limit plus the last digit of the place as written."""
    selected = query_condition(connection, query) & observation.c.caveat.is_(None)
    ends = (func.min(observation.c.tt), func.max(observation.c.tt))
    spans = select(designation.c.body, *ends).join_from(observation, designation).where(selected)
    rows = connection.execute(spans.group_by(designation.c.body)).all()
    newest = newest_orbits()
    known = set(
        connection.scalars(
            select(newest.c.body).where(among(newest.c.body, [r.body for r in rows]))
        )
    )
    lacking = sorted(
        (r.body for r in rows if r.body not in known and not is_planet_or_moon(r.body)),
        key=sort_key,
    )
    if not known:
        return Checked(0, 0, [], lacking)

    spec, _ = complete(connection, Spec(name="check"))
    names, candidates = sorted(known, key=sort_key), _brightest(connection)
    bodies = starting_orbits(
        connection, list({*names, *candidates, *(spec.dynamics.asteroids or ())})
    )
    times = tdb_days([time for row in rows for time in row[1:]])
    system = make_model(
        connection, spec, bodies, times.min() - MARGIN_DAYS, times.max() + MARGIN_DAYS
    ).system
    others = bodies.take(list({*candidates, *names[:CANDIDATES]})).orbits

    checked, gross = 0, 0
    findings: list[Finding] = []
    for first in range(0, len(names), BODIES_AT_ONCE):
        batch = bodies.take(names[first : first + BODIES_AT_ONCE])
        observations = load_selected(connection, selected, batch)
        residuals = residuals_arcsec(system, batch.orbits, observations)
        suspects = np.flatnonzero(residuals > limit_arcsec)
        about = _describe(connection, observations.id[suspects].tolist())
        limits = limit_arcsec + np.array([row.rounding_mas / 1000 for row in about])
        over = np.flatnonzero(residuals[suspects] > limits)
        checked, gross = checked + len(observations), gross + len(over)
        if not len(over := over[: MOST_DIAGNOSED - len(findings)]):
            continue
        causes = diagnose(
            system, batch.orbits, observations.take(suspects[over]), others, limits[over]
        )
        for i, cause in zip(over, causes, strict=True):
            explained = (cause.cause, float(cause.remaining_arcsec)) if cause else (None, None)
            row: tuple[Any, ...] = (*about[i][:6], float(residuals[suspects[i]]), *explained)
            findings.append(Finding(*row))
    return Checked(checked, gross, sorted(findings, key=lambda f: (f.source, f.line)), lacking)


def _brightest(connection: Connection) -> list[str]:
    newest = newest_orbits()
    ranked = select(newest.c.body).join(orbit, orbit.c.id == newest.c.orbit_id)
    squared = sum(orbit.c[name] * orbit.c[name] for name in ("x_au", "y_au", "z_au"))
    apparent = orbit.c.h_mag + 5 * func.log(squared)  # roughly, far from the Earth
    return list(connection.scalars(ranked.order_by(apparent, newest.c.body).limit(CANDIDATES)))


def _describe(connection: Connection, ids: list[int]) -> list[Any]:
    """The first six fields of each observation's `Finding`, and how coarsely it was written."""
    o = observation.c
    rounding = func.greatest(o.prec_ra_mas, o.prec_dec_mas, 0.0).label("rounding_mas")
    query = select(o.id, source.c.name, o.line, designation.c.body, o.station, o.obs_time, rounding)
    joined = query.select_from(observation.join(source).join(designation)).where(among(o.id, ids))
    by_id = {row.id: row for row in connection.execute(joined)}
    return [by_id[each] for each in ids]
