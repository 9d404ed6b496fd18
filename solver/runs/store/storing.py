"""Writing a run."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress, count

import numpy as np
from sqlalchemy import Connection, func, insert, select, union_all

from archive.db.bulk import copy_rows
from archive.db.sources import current_user
from archive.schema.reference import ephemeris
from archive.schema.runs import (
    deleted_run,
    run,
    run_count,
    run_noise,
    run_orbit,
    run_parameter,
)
from solver.estimation.estimator import Solution
from solver.estimation.model import Model
from solver.runs.prepare.membership import count_members
from solver.runs.prepare.software import software
from solver.runs.store.batch_rows import ENCODED, ORBIT_COLUMNS, Outcome, Share, batch_rows
from solver.runs.store.staging import Stage, Workers, copy_residuals
from solver.runs.store.summaries import Summariser
from solver.spec.definition import Spec
from solver.spec.stored import STORED_SPEC

LEAST_BATCHES_STAGED = 5  # fewer are written as quickly through the run's own connection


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
    batches: Workers,
    provenance: Provenance,
) -> int:
    """Write a run and all its parts in the caller's transaction. Returns its id."""
    run_id = _store_summary(connection, model.spec, solution, provenance)
    _store_parameters(connection, run_id, model, solution)
    _store_counts(connection, run_id, model.spec, provenance.snapshot_id)
    estimated = [(run_id, position, *part) for position, part in enumerate(solution.noise)]
    copy_rows(connection, run_noise, run_noise.c.keys(), estimated)
    _store_batches(connection, run_id, solution, batches)
    return run_id


def _store_batches(
    connection: Connection, run_id: int, solution: Solution, batches: Workers
) -> None:
    """The orbits, the residuals and their summaries."""
    fitted = [list(compress(e.orbits.bodies, e.determined)) for e in solution.estimates]
    summariser = Summariser(connection, solution.sigma0, list(chain(*fitted)))
    stage = None
    if len(fitted) >= LEAST_BATCHES_STAGED:
        stage = Stage.for_run(connection, run_id, batches.engine)
    table = stage.table if stage else connection.scalar(select(func.begin_residuals(run_id)))

    before = accumulate(map(len, fitted), initial=0)
    shares = list(map(Share, count(), solution.estimates, before))
    outcome = Outcome(
        run_id,
        solution.final,
        solution.covariance,
        solution.scale,
        solution.shared.free,
        summariser.tallying,
        stage,
    )
    for rows in batches.map(batch_rows, shares, outcome):
        copy_rows(connection, run_orbit, ORBIT_COLUMNS, rows.orbits, ENCODED)
        if rows.residuals is not None:
            copy_residuals(connection, str(table), rows.residuals)
        summariser.add(rows.tallies)
    summariser.store(run_id)
    connection.execute(select(func.finish_residuals(run_id)))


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
