"""Solving one spec with each of several values of some keys."""

from __future__ import annotations

import builtins
import logging
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frametie.api.analysis.spec import definition_of
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from frametie.api.analysis.spec import Spec
    from frametie.api.results.sweep import Sweep
    from solver.runs.sweeps.records import SweepEntry
    from solver.spec.variants import VariantSpec

NOT_VARIED = {"name", "description", "compare_with"}


class Sweeping(Part):
    """Solving one spec with each of several values of some keys."""

    def sweep(
        self,
        spec: str | Path | Mapping[str, Any] | Spec,
        values: Mapping[str, Any] | Iterable[str],
        *,
        queue: bool = False,
        progress: Progress = True,
    ) -> Sweep:
        """Solve a spec with every combination of the `values`, and set the results side by side.

        `values` has a list for each dotted key, or is a list of texts as `frametie sweep` takes
        them. Each variant is stored as a run, named after the spec and its values. All are checked
        before the first is solved; one that then fails is listed with its cause. With `queue`,
        each becomes a job and this returns at once: see `sweeps.wait`.

        >>> found = archive.sweep("simulated/demo", {"weights.0.weight": [0.01, 0.04]})
        >>> found.table()["weights.0.weight"].tolist()
        [0.01, 0.04]
        >>> found.runs[1].label
        'simulated/demo [weights.0.weight=0.04]@1'
        """
        from solver.runs.sweeps.solving import queue_sweep, solve_sweep

        name, keys, variants = planned(spec, values)
        if queue:
            with self._transaction() as connection:
                sweep_id = queue_sweep(connection, name, keys, variants)
        else:
            with reporting(progress) as report:
                sweep_id = solve_sweep(self._engine, name, keys, variants, report)
        return self.sweeps.get(sweep_id)

    @property
    def sweeps(self) -> Sweeps:
        """The sweeps that have been made or queued."""
        return Sweeps(self._database)


class Sweeps(Part):
    """The sweeps that have been made or queued. `Archive.sweep` starts one."""

    def list(self) -> builtins.list[SweepEntry]:
        """Each one's `id`, `name`, `keys`, number of `variants` and asker, oldest first.

        >>> _ = archive.sweep("simulated/demo", ["rejection.sigmas=3,4"], queue=True)
        >>> [(each.id, each.keys, each.variants) for each in archive.sweeps.list()]
        [(1, ['rejection.sigmas'], 2)]
        """
        from solver.runs.sweeps.records import list_sweeps

        with self._transaction() as connection:
            return list_sweeps(connection)

    def get(self, sweep: Sweep | int) -> Sweep:
        """A sweep as it stands now.

        >>> queued = archive.sweep("simulated/demo", ["rejection.sigmas=3,4"], queue=True)
        >>> [each.state for each in archive.sweeps.get(queued.id).variants]
        ['queued', 'queued']
        """
        from frametie.api.results.sweep import Sweep
        from solver.runs.sweeps.records import get_sweep

        with self._transaction() as connection:
            entry, variants = get_sweep(connection, _id_of(sweep))
        return Sweep(entry.id, entry.name, entry.keys, variants, entry.variants)

    def open_jobs(self, sweep: Sweep | int) -> int:
        """How many of a sweep's jobs are queued or running. It reads no run, and so is quick.

        >>> queued = archive.sweep("simulated/demo", ["rejection.sigmas=4"], queue=True)
        >>> archive.sweeps.open_jobs(queued)
        1
        """
        from solver.runs.sweeps.records import open_jobs

        with self._transaction() as connection:
            return len(open_jobs(connection, _id_of(sweep)))

    def wait(self, sweep: Sweep | int, *, progress: Progress = True) -> Sweep:
        """Wait until none of a sweep's jobs is open. Interrupting the wait leaves them alone.

        >>> queued = archive.sweep("simulated/demo", ["rejection.sigmas=4"], queue=True)
        >>> _ = archive.jobs.work(until_idle=True)  # as a rule, in another process
        >>> archive.sweeps.wait(queued).variants[0].state
        'converged'
        """
        from solver.runs.jobs.queue import NO_WORKER, POLL_S, count_workers
        from solver.runs.sweeps.records import open_jobs

        total, warned = self.get(sweep).asked_for, False
        with reporting(progress) as report:
            while True:
                with self._transaction() as connection:
                    left = len(open_jobs(connection, _id_of(sweep)))
                    workers = count_workers(connection)
                if not left:
                    return self.get(sweep)
                if not (workers or warned):
                    logging.getLogger("frametie").warning(NO_WORKER)
                warned = not workers
                report(f"{left} of {total} variants are still to come", 1 - left / total)
                time.sleep(POLL_S)

    def cancel(self, sweep: Sweep | int) -> Sweep:
        """Cancel those of a sweep's jobs that are still open. The runs that it has stay.

        >>> queued = archive.sweep("simulated/demo", ["rejection.sigmas=3,4"], queue=True)
        >>> {each.state for each in archive.sweeps.cancel(queued).variants}
        {'cancelled'}
        """
        from solver.runs.jobs.queue import JobEndedError, cancel
        from solver.runs.sweeps.records import open_jobs

        sweep_id = self.get(sweep).id
        with self._transaction() as connection:
            for job_id in open_jobs(connection, sweep_id):
                with suppress(JobEndedError):
                    cancel(connection, job_id)
        return self.get(sweep_id)


def planned(
    spec: str | Path | Mapping[str, Any] | Spec, values: Mapping[str, Any] | Iterable[str]
) -> tuple[str, list[str], list[VariantSpec]]:
    """The spec's name, the keys that are varied, and the variants. Wrong ones are refused."""
    from solver.spec.variants import read_lists, variants_of

    if not isinstance(values, Mapping):
        values = read_lists([values] if isinstance(values, str) else values)
    definition = definition_of(spec)
    return definition.name, list(values), variants_of(definition, values)


def keys_of(spec: Spec) -> dict[str, str]:
    """For a form: the dotted keys that a spec has, each with its value as it would be typed."""
    from solver.spec.variants import leaves

    return dict(leaves(definition_of(spec).model_dump(mode="json", exclude=NOT_VARIED)))


def _id_of(sweep: Sweep | int) -> int:
    return sweep.id if hasattr(sweep, "id") else int(sweep)
