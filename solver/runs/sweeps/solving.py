"""Solving a sweep's variants one after another, or putting them in the queue.

Variants that differ only in the model of their observations share a snapshot, the batches that
are read from it, and the solar system. Each starts its iterations afresh, so it has the very
numbers that it would have if it were solved alone, and can be repeated like any run.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sqlalchemy import Connection, Engine

from archive.base.errors import FrametieError
from solver.runs.execute.batches import Fit
from solver.runs.jobs.queue import enqueue
from solver.runs.prepare.model import complete
from solver.runs.prepare.snapshot import freeze
from solver.runs.solve import holding, solve_snapshot, with_campaign
from solver.runs.sweeps.records import begin_sweep, note_variant
from solver.spec.definition import Spec
from solver.spec.variants import VariantSpec

# Nothing that is frozen, loaded or integrated beforehand depends on these sections, but for their
# `where`s and the frame's epoch. One that is not listed here makes variants work apart.
OF_THE_FIT_ALONE = {
    *("name", "description", "frame", "zero_points", "phase", "frames", "maps", "earth"),
    *("priors", "fixed", "weights", "rejection", "max_iterations"),
}


@dataclass(frozen=True)
class _Task:
    position: int
    settings: list[Any]
    spec: Spec  # completed
    warnings: list[str]


def queue_sweep(
    connection: Connection, name: str, keys: Sequence[str], variants: Sequence[VariantSpec]
) -> int:
    """A job for each variant. Returns the sweep's id."""
    tasks = _checked(connection, variants)
    sweep_id = begin_sweep(connection, name, keys, len(tasks))
    for position, (settings, spec) in enumerate(variants):
        note_variant(connection, sweep_id, position, settings, job_id=enqueue(connection, spec).id)
    return sweep_id


def solve_sweep(
    engine: Engine,
    name: str,
    keys: Sequence[str],
    variants: Sequence[VariantSpec],
    progress: Callable[[str, float], object],
) -> int:
    """Returns the sweep's id. A variant that fails is noted, and the others go on."""
    left = set(range(len(variants)))

    def report(message: str) -> None:
        done = len(variants) - len(left)
        progress(f"Variant {done + 1} of {len(variants)}: {message}", done / len(variants))

    def note(task: _Task, connection: Connection, run_id: int | None, **fault: str) -> None:
        note_variant(connection, sweep_id, task.position, task.settings, run_id=run_id, **fault)

    @contextmanager
    def noting_a_fault(*tasks: _Task) -> Iterator[None]:
        try:
            yield
        except FrametieError as error:
            with engine.begin() as connection:
                for task in (each for each in tasks if each.position in left):
                    note(task, connection, None, fault=str(error))
        left.difference_update(task.position for task in tasks)

    groups = _alike(engine, variants, report)
    with engine.begin() as connection:
        sweep_id = begin_sweep(connection, name, keys, len(variants))
    for group in groups:
        frozen = partial(freeze, spec=group[0].spec, progress=report)
        with noting_a_fault(*group), holding(engine, frozen) as snapshot_id:
            first = None
            for task in group:
                with noting_a_fault(task):
                    first = first or Fit(engine, task.spec, snapshot_id)
                    about = task.spec, snapshot_id, report, task.warnings
                    solve_snapshot(engine, *about, finish=partial(note, task), like=first)
    return sweep_id


def _alike(
    engine: Engine, variants: Sequence[VariantSpec], progress: Callable[[str], object]
) -> list[list[_Task]]:
    """The variants, ready to be frozen, in groups that can share their groundwork."""
    with engine.begin() as connection:
        tasks = _checked(connection, variants)
    groups: dict[Any, list[_Task]] = {}
    for task in tasks:
        with _naming(task.spec), engine.begin() as connection:
            spec = with_campaign(connection, task.spec, progress)
        groups.setdefault(_groundwork(spec), []).append(replace(task, spec=spec))
    return list(groups.values())


def _checked(connection: Connection, variants: Sequence[VariantSpec]) -> list[_Task]:
    """A slip in the last variant, such as an unknown ephemeris, is found before the first runs."""
    tasks = []
    for position, (settings, spec) in enumerate(variants):
        with _naming(spec):
            tasks.append(_Task(position, settings, *complete(connection, spec)))
    return tasks


@contextmanager
def _naming(variant: Spec) -> Iterator[None]:
    try:
        yield
    except FrametieError as error:
        raise FrametieError(f"{variant.name}: {error}") from None


def _groundwork(spec: Spec) -> Any:
    """Equal for variants that may share. The search for a first orbit uses the whole model."""
    searches = spec.orbits.find or spec.orbits.damp
    rest = spec.model_dump_json(exclude=set() if searches else OF_THE_FIT_ALONE)
    return rest, tuple(spec.subsets()), spec.frame.epoch_jd
