"""A stored run's equations of condition, built again at its solution. Nothing is written."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Engine, select

from archive.db.bulk import among
from archive.schema.base import STATE_COLUMNS
from archive.schema.runs import residual, run_orbit
from solver.arrays import Floats, Integers
from solver.equations.condition import AXES
from solver.estimation.epochs import starts_of
from solver.estimation.model import Model
from solver.estimation.problems import Problems
from solver.estimation.state import Estimate, SharedEstimate
from solver.noise.components import Components
from solver.observing.observations import Observations
from solver.results.deletion import Whitened
from solver.runs.execute.batches import Fit, OnThreads
from solver.runs.store.records import Run


@dataclass(frozen=True)
class Group:
    """One body, or some that are linked, with the equations that the run kept."""

    bodies: list[str]
    unknowns: list[tuple[str, str]]  # the body and the name of each; a state's have no name
    root: Floats  # times its transpose, it is their cofactor with the shared parameters held
    row: Integers  # of each equation, in the batch's observations
    equations: Whitened  # with a column for each of the run's parameters


class Reopened:
    """The orbits are integrated once, and held for as many batches as a solve would hold."""

    def __init__(self, engine: Engine, run: Run) -> None:
        self._engine, self._run = engine, run
        fit = Fit(engine, run.whole_spec(), run.snapshot_id)
        self.model, self.plan, self._batches = fit.model, fit.plan, OnThreads(fit)
        names = [parameter.name for parameter in self.model.parameters]
        self.columns = [names.index(name) for name in run.parameters]
        values = self.model.nominal.copy()
        values[self.columns] = [each.value for each in run.parameters.values()]
        self.solution = SharedEstimate(values, _components(run), run.sigma0_mas)
        self._estimates = [self._estimate(batch) for batch in range(len(self.plan.batches))]
        rejected = select(residual.c.observation_id * len(AXES) + residual.c.axis)
        with engine.connect() as connection:
            found = connection.scalars(
                rejected.where(residual.c.run_id == run.id, residual.c.rejected)
            )
            self._rejected = np.fromiter(found, np.int64)

    def batches(self) -> Iterator[tuple[Observations, Iterator[Group]]]:
        for observations, problems in self._batches.map(self._problems, self._estimates):
            yield observations, self._groups(observations, problems)

    def _estimate(self, batch: int) -> Estimate:
        """A body that the run could not determine keeps its starting orbit, and takes no part."""
        orbits = self.model.at_epoch(self.plan.batches[batch].orbits)
        states, determined = orbits.states.copy(), np.zeros(len(orbits.bodies), bool)
        own = {name: values.copy() for name, values in orbits.parameters.items()}
        place = {body: i for i, body in enumerate(orbits.bodies)}
        stored = select(*run_orbit.c["body", "own_names", "own_values", *STATE_COLUMNS]).where(
            run_orbit.c.run_id == self._run.id, among(run_orbit.c.body, list(place))
        )
        with self._engine.connect() as connection:
            for body, names, values, *state in connection.execute(stored):
                states[place[body]], determined[place[body]] = state, True
                for name, value in zip(names or (), values or (), strict=True):
                    own[name][place[body]] = value
        fitted = replace(orbits, states=states, parameters=own)
        return Estimate(starts_of(self.model, fitted, self.plan.batches[batch].arcs), determined)

    def _problems(
        self, model: Model, observations: Observations, estimate: Estimate
    ) -> tuple[Observations, Problems]:
        linear, at = model.linearised(observations, estimate.orbits), self.solution
        equations = model.equations(observations, estimate.orbits, at.values, at.components, linear)
        keys = observations.id[equations.row] * len(AXES) + equations.axis
        judged = replace(estimate, kept_bits=np.packbits(~np.isin(keys, self._rejected)))
        return observations, Problems(model, observations, judged, at)

    def _groups(self, observations: Observations, problems: Problems) -> Iterator[Group]:
        names = [*[""] * 6, *(parameter.name for parameter in self.model.body_parameters)]
        for part in problems.parts():
            fits, equations = part.fits, part.equations
            by_parameter = equations.by_parameter[:, self.columns]
            for group in np.flatnonzero(fits.determined).tolist():
                rows = np.arange(*fits.groups.bounds[group : group + 2])
                if not len(rows := rows[fits.robust_weight[rows] > 0]):
                    continue
                whitened = Whitened.of(
                    fits.groups.design[rows],
                    np.column_stack([by_parameter[rows].toarray(), equations.residual[rows]]),
                    fits.groups.priors[group],
                    fits.root[group],
                    equations.covariance.part(rows),
                    fits.robust_weight[rows],
                )
                bodies = [observations.bodies[i] for i in part.bodies[group]]
                unknowns = [(body, names[i]) for body in bodies for i in part.fitted]
                yield Group(bodies, unknowns, fits.root[group], equations.row[rows], whitened)


def _components(run: Run) -> Components:
    """What was estimated of the noise, from the names under which the run lists it."""
    start, found = Components.at_start(run.spec.noise), {what: at for what, at, _ in run.noise}
    groups = [*(group.name for group in run.spec.noise.groups), "the rest"]
    series = found.get("correlation within a series", start.series)
    transit = found.get("correlation within a transit", start.transit)
    return Components(
        np.array([found.get(f"scale of {name}", 1.0) for name in groups]),
        max(transit, series) if run.spec.noise.consortia == "correlated" else series,
        series,
        {w.removeprefix("width of "): at for w, at in found.items() if w.startswith("width of ")},
    )
