"""Writing a run."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, MetaData, func, insert, select, union_all

from archive.db.bulk import copy_arrays, copy_rows
from archive.db.sources import current_user
from archive.schema.base import STATE_COLUMNS
from archive.schema.reference import ephemeris
from archive.schema.runs import (
    deleted_run,
    residual,
    run,
    run_count,
    run_noise,
    run_orbit,
    run_parameter,
)
from solver.estimation.estimator import LEAST_FREEDOM, Solution
from solver.estimation.model import Model
from solver.estimation.post_fit import Fitted
from solver.runs.prepare.membership import count_members
from solver.runs.prepare.software import software
from solver.runs.store.summaries import Summariser
from solver.spec.definition import Spec
from solver.spec.stored import STORED_SPEC


@dataclass(frozen=True)
class Provenance:
    snapshot_id: int
    observations: int
    started_at: datetime.datetime
    warnings: Sequence[str]
    repeats: str | None


def store_run(
    connection: Connection,
    model: Model,
    solution: Solution,
    details: Iterable[Fitted],
    provenance: Provenance,
) -> int:
    """Write a run and all its parts in the caller's transaction. Returns its id."""
    run_id = _store_summary(connection, model.spec, solution, provenance)
    _store_parameters(connection, run_id, model, solution)
    _store_counts(connection, run_id, model.spec, provenance.snapshot_id)
    estimated = [(run_id, position, *part) for position, part in enumerate(solution.noise)]
    copy_rows(connection, run_noise, run_noise.c.keys(), estimated)
    summariser = Summariser(connection, solution.sigma0)
    name = connection.execute(select(func.begin_residuals(run_id))).scalar_one()
    partition = residual.to_metadata(MetaData(), name=name)
    for fitted in details:
        _store_orbits(connection, run_id, model, fitted, solution)
        equations = fitted.equations
        columns = {
            "run_id": run_id,
            "observation_id": fitted.observation_id,
            "axis": equations.axis,
            "residual_mas": equations.residual,
            "weight": fitted.weight,
            "rejected": ~fitted.kept,
            "photocentre_mas": equations.photocentre,
            "phase_angle_deg": np.degrees(equations.phase_angle),
        }
        copy_arrays(connection, partition, columns)
        summariser.add(fitted, columns)
    summariser.store(run_id)
    connection.execute(select(func.finish_residuals(run_id)))
    return run_id


def next_version(connection: Connection, name: str) -> int:
    """Runs of one name take turns from here on, so that each gets its own version."""
    connection.execute(select(func.pg_advisory_xact_lock(1, func.hashtext(name))))
    taken = union_all(
        *(select(t.c.version).where(t.c.name == name) for t in (run, deleted_run))
    ).subquery()
    return int(connection.scalar(select(func.max(taken.c.version))) or 0) + 1


def _store_summary(
    connection: Connection, spec: Spec, solution: Solution, provenance: Provenance
) -> int:
    kernel = select(ephemeris.c.id).where(ephemeris.c.name == spec.dynamics.ephemeris)
    row = insert(run).values(
        name=spec.name,
        version=next_version(connection, spec.name),
        state="converged" if solution.converged else "not converged",
        spec=STORED_SPEC.write(spec),
        ephemeris_id=kernel.scalar_subquery(),
        epoch_jd=spec.frame.epoch_jd,
        equations=solution.equations,
        rejected=solution.rejected,
        unknowns=solution.unknowns,
        iterations=solution.iterations,
        sigma0_mas=solution.sigma0,
        software=software(),
        run_by=current_user(),
        finished_at=datetime.datetime.now(datetime.UTC),
        **vars(provenance),
    )
    return connection.execute(row.returning(run.c.id)).scalar_one()


def _store_parameters(
    connection: Connection, run_id: int, model: Model, solution: Solution
) -> None:
    """A parameter that the data do not determine has no value, and is not stored."""
    free = np.flatnonzero(solution.shared.free)
    covariance = solution.covariance[np.ix_(free, free)]
    rows = [
        {
            "position": position,
            "name": model.parameters[i].name,
            "unit": model.parameters[i].unit,
            "value": float(solution.values[i]),
            "sigma": float(np.sqrt(covariance[position, position])),
            "covariance": covariance[position].tolist(),
            "per_clock_second": float(solution.shared.per_clock_second[i]),
        }
        for position, i in enumerate(free)
    ]
    if rows:
        connection.execute(insert(run_parameter).values(run_id=run_id), rows)


def _store_counts(connection: Connection, run_id: int, spec: Spec, snapshot_id: int) -> None:
    if not (subsets := spec.subsets()):
        return
    members = dict(zip(subsets, count_members(connection, snapshot_id, len(subsets)), strict=True))
    rows = [
        {"position": position, "what": part.label, "observations": members[part.where]}
        for position, part in enumerate(spec.counted_parts())
    ]
    if rows:
        connection.execute(insert(run_count).values(run_id=run_id), rows)


def _store_orbits(
    connection: Connection, run_id: int, model: Model, fitted: Fitted, solution: Solution
) -> None:
    def per_body(values: np.ndarray) -> np.ndarray:
        return np.bincount(fitted.body, values, minlength=len(fitted.orbits.bodies))

    kept, rejected = per_body(fitted.kept).astype(int), per_body(~fitted.kept).astype(int)
    squares = per_body(fitted.kept * fitted.weight * fitted.equations.residual**2)
    freedom, cross = kept - fitted.unknowns, fitted.cross_covariance[:, :, solution.shared.free]
    stored = np.append(solution.shared.free, [False, True])  # without the clock's column
    upper = np.triu(np.outer(stored, stored))

    def own_parameters(i: int) -> tuple[Any, ...]:
        if not len(own := np.flatnonzero(fitted.free[i, 6:])):
            return None, None, None
        names = [model.body_parameters[j].name for j in own]
        covariance = fitted.covariance[i][np.ix_(6 + own, [*range(6), *(6 + own)])]
        values = [float(fitted.orbits.parameters[name][i]) for name in names]
        return names, values, np.hstack([covariance, cross[i, 6 + own]]).ravel().tolist()

    rows = (
        (
            run_id,
            body,
            *fitted.orbits.states[i].tolist(),
            fitted.covariance[i, :6, :6].ravel().tolist(),
            cross[i, :6].ravel().tolist(),
            None if (share := fitted.reduced[i]) is None else share[upper].tolist(),
            int(kept[i] + rejected[i]),
            int(rejected[i]),
            float(np.sqrt(squares[i] / freedom[i])) if freedom[i] > LEAST_FREEDOM else None,
            *own_parameters(i),
        )
        for i, body in enumerate(fitted.orbits.bodies)
    )
    columns = [
        *("run_id", "body", *STATE_COLUMNS, "covariance", "cross_covariance", "reduced"),
        *("equations", "rejected", "sigma0_mas", "own_names", "own_values", "own_covariance"),
    ]
    copy_rows(connection, run_orbit, columns, rows)
