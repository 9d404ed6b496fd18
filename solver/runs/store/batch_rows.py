"""A batch's part of a run, made ready for the database wherever the batch is."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from archive.db.bulk import encode_array, encode_arrays
from archive.schema.base import STATE_COLUMNS
from archive.schema.runs import residual
from solver.arrays import Floats, Mask
from solver.estimation.estimator import LEAST_FREEDOM
from solver.estimation.model import Model
from solver.estimation.post_fit import Fitted, post_fit
from solver.estimation.state import Estimate, SharedEstimate
from solver.observing.observations import Observations
from solver.results.residuals import Tally
from solver.runs.store.staging import Stage
from solver.runs.store.summaries import Tallying

ORBIT_COLUMNS = (
    *("run_id", "body", *STATE_COLUMNS, "covariance", "cross_covariance", "reduced"),
    *("equations", "rejected", "sigma0_mas", "own_names", "own_values", "own_covariance"),
)
ENCODED = dict.fromkeys(("covariance", "cross_covariance", "reduced", "own_covariance"), "bytea")


@dataclass(frozen=True)
class Outcome:
    """What every batch is told of the run."""

    run_id: int
    current: SharedEstimate
    covariance: Floats  # of the shared parameters
    scale: float
    free: Mask  # those of them that were fitted
    tallying: Tallying
    stage: Stage | None


class Share(NamedTuple):
    """What one batch is told."""

    batch: int
    estimate: Estimate
    bodies_before: int  # the determined ones of earlier batches


class BatchRows(NamedTuple):
    orbits: list[tuple[Any, ...]]  # of `ORBIT_COLUMNS`
    residuals: bytes | None  # for COPY, or None if they are in the stage already
    tallies: dict[int, Tally]


def batch_rows(model: Model, observations: Observations, own: Share, run: Outcome) -> BatchRows:
    fitted = post_fit(model, observations, own.estimate, run.current, run.covariance, run.scale)
    equations = fitted.equations
    columns = {
        "run_id": run.run_id,
        "observation_id": fitted.observation_id,
        "axis": equations.axis,
        "residual_mas": equations.residual,
        "weight": fitted.weight,
        "rejected": ~fitted.kept,
        "photocentre_mas": equations.photocentre,
        "phase_angle_deg": np.degrees(equations.phase_angle),
    }
    encoded = encode_arrays(residual, {name: columns[name] for name in residual.c.keys()})  # noqa: SIM118
    staged = run.stage is not None and run.stage.write(own.batch, encoded)
    return BatchRows(
        _orbit_rows(model, fitted, run),
        None if staged else encoded,
        run.tallying.of_batch(fitted, columns, own.bodies_before),
    )


def _orbit_rows(model: Model, fitted: Fitted, run: Outcome) -> list[tuple[Any, ...]]:
    def per_body(values: np.ndarray) -> np.ndarray:
        return np.bincount(fitted.body, values, minlength=len(fitted.orbits.bodies))

    kept, rejected = per_body(fitted.kept).astype(int), per_body(~fitted.kept).astype(int)
    squares = per_body(fitted.kept * fitted.weight * fitted.equations.residual**2)
    freedom, cross = kept - fitted.unknowns, fitted.cross_covariance[:, :, run.free]
    stored = np.append(run.free, [False, True])  # without the clock's column
    upper = np.triu(np.outer(stored, stored))

    def own_parameters(i: int) -> tuple[Any, ...]:
        if not len(own := np.flatnonzero(fitted.free[i, 6:])):
            return None, None, None
        names = [model.body_parameters[j].name for j in own]
        covariance = fitted.covariance[i][np.ix_(6 + own, [*range(6), *(6 + own)])]
        values = [float(fitted.orbits.parameters[name][i]) for name in names]
        return names, values, encode_array(np.hstack([covariance, cross[i, 6 + own]]))

    return [
        (
            run.run_id,
            body,
            *fitted.orbits.states[i].tolist(),
            encode_array(fitted.covariance[i, :6, :6]),
            encode_array(cross[i, :6]),
            None if (share := fitted.reduced[i]) is None else encode_array(share[upper]),
            int(kept[i] + rejected[i]),
            int(rejected[i]),
            float(np.sqrt(squares[i] / freedom[i])) if freedom[i] > LEAST_FREEDOM else None,
            *own_parameters(i),
        )
        for i, body in enumerate(fitted.orbits.bodies)
    ]
