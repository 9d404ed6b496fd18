"""A solve from end to end: freeze the dataset, fit it, store the run."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, Engine, func, select
from threadpoolctl import threadpool_limits

from archive.base.errors import FrametieError
from archive.schema.runs import snapshot
from solver.estimation.epochs import starts_of
from solver.estimation.estimator import estimate
from solver.estimation.remarks import failures, radar_remarks, remarks
from solver.results.wording import goodness
from solver.runs.execute.batches import Cluster, Fit, OnThreads
from solver.runs.prepare.campaigns import simulate_into_archive
from solver.runs.prepare.model import complete
from solver.runs.prepare.snapshot import SNAPSHOT_LOCKS, freeze
from solver.runs.store.deleting import discard_unused
from solver.runs.store.records import Run, get_run
from solver.runs.store.storing import Provenance, store_run
from solver.spec.definition import Spec

Progress = Callable[[str], object]
Finish = Callable[[Connection, int], object]  # given the run's id, in its own transaction


def solve(
    engine: Engine,
    spec: Spec,
    progress: Progress = lambda _: None,
    finish: Finish | None = None,
    cluster: Cluster | None = None,
) -> Run:
    """Solve a spec on the archive as it is now, and store the next version of its run."""
    with engine.begin() as connection:
        spec, warnings = complete(connection, spec)
        spec = with_campaign(connection, spec, progress)
    with holding(engine, lambda connection: freeze(connection, spec, progress)) as snapshot_id:
        return solve_snapshot(
            engine, spec, snapshot_id, progress, warnings, finish=finish, cluster=cluster
        )


def repeat(engine: Engine, earlier: Run, progress: Progress = lambda _: None) -> Run:
    """Solve again with a run's own spec, observations and starting orbits."""
    with holding(engine, lambda _: earlier.snapshot_id) as snapshot_id:
        with engine.connect() as connection:
            get_run(connection, earlier.id)  # raises if it has been deleted
        spec = earlier.whole_spec()
        return solve_snapshot(engine, spec, snapshot_id, progress, repeats=earlier.label)


def with_campaign(connection: Connection, spec: Spec, progress: Progress) -> Spec:
    """A completed spec's campaign, if it has one, is simulated and becomes its dataset."""
    if spec.campaign is None:
        return spec
    progress("Simulating the campaign")
    return spec.replace(dataset=simulate_into_archive(connection, spec))


@contextmanager
def holding(engine: Engine, snapshot_of: Callable[[Connection], int]) -> Iterator[int]:
    """Keep a snapshot for the block, by a lock that PostgreSQL frees if this process dies.

    Afterwards every snapshot that is neither held nor used goes: this one too, if no run came.
    """
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as holder:
        with holder.begin():
            snapshot_id = snapshot_of(holder)
            holder.execute(select(func.pg_advisory_lock_shared(SNAPSHOT_LOCKS, snapshot_id)))
        try:
            yield snapshot_id
        finally:
            with suppress(FrametieError):  # without a connection, it is left to a later solve
                with holder.begin():
                    holder.execute(select(func.pg_advisory_unlock_all()))
                with engine.begin() as connection:
                    discard_unused(connection)


@threadpool_limits.wrap(limits=1, user_api="blas")  # the matrices are small, and threads are ours
def solve_snapshot(
    engine: Engine,
    spec: Spec,
    snapshot_id: int,
    progress: Progress,
    warnings: Sequence[str] = (),
    repeats: str | None = None,
    finish: Finish | None = None,
    cluster: Cluster | None = None,
    like: Fit | None = None,
) -> Run:
    """`like` is another variant's fit, with which this one shares what `Fit.varied` does."""
    started_at = datetime.datetime.now(datetime.UTC)
    progress("Propagating the starting orbits")
    fit = like.varied(spec) if like else Fit(engine, spec, snapshot_id)
    plan, model = fit.plan, fit.model
    with engine.connect() as connection:
        left_out = connection.scalars(
            select(snapshot.c.warnings).where(snapshot.c.id == snapshot_id)
        ).one()

    batches = cluster.batches(fit) if cluster else OnThreads(fit)
    starts = [starts_of(model, bodies.orbits, bodies.arcs) for bodies in plan.batches]
    solution = estimate(
        model,
        batches,
        starts,
        lambda s: progress(
            f"Iteration {s.iterations}: {goodness(s.sigma0, spec.noise.gives_chi2)}"
        ),
    )

    progress("Storing the run")
    warnings = [*warnings, *left_out, *remarks(model, plan.sizeless, solution)]
    warnings += [*failures(batches, starts, solution), *radar_remarks(model, batches, solution)]
    provenance = Provenance(snapshot_id, plan.observations, started_at, warnings, repeats)
    with engine.begin() as connection:
        run_id = store_run(connection, model, solution, batches, provenance)
        if finish:
            finish(connection, run_id)
        return get_run(connection, run_id)
