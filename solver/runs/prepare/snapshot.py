"""Freezing a dataset: its rows, their subsets and their starting orbits, as of one instant."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    delete,
    exists,
    func,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from archive.base.designations import is_planet_or_moon, sort_key
from archive.base.errors import FrametieError, name_some
from archive.base.selection import Query, Selection
from archive.db.bulk import among
from archive.query.conditions import (
    Condition,
    any_row_condition,
    count,
    is_duplicate_within,
    is_radar,
    is_retired,
    is_simulated,
    query_condition,
)
from archive.query.datasets import datasets_used
from archive.reference.orbits import newest_orbits
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.runs import run, snapshot, snapshot_body, snapshot_separation
from archive.separations.fitting import Usable, usable_pairs
from archive.separations.links import Pair
from solver.runs.prepare.digests import VERSION, references_of, snapshot_digest
from solver.runs.prepare.first_orbits import FirstOrbits, first_orbits
from solver.runs.prepare.frozen_bodies import freeze_bodies, observed_bodies, sees_what_others_can
from solver.runs.prepare.gaia import gaia_warnings
from solver.runs.prepare.unmatched import unmatched
from solver.spec.definition import Spec

SNAPSHOT_LOCKS = 0x736E_6170  # the first key of a solve's lock; the second is its snapshot's id

CAVEATS = {
    "withdrawn": "withdrawn by their source",
    "rejected": "rejected by their source",
    "no_scan_angle": "MPC copies of Hipparcos abscissae, which have lost their scan angle",
    "offset": "offsets from another body",
    "ambiguous": "one of several candidates for a transit",
}


class Screened(NamedTuple):
    selected: Condition  # a spec's dataset
    usable: Condition  # those of its rows that a solve fits, if their bodies have orbits
    pairs: list[Pair]
    warnings: list[str]  # of separations and radar that are left out


def screen(connection: Connection, spec: Spec) -> Screened:
    """Which rows a solve of this spec would fit. A dataset that it would refuse raises."""
    if spec.dataset.all:
        raise FrametieError("A solve cannot use `all`: it would fit a measurement more than once.")
    selected = query_condition(connection, spec.dataset)
    usable = selected & observation.c.caveat.is_(None)
    echoes = 0 if spec.fits_radar else count(connection, usable, is_radar())
    if echoes:
        usable &= ~is_radar()
    if not spec.noise.joins_consortia:
        _refuse_both_consortia(connection, usable)
    pairs, redundant, of_pairs = _pairs(connection, usable) if spec.separations else ([], [], [])
    if redundant:
        usable &= ~among(observation.c.id, redundant)
    paired = among(observation.c.id, [end.id for pair in pairs for end in pair[:2]])
    unpaired = (observation.c.kind == "separation") & ~paired
    if lone_ends := count(connection, usable, unpaired):
        of_pairs.append(
            f"Left out {lone_ends:,} ends of separations: they need [separations] and both ends."
        )
    if echoes:
        of_pairs.append(f"Left out {echoes:,} radar observations: `radar = true` fits them.")
    return Screened(selected, usable & ~unpaired, pairs, of_pairs)


def freeze(
    connection: Connection, spec: Spec, progress: Callable[[str], object] = lambda _: None
) -> int:
    """Store a snapshot of a spec's dataset, in a REPEATABLE READ transaction. Returns its id."""
    in_parallel = sees_what_others_can(connection)
    selected, usable, pairs, of_pairs = screen(connection, spec)
    simulated = connection.scalar(select(exists().where(usable, is_simulated())))
    found = FirstOrbits()
    if spec.orbits.find or spec.orbits.damp:
        found = first_orbits(connection, spec, usable, progress)
    observed = observed_bodies(connection, usable)
    known = {*connection.scalars(select(newest_orbits().c.body)), *found.starts}
    warnings = [
        *_definitions(connection, spec),
        *unmatched(connection, spec),
        *_not_current(connection, spec.dataset),
        *_caveats(connection, selected),
        *([] if spec.orbits.find else _without_orbits(observed.keys() - known)),
        *found.warnings,
        *of_pairs,
        *gaia_warnings(connection, spec.noise, usable),
    ]
    new = insert(snapshot).values(
        sha256="",
        simulated=simulated,
        warnings=warnings,
        version=VERSION,
        reference_sha256=references_of(connection, spec, usable),
    )
    snapshot_id = connection.execute(new.returning(snapshot.c.id)).scalar_one()

    if pairs:
        frozen = [_frozen(pair) for pair in pairs]
        connection.execute(insert(snapshot_separation).values(snapshot_id=snapshot_id), frozen)
    if not (bodies := {body: each for body, each in observed.items() if body in known}):
        if found.warnings:
            raise FrametieError("\n".join(["No orbit was found.", *found.warnings]))
        raise FrametieError(
            " ".join([f"The dataset of {spec.name} holds no observation to fit.", *warnings])
            + " Load some with `frametie ingest`, or run `frametie demo`."
        )
    freeze_bodies(connection, snapshot_id, spec, usable, bodies, found.starts, in_parallel)
    _freeze_perturbers(connection, snapshot_id, spec.dynamics.asteroids or ())
    sha256 = snapshot_digest(connection, snapshot_id)
    connection.execute(update(snapshot).where(snapshot.c.id == snapshot_id).values(sha256=sha256))
    return snapshot_id


def discard(connection: Connection, snapshot_id: int) -> None:
    """Remove a snapshot, unless a run uses it or a solve holds it."""
    if not connection.scalar(select(func.pg_try_advisory_xact_lock(SNAPSHOT_LOCKS, snapshot_id))):
        return
    used = exists().where(run.c.snapshot_id == snapshot_id)
    connection.execute(delete(snapshot).where(snapshot.c.id == snapshot_id, ~used))


def _pairs(connection: Connection, usable: Condition) -> Usable:
    """The separations of which both ends are usable, and have orbits."""
    with_orbit = select(designation.c.designation).where(
        designation.c.body.in_(select(newest_orbits().c.body))
    )
    has_orbit = observation.c.designation.in_(with_orbit.correlate(None))
    return usable_pairs(connection, usable & has_orbit)


def _frozen(pair: Pair) -> dict[str, Any]:
    first, second = pair.first, pair.second
    bodies = {"first_body": first.body, "second_body": second.body}
    return {"first_id": first.id, "second_id": second.id, "rms_mas": pair.rms_mas, **bodies}


def _freeze_perturbers(connection: Connection, snapshot_id: int, asteroids: Sequence[str]) -> None:
    orbits = newest_orbits()
    found = (
        connection.execute(select(orbits).where(among(orbits.c.body, asteroids))).mappings().all()
    )
    if missing := sorted(set(asteroids) - {row["body"] for row in found}, key=sort_key):
        raise FrametieError(
            f"The archive has no orbit of the massive asteroid {name_some(missing)}."
        )
    if found:
        unobserved = {
            "snapshot_id": snapshot_id,
            "observation_ids": [],
            "subsets": [],
            "sha256": "",
        }
        rows = [{**row, **unobserved} for row in found]
        connection.execute(insert(snapshot_body).on_conflict_do_nothing(), rows)


def _refuse_both_consortia(connection: Connection, usable: Condition) -> None:
    consortium = observation.c.consortium
    twice = (
        select(designation.c.body)
        .join_from(observation, designation)
        .where(usable, among(consortium, ["NDAC", "FAST"]))
        .group_by(designation.c.body)
        .having(func.min(consortium) != func.max(consortium))
    )
    if connection.execute(twice).all():
        raise FrametieError(
            "The dataset holds both NDAC and FAST abscissae. They are two reductions of the same "
            "photons and cannot be fitted as if independent: choose one with `consortia`, "
            "or say how to join them with `noise.consortia`."
        )


def _definitions(connection: Connection, spec: Spec) -> list[str]:
    """A name may be given another meaning later, so the run keeps the present one."""
    parts = Selection(any_of=(spec.dataset, *spec.subsets()))
    return [
        f"The dataset {name} was {dataset.label}: {dataset.selection.describe()}."
        for name, dataset in datasets_used(connection, parts).items()
    ]


def _not_current(connection: Connection, query: Query) -> list[str]:
    latest = any_row_condition(connection, query) & ~is_retired("replaced")
    current = latest & ~is_retired()
    counts = {
        "withdrawn by a curator": count(connection, latest, is_retired()),
        "duplicates or other reductions": count(connection, current, is_duplicate_within(current)),
    }
    return [f"Left out {n:,} observations that are {what}." for what, n in counts.items() if n]


def _caveats(connection: Connection, selected: Condition) -> list[str]:
    caveat = observation.c.caveat
    counts = select(caveat, func.count()).where(selected, caveat.is_not(None)).group_by(caveat)
    return [
        f"Left out {n:,} observations that are {CAVEATS[name]}."
        for name, n in connection.execute(counts.order_by(caveat))
    ]


def _without_orbits(lacking: Iterable[str]) -> list[str]:
    bodies = sorted((body for body in lacking if not is_planet_or_moon(body)), key=sort_key)
    warning = f"Left out {name_some(bodies)}: the archive has no starting orbit."
    return [f"{warning} `orbits.find = true` looks for one."] if bodies else []
