"""A spec's [orbits.priors], written out from the archive, so that a run keeps its own."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, select

from archive.base.designations import sort_key
from archive.base.errors import FrametieError, name_some
from archive.db.bulk import among
from archive.query.conditions import query_condition
from archive.reference.bodies import bodies_of
from archive.reference.orbits import find_covariances
from archive.schema.base import STATE_COLUMNS
from archive.schema.observations import observation
from archive.schema.reference import designation, ephemeris
from archive.schema.runs import run, run_orbit, snapshot
from solver.arrays import Floats
from solver.dynamics.forces import PUSHES
from solver.equations.priors import KnownOrbit, OrbitPriors
from solver.runs.prepare.loading import run_id_of
from solver.spec.definition import Spec


def with_known_orbits(connection: Connection, spec: Spec) -> tuple[Spec, list[str]]:
    """And what a user must know of them. Doing it again changes nothing."""
    if (priors := spec.orbits.priors) is None:
        return spec, []
    observed, listed = _observed(connection, spec), bodies_of(connection, priors.bodies)
    wanted = [body for body in observed if not listed or body in listed]
    if not wanted and listed:
        raise FrametieError(f"{spec.name}: none of orbits.priors.bodies is in the dataset.")
    warnings: list[str] = []
    if priors.known is not None:
        known = dict(
            zip(bodies_of(connection, list(priors.known)), priors.known.values(), strict=True)
        )
    elif priors.run is not None:
        priors, warnings = _of_run(connection, spec, priors, wanted)
        known = dict(priors.known or {})
    else:
        known = {
            body: _known(found.epoch_jd_tdb, found.names[6:], found.values, found.matrix)
            for body, (_, found) in find_covariances(connection, wanted).items()
        }
        if spec.dynamics.ephemeris == "de200":
            warnings.append("The priors are on the ICRF's axes, and pull the orbits off DE200's.")

    lacking = [body for body in wanted if body not in known]
    if lacking and (listed or lacking == wanted):
        where = f"in run {priors.run}" if priors.run else "with a covariance"
        raise FrametieError(
            f"{spec.name}: orbits.priors needs an orbit of {name_some(lacking)} {where}."
            + " `frametie fetch` gets JPL's; `frametie orbits add` loads an .eq1."
            * (not priors.run)
        )
    known = {body: known[body] for body in wanted if body in known}
    spec = spec.replace(
        orbits=spec.orbits.replace(priors=priors.replace(known=known, bodies=listed))
    )
    return spec, [*_remarks(spec, known, lacking), *warnings]


def _remarks(spec: Spec, known: dict[str, KnownOrbit], lacking: Sequence[str]) -> list[str]:
    remarks = [
        f"The orbit of {name_some(list(known))} is tied to a prior. If that rests on any of these "
        "observations, they count twice and the errors are too small."
    ]
    if lacking:
        remarks.append(f"There is no prior for the orbit of {name_some(lacking)}.")
    modelled = {each.name for block in spec.blocks() for each in block.parameters}
    if pushed := [body for body, prior in known.items() if prior.accelerations.keys() - modelled]:
        remarks.append(
            f"The prior of {name_some(pushed)} was fitted with a non-gravitational acceleration "
            "that this model takes as 0."
        )
    return remarks


def _observed(connection: Connection, spec: Spec) -> list[str]:
    if spec.campaign is not None:
        found = {b for series in spec.campaign.series for b in bodies_of(connection, series.bodies)}
    else:
        selected = select(observation.c.designation).where(
            query_condition(connection, spec.dataset)
        )
        bodies = select(designation.c.body).where(
            designation.c.designation.in_(selected.correlate(None))
        )
        found = set(connection.scalars(bodies))
    return sorted(found, key=sort_key)


def _of_run(
    connection: Connection, spec: Spec, priors: OrbitPriors, bodies: Sequence[str]
) -> tuple[OrbitPriors, list[str]]:
    """Each orbit's marginal covariance. What correlates different bodies' orbits is left out."""
    run_id = run_id_of(connection, priors.run or "")
    columns = run, ephemeris.c.name.label("ephemeris"), snapshot.c.simulated
    query = select(*columns).select_from(run.join(ephemeris).join(snapshot))
    earlier = connection.execute(query.where(run.c.id == run_id)).one()
    label = f"{earlier.name}@{earlier.version}"

    known = {}
    rows = select(run_orbit).where(run_orbit.c.run_id == run_id, among(run_orbit.c.body, bodies))
    for row in connection.execute(rows).mappings():
        names, size = row["own_names"] or [], 6 + len(row["own_names"] or [])
        covariance = np.zeros((size, size))
        covariance[:6, :6] = np.reshape(row["covariance"], (6, 6))
        if names:
            covariance[6:] = np.reshape(row["own_covariance"], (len(names), -1))[:, :size]
            covariance[:, 6:] = covariance[6:].T
        if (covariance.diagonal() > 0).all():  # a held orbit has none
            values = np.array([*(row[name] for name in STATE_COLUMNS), *(row["own_values"] or [])])
            known[row["body"]] = _known(earlier.epoch_jd, names, values, covariance)

    doubts = {
        f"is on {earlier.ephemeris}, whose axes its priors keep": (
            earlier.ephemeris != spec.dynamics.ephemeris
        ),
        "did not converge": earlier.state != "converged",
        "fitted simulated observations": earlier.simulated,
    }
    warnings = [f"The priors' run, {label}, {what}." for what, holds in doubts.items() if holds]
    return priors.replace(run=label, known=known), warnings


def _known(epoch_jd: float, names: Sequence[str], values: Floats, covariance: Floats) -> KnownOrbit:
    """`names` are of what follows the state. Those that are no accelerations are marginalised."""
    place = {name.lower(): i for i, name in enumerate(names, start=6)}
    pushes = {name: place[name] for name in PUSHES if name in place}
    kept = [*range(6), *pushes.values()]
    return KnownOrbit.from_mapping(
        {
            "epoch_jd": epoch_jd,
            "state": values[:6].tolist(),
            "accelerations": {name: float(values[i]) for name, i in pushes.items()},
            "covariance": covariance[np.ix_(kept, kept)].tolist(),
        },
        "a prior on an orbit",
    )
