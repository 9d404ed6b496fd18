"""Searching the archive's exposures for the bodies of its orbits, and storing what is found."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field
from sqlalchemy import Connection, Select, delete, func, insert, select
from threadpoolctl import threadpool_limits

from archive.base.designations import sort_key
from archive.base.errors import FrametieError, name_some
from archive.base.selection import Query
from archive.base.settings import Settings
from archive.base.timescales import tdb_days, tt_days
from archive.base.units import GM_SUN, J2000_JD
from archive.db.bulk import among, analyse, copy_arrays
from archive.db.sources import current_user
from archive.plates.exposures import Series, select_exposures
from archive.query.conditions import any_row_condition, is_retired
from archive.reference.bodies import bodies_of
from archive.reference.ephemerides import get_kernel
from archive.reference.orbits import find_orbits, newest_orbits
from archive.schema.base import STATE_COLUMNS
from archive.schema.observations import observation
from archive.schema.reference import designation, ephemeris, orbit
from archive.schema.sightings import search, search_exposure, sighting
from solver.arrays import Floats, Integers, dot, length
from solver.dynamics.system import Orbits, SolarSystem
from solver.finding.fields import Fields
from solver.finding.interpolation import REACH_DAYS
from solver.finding.orbit_errors import ASSUMED_U
from solver.finding.search import Candidates, Search, Sightings
from solver.observing.stations import geocentric_au, place_from_parallax
from solver.runs.prepare.loading import starting_orbits
from solver.runs.prepare.model import complete, make_model
from solver.spec.definition import Spec

SEARCH_LOCK = 0x6669_6E64  # searches take turns, since each replaces rows of the one before
ORBITS_READ_AT_ONCE = 20_000
MOST_BODIES, MOST_PAIRS = 256, 4_000_000  # in one batch; a pair is a body and an exposure
MOST_THREADS = 8  # more would only wait for Python's lock, or for the database
BEYOND_LIMIT_MAG = 1.0  # a light curve, a colour and a guessed limit can make up so much

Report = Callable[[str, float | None], object]


class Limits(Settings):
    ephemeris: str = "de440"
    faintest_mag: float | None = Field(None, ge=-30, le=100)
    margin_arcmin: float = Field(0.0, ge=0, le=600)
    width_deg: float | None = Field(None, gt=0, le=120)  # for plates that give no size


@dataclass
class Searched:
    id: int
    exposures: int
    orbits: int
    found: int = 0
    too_faint: int = 0
    warnings: list[str] = field(default_factory=list)


@threadpool_limits.wrap(limits=1, user_api="blas")
def search_plates(
    connection: Connection, series: Series, limits: Limits, report: Report = lambda *_: None
) -> Searched:
    """In the caller's transaction. The bodies of `series` are those to look for; none is all."""
    report("Reading the plates and the orbits", None)
    connection.execute(select(func.pg_advisory_xact_lock(SEARCH_LOCK)))
    kernel = get_kernel(connection, limits.ephemeris)
    span = (kernel.first_jd - J2000_JD, kernel.last_jd - J2000_JD)
    rows, warnings = _usable_exposures(connection, series.replace(bodies=()), limits, span)
    fields, exposure_ids = fields_of(rows, limits), np.array([row.id for row in rows])

    bodies = sorted(set(bodies_of(connection, series.bodies)), key=sort_key)
    if bodies:
        find_orbits(connection, bodies)  # raises for a body that has none
    orbits, count, epochs = _select_orbits(connection, bodies, span, warnings)
    first = max(min(fields.time[0] - REACH_DAYS, epochs[0]), span[0])
    last = min(max(fields.time[-1] + REACH_DAYS, epochs[1]), span[1])
    system = _solar_system(connection, kernel.name, first, last)
    finder = Search(system, fields, np.radians(limits.margin_arcmin / 60))

    search_id = _begin(connection, kernel.name, limits, bodies, count, exposure_ids)
    searched = Searched(search_id, len(rows), count, warnings=warnings)
    batches = _batches(connection, orbits, _observed_arcs(connection, bodies), len(rows))
    done = 0
    lost: list[str] = []
    for orbit_ids, found in _in_threads(finder, batches):
        if len(found.body):
            keys = {"exposure_id": exposure_ids[found.exposure], "orbit_id": orbit_ids[found.body]}
            copy_arrays(connection, sighting, {**keys, "search_id": search_id, **found.values})
        searched.found += len(found.body)
        searched.too_faint += found.too_faint
        done, lost = done + len(orbit_ids), lost + found.lost
        report(f"Searching {len(rows):,} exposures for {count:,} bodies", done / count)
    if lost:
        cause = "as their orbits run into the Sun or a planet"
        warnings.append(f"Not searched for, {cause}: {name_some(sorted(lost, key=sort_key))}.")
    analyse(connection, sighting)
    return searched


def _usable_exposures(
    connection: Connection, series: Series, limits: Limits, span: tuple[float, float]
) -> tuple[list[Any], list[str]]:
    """In order of time, with a warning for each kind that cannot be searched."""
    rows = sorted(connection.execute(select_exposures(connection, series)), key=lambda row: row.tt)
    if not rows:
        raise FrametieError("No plate is selected; see `frametie plates list`.")
    usable = []
    unusable: dict[str, dict[str, None]] = {}
    for row, time in zip(rows, tdb_days([row.tt for row in rows]).tolist(), strict=True):
        if row.centre_ra_deg is None:
            why = "for want of a centre (centre_ra and centre_dec)"
        elif not (row.width_deg or limits.width_deg):
            why = "for want of a size (width_deg and height_deg in the sheet, or --width-deg)"
        elif not span[0] <= time <= span[1]:
            why = f"as the ephemeris {limits.ephemeris} does not cover their dates"
        else:
            usable.append(row)
            continue
        unusable.setdefault(why, {})[row.plate] = None
    warnings = [f"Not searched, {why}: {name_some([*some])}." for why, some in unusable.items()]
    if not usable:
        raise FrametieError(" ".join(["No plate can be searched.", *warnings]))
    return usable, warnings


def fields_of(rows: Sequence[Any], limits: Limits) -> Fields:
    def numbers(name: str, default: float | None = np.nan) -> Floats:
        given = (getattr(row, name) for row in rows)
        return np.array([default if value is None else value for value in given], float)

    times = [row.tt for row in rows]
    place = place_from_parallax(*map(numbers, ("east_longitude_deg", "rho_cos_phi", "rho_sin_phi")))
    faintest = numbers("limiting_mag", np.inf) + BEYOND_LIMIT_MAG
    return Fields(
        time=tdb_days(times),
        station=geocentric_au(place, tt_days(times)),
        ra=np.radians(numbers("centre_ra_deg")),
        dec=np.radians(numbers("centre_dec_deg")),
        width=np.radians(numbers("width_deg", limits.width_deg)),
        height=np.radians(numbers("height_deg", limits.width_deg)),
        rotation=np.radians(numbers("rotation_deg", 0.0)),
        faintest=faintest
        if limits.faintest_mag is None
        else np.full(len(rows), limits.faintest_mag),
    )


def _select_orbits(
    connection: Connection, bodies: list[str], span: tuple[float, float], warnings: list[str]
) -> tuple[Select[*tuple[Any, ...]], int, tuple[float, float]]:
    """The query for the orbits, their number, and their first and last epoch."""
    newest = newest_orbits(bodies or None)
    epoch = orbit.c.epoch_jd_tdb - J2000_JD
    arc = (orbit.c.arc_first_jd - J2000_JD, orbit.c.arc_last_jd - J2000_JD)
    physical = orbit.c["h_mag", "g_slope", "uncertainty"]
    query = select(newest.c.body, orbit.c.id, epoch, *orbit.c[STATE_COLUMNS], *physical, *arc)
    query = query.select_from(newest.join(orbit, newest.c.orbit_id == orbit.c.id))
    covered = epoch.between(*span)
    measures = (each.filter(covered) for each in (func.count(), func.min(epoch), func.max(epoch)))
    row: Any = connection.execute(
        query.with_only_columns(*measures, func.array_agg(newest.c.body).filter(~covered))
    ).one()
    count, first, last, others = row
    if others:
        cause = "as the ephemeris does not cover the epochs of their orbits"
        warnings.append(f"Not searched for, {cause}: {name_some(sorted(others, key=sort_key))}.")
    if not count:
        raise FrametieError(" ".join(["No orbit can be searched for.", *warnings]))
    return query.where(covered).order_by(orbit.c.id), count, (first, last)


def _solar_system(connection: Connection, name: str, first: float, last: float) -> SolarSystem:
    """With the forces that a solve has by default."""
    spec = Spec(name="find", dynamics={"ephemeris": name}, frame={"epoch_jd": J2000_JD + first + 1})
    spec, _ = complete(connection, spec)
    perturbers = starting_orbits(connection, list(spec.dynamics.asteroids or ["1"]))
    return make_model(connection, spec, perturbers, first, last).system


def _begin(
    connection: Connection, name: str, limits: Limits, bodies: list[str], count: int, ids: Integers
) -> int:
    """Record the search, and remove the sightings that it replaces."""
    new = insert(search).values(
        ephemeris_id=select(ephemeris.c.id).where(ephemeris.c.name == name).scalar_subquery(),
        settings=limits.model_dump(exclude={"ephemeris"}) | {"bodies": bodies},
        orbits=count,
        searched_by=current_user(),
    )
    search_id: int = connection.execute(new.returning(search.c.id)).scalar_one()
    copy_arrays(connection, search_exposure, {"search_id": search_id, "exposure_id": ids})
    old = delete(sighting).where(among(sighting.c.exposure_id, ids.tolist()))
    if bodies:
        theirs = select(orbit.c.id).join(designation).where(among(designation.c.body, bodies))
        old = old.where(sighting.c.orbit_id.in_(theirs))
    connection.execute(old)
    return search_id


def _observed_arcs(connection: Connection, bodies: list[str]) -> dict[str, Floats]:
    """The first and last of each body's real observations in this archive."""
    real = any_row_condition(connection, Query(bodies=bodies)) & ~is_retired()
    ends = select(designation.c.body, func.min(observation.c.tt), func.max(observation.c.tt))
    query = ends.join_from(observation, designation).where(real).group_by(designation.c.body)
    rows = connection.execute(query).all()
    return dict(zip((row.body for row in rows), tt_days([row[1:] for row in rows]), strict=True))


def _batches(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    observed: dict[str, Floats],
    exposures: int,
) -> Iterator[tuple[Integers, Candidates]]:
    """Orbits' ids and candidates. Bodies step in eights, so those with like steps go together."""
    size = int(np.clip(MOST_PAIRS // exposures // 8 * 8, 8, MOST_BODIES))
    unknown = np.full(2, np.nan)
    with connection.execute(query.execution_options(yield_per=ORBITS_READ_AT_ONCE)) as result:
        for rows in result.partitions():
            names, numbers = [row[0] for row in rows], np.array([row[1:] for row in rows], float)
            ids, epochs, states = numbers[:, 0].astype(int), numbers[:, 1], numbers[:, 2:8]
            (h_mag, g_slope, u), fitted = numbers[:, 8:11].T, numbers[:, 11:]
            assumed = [ASSUMED_U["numbered" if n.isdigit() else "unnumbered"] for n in names]
            ours = np.array([observed.get(name, unknown) for name in names])
            known = np.column_stack([np.fmin(fitted, ours)[:, 0], np.fmax(fitted, ours)[:, 1]])
            u = np.where(np.isnan(u), assumed, u)
            every = Candidates(Orbits(names, epochs, states), h_mag, g_slope, u, fitted, known)
            order = np.lexsort((perihelion_au(states), epochs))
            for start in range(0, len(order), size):
                yield ids[order[start : start + size]], every.take(order[start : start + size])


def perihelion_au(states: Floats) -> Floats:
    position, velocity = states[:, :3], states[:, 3:]
    momentum = np.cross(position, velocity)
    eccentricity = np.cross(velocity, momentum) / GM_SUN - position / length(position)[:, None]
    return dot(momentum, momentum) / GM_SUN / (1 + length(eccentricity))


def _in_threads(
    finder: Search, batches: Iterator[tuple[Integers, Candidates]]
) -> Iterator[tuple[Integers, Sightings]]:
    """On every core, and only a few batches ahead of whoever takes the results."""
    cores = min(os.cpu_count() or 1, MOST_THREADS)
    pending: deque[tuple[Integers, Future[Sightings]]] = deque()
    with ThreadPoolExecutor(cores) as pool:
        for ids, candidates in batches:
            pending.append((ids, pool.submit(finder.find, candidates)))
            if len(pending) > 3 * cores:
                yield pending[0][0], pending.popleft()[1].result()
        yield from ((ids, found.result()) for ids, found in pending)
