"""Solving and simulating specs."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.errors import FrametieError
from frametie.api.analysis.spec import definition_of
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from frametie.api.analysis.simulation import Simulation
    from frametie.api.analysis.spec import Spec
    from solver.runs.prepare.counting import Counts
    from solver.runs.store.records import Run


class Solving(Part):
    """Solving and simulating specs."""

    def solve(
        self,
        spec: str | Path | Mapping[str, Any] | Spec,
        *,
        ephemeris: str | None = None,
        scheduler: str | None = None,
        progress: Progress = True,
    ) -> Run:
        """Fit a spec's observations with its model, and store the result as a run.

        The spec is a TOML file, the name of a preset, a dict or a `Spec`. The run is the next
        version under the spec's name, so nothing is overwritten. `ephemeris` takes the place of
        the spec's own. With `scheduler`, the address of a Dask scheduler, the bodies are fitted in
        batches on its workers.

        >>> series = {"instrument": "hipparcos", "bodies": [1, 2, 4], "since": 1990, "until": 1992}
        >>> run = archive.solve({"name": "three", "campaign": {"series": [series]}})
        >>> run.label, run.state, run.simulated
        ('three@1', 'converged', True)
        """
        from solver.runs.execute.cluster import dask_cluster
        from solver.runs.solve import solve

        definition = definition_of(spec, ephemeris)
        on = dask_cluster(scheduler, self._database.url) if scheduler else nullcontext()
        with on as cluster, reporting(progress) as report:
            return solve(self._engine, definition, report, cluster=cluster)

    def repeat(self, run: Run | int | str, *, progress: Progress = True) -> Run:
        """Solve again with a run's own spec, observations and starting orbits.

        Whatever has been loaded or corrected since is ignored, so the numbers should come out the
        same. To use the archive as it is now, call `archive.solve(frametie.Spec(run))`.

        >>> archive.repeat("simulated/demo").repeats
        'simulated/demo@1'
        """
        from solver.runs.solve import repeat
        from solver.runs.store.records import Run, get_run

        with self._transaction() as connection:
            earlier = get_run(connection, run.id if isinstance(run, Run) else run)
        with reporting(progress) as report:
            return repeat(self._engine, earlier, report)

    def preview(self, spec: str | Path | Mapping[str, Any] | Spec) -> Counts:
        """Count what a solve of this spec would fit, without solving it.

        The result has the numbers of `observations` and `bodies`, the number of selected
        observations that would be `left_out`, and `applied`: each correction, frame, zero point
        and weight, with the number of observations that it would touch.

        >>> archive.preview({"dataset": {"simulated": "only", "bodies": ["Ceres", "Vesta"]}})
        <Counts: ... observations of 2 bodies, 0 left out>
        """
        from solver.runs.prepare.counting import count_dataset

        definition = definition_of(spec)
        if definition.campaign:
            raise FrametieError(
                f"{definition.name} makes its own observations: `simulate` counts those."
            )
        with self._transaction() as connection:
            return count_dataset(connection, definition)

    def simulate(
        self,
        spec: str | Path | Mapping[str, Any] | Spec,
        *,
        trials: int | None = None,
        seed: int | None = None,
        progress: Progress = True,
    ) -> Simulation:
        """Predict the errors that the campaign of a spec would reach. Nothing is stored.

        With `trials`, the campaign is also observed with random errors and solved that many times,
        which shows whether the predicted errors are honest. `seed` takes the place of the spec's.

        >>> series = {"instrument": "hipparcos", "bodies": [1, 2, 4], "since": 1990, "until": 1992}
        >>> plan = {"campaign": {"series": [series], "truth": {"eps_x": 40}}}
        >>> simulation = archive.simulate(plan, trials=2)
        >>> simulation.bodies, simulation.parameters["eps_x"].truth
        (3, 40.0)
        """
        from frametie.api.analysis.simulation import Simulation
        from solver.runs.prepare import campaigns

        if trials is not None and trials < 2:
            raise FrametieError(f"simulate: a scatter needs two trials or more, not {trials}.")
        definition = definition_of(spec)
        campaign = campaigns.campaign_of(definition)
        if seed is not None:
            campaign = campaign.replace(seed=int(seed))
        with reporting(progress) as report:
            summary, warnings = campaigns.simulate(
                self._engine, definition.replace(campaign=campaign), trials or 0, report
            )
        return Simulation(definition.name, campaign.seed, **vars(summary), warnings=warnings)
