"""Screening observations against the archive's starting orbits. Nothing is fitted or stored."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from archive.base.designations import is_planet_or_moon, sort_key
from archive.base.display import html_table
from archive.base.errors import Problem, name_some
from archive.base.selection import Query
from archive.base.timescales import tdb_days
from archive.db.bulk import among
from archive.query.conditions import is_radar, query_condition
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation, orbit
from archive.schema.sources import source
from solver.observing.screening import diagnose, residuals_arcsec
from solver.runs.prepare.loading import starting_orbits
from solver.runs.prepare.model import complete, make_model
from solver.runs.prepare.observations import load_selected
from solver.spec.definition import Spec

MOST_DIAGNOSED = 500  # each costs a look at every candidate body
CANDIDATES = 2000  # the brightest bodies, any of which might have been taken for another
SAMPLED_ON_LOAD, DIAGNOSED_ON_LOAD, CANDIDATES_ON_LOAD = 200, 20, 100  # so that a load stays quick
BODIES_AT_ONCE = 200
MARGIN_DAYS = 367.0  # room for the wrong dates that are tried


@dataclass(frozen=True)
class Finding:
    """An observation that lies far from its body's orbit.

    Attributes:
        id: The observation's id, which means nothing if its file has not been loaded.
        source: The name of its file.
        line: Its line there.
        body: The body that it is said to be of.
        station: Its station.
        obs_time: Its time, as written.
        residual_arcsec: How far it is from the computed place.
        cause: The slip that would explain that, if one was found.
        remaining_arcsec: The residual once that slip is mended.
    """

    id: int
    source: str
    line: int
    body: str
    station: str
    obs_time: str
    residual_arcsec: float
    cause: str | None
    remaining_arcsec: float | None


@dataclass(frozen=True, repr=False)
class Screened:
    """What a comparison of observations with the known orbits found.

    Attributes:
        limit_arcsec: Where a gross residual begins.
        observations: How many were compared.
        gross: How many of those are beyond the limit.
        findings: The first 500 of them, by source and line.
        without_orbit: The bodies whose observations could not be compared.
        problems: The bad lines of the files that were checked, each after its file's name.
    """

    limit_arcsec: float
    observations: int
    gross: int
    findings: list[Finding]
    without_orbit: list[str]
    problems: list[tuple[str, Problem]] = field(default_factory=list)

    @property
    def summary(self) -> str:
        listed = f" The first {len(self.findings)} are listed." * (self.gross > len(self.findings))
        return f"Gross residuals: {self.gross:,} of {self.observations:,} observations.{listed}"

    @property
    def warnings(self) -> list[str]:
        """What could not be checked, and why."""
        lines = [f"{file}, line {problem.line}" for file, problem in self.problems]
        missed = {"for want of an orbit": self.without_orbit, "as they cannot be read": lines}
        return [f"Not checked, {why}: {name_some(some)}." for why, some in missed.items() if some]

    def as_object(self) -> dict[str, Any]:
        problems = [{"file": file, **problem._asdict()} for file, problem in self.problems]
        return asdict(self) | {"problems": problems}

    def __repr__(self) -> str:
        among = f"{self.observations:,} observation{'s' * (self.observations != 1)}"
        return f"<Screened: {self.gross:,} of {among} beyond {self.limit_arcsec:g}″>"

    def _repr_html_(self) -> str:
        heading = ["file", "line", "body", "time", "residual (″)", "likely cause"]
        rows = (
            (f.source, f.line, f.body, f.obs_time, f"{f.residual_arcsec:,.1f}", f.cause)
            for f in self.findings
        )
        return html_table(self.summary, heading, rows, self.warnings)


def far_off(connection: Connection, source_id: int, limit_arcsec: float) -> str | None:
    """A warning, if most of a sample of a source's observations are far from their orbits."""
    its_own = select(observation.c.id).where(observation.c.source_id == source_id)
    ids = connection.scalars(its_own.order_by(observation.c.id)).all()
    if not (sample := ids[:: len(ids) // SAMPLED_ON_LOAD + 1]):
        return None
    query = Query(ids=tuple(sample), simulated="include", all=True)
    found = screen(connection, query, limit_arcsec, DIAGNOSED_ON_LOAD, CANDIDATES_ON_LOAD)
    if found.gross <= found.observations / 2:
        return None
    typical = np.median([finding.residual_arcsec for finding in found.findings])
    causes = [finding.cause for finding in found.findings if finding.cause]
    kinds = Counter(cause.partition(":")[0] for cause in causes)
    why = "No usual slip explains that: check the body, the clock and the frame."
    if kinds and (kind := kinds.most_common(1)[0])[1] >= len(found.findings) / 2:
        likeliest = Counter(c for c in causes if c.startswith(f"{kind[0]}:") or c == kind[0])
        why = f"The likely cause is a {likeliest.most_common(1)[0][0]}."
    return (
        f"Most of it lies far from the known orbits ({found.gross:,} of {found.observations:,} "
        f"screened), typically by {typical:,.0f}″. {why} `frametie check` lists the residuals."
    )


def screen(
    connection: Connection,
    query: Query,
    limit_arcsec: float,
    most_diagnosed: int = MOST_DIAGNOSED,
    most_candidates: int = CANDIDATES,
) -> Screened:
    """A residual is gross if it exceeds the limit plus the last digit of the place as written."""
    selected = query_condition(connection, query) & observation.c.caveat.is_(None) & ~is_radar()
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
        return Screened(limit_arcsec, 0, 0, [], lacking)

    spec, _ = complete(connection, Spec(name="check"))
    names, candidates = sorted(known, key=sort_key), _brightest(connection, most_candidates)
    bodies = starting_orbits(
        connection, list({*names, *candidates, *(spec.dynamics.asteroids or ())})
    )
    times = tdb_days([time for row in rows for time in row[1:]])
    system = make_model(
        connection, spec, bodies, times.min() - MARGIN_DAYS, times.max() + MARGIN_DAYS
    ).system
    others = bodies.take(list({*candidates, *names[:most_candidates]})).orbits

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
        if not len(over := over[: most_diagnosed - len(findings)]):
            continue
        causes = diagnose(
            system, batch.orbits, observations.take(suspects[over]), others, limits[over]
        )
        for i, cause in zip(over, causes, strict=True):
            explained = (cause.cause, float(cause.remaining_arcsec)) if cause else (None, None)
            row: tuple[Any, ...] = (*about[i][:6], float(residuals[suspects[i]]), *explained)
            findings.append(Finding(*row))
    findings.sort(key=lambda finding: (finding.source, finding.line))
    return Screened(limit_arcsec, checked, gross, findings, lacking)


def _brightest(connection: Connection, most: int) -> list[str]:
    newest = newest_orbits()
    ranked = select(newest.c.body).join(orbit, orbit.c.id == newest.c.orbit_id)
    squared = sum(orbit.c[name] * orbit.c[name] for name in ("x_au", "y_au", "z_au"))
    apparent = orbit.c.h_mag + 5 * func.log(squared)  # roughly, far from the Earth
    return list(connection.scalars(ranked.order_by(apparent, newest.c.body).limit(most)))


def _describe(connection: Connection, ids: list[int]) -> list[Any]:
    """The first six fields of each observation's `Finding`, and how coarsely it was written."""
    o = observation.c
    rounding = func.greatest(o.prec_ra_mas, o.prec_dec_mas, 0.0).label("rounding_mas")
    query = select(o.id, source.c.name, o.line, designation.c.body, o.station, o.obs_time, rounding)
    joined = query.select_from(observation.join(source).join(designation)).where(among(o.id, ids))
    by_id = {row.id: row for row in connection.execute(joined)}
    return [by_id[each] for each in ids]
