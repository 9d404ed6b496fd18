"""Commands that solve."""

import logging
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, engine_of, print_json, print_table, status

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from archive.admin.database import Database
    from solver.spec.definition import Spec


def demo(db: Db = None, json: Json = False) -> None:
    """Get the data, load it, and solve Table 8, variant IV of Batrakov et al. 1999."""
    from frametie.cli.analysis.report import report_solve
    from solver.runs.demo import run_demo

    with engine_of(db) as engine:
        with status() as show:
            run = run_demo(engine, show)
        report_solve(engine, run, json)


def solve(
    spec: Annotated[str, typer.Argument(help="A TOML file, or the name of a preset.")],
    ephemeris: Annotated[str | None, typer.Option(help="Use this one, not the spec's.")] = None,
    queue: Annotated[bool, typer.Option("--queue", help="Leave it to a worker.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="With --queue: wait for the run.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the batches on this Dask scheduler.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Fit a spec's dataset with its model, and store the run."""
    from archive.admin.database import open_database
    from solver.spec.definition import load_spec

    if wait and not queue:
        raise typer.BadParameter("--wait goes with --queue.")
    if scheduler and queue:
        raise typer.BadParameter("--scheduler does not go with --queue.")
    loaded = load_spec(spec, ephemeris)
    with open_database(db) as database:
        if queue:
            _solve_by_worker(database.engine, loaded, wait, json)
        else:
            _solve_here(database, loaded, scheduler, json)


def _solve_here(database: "Database", spec: "Spec", scheduler: str | None, json: bool) -> None:
    from frametie.cli.analysis.report import report_solve
    from solver.runs import solve as solving
    from solver.runs.execute.cluster import dask_cluster

    on = dask_cluster(scheduler, database.url) if scheduler else nullcontext()
    with on as cluster, status() as show:
        run = solving.solve(database.engine, spec, show, cluster=cluster)
    report_solve(database.engine, run, json)


def _solve_by_worker(engine: "Engine", spec: "Spec", wait: bool, json: bool) -> None:
    from frametie.cli.analysis.report import report_solve
    from solver.runs.jobs import queue
    from solver.runs.store.records import get_run

    log = logging.getLogger("frametie")
    with engine.begin() as connection:
        job, workers = queue.enqueue(connection, spec), queue.count_workers(connection)
    if wait:
        log.info(f"Queued job {job.id}. It goes on after Ctrl-C; `frametie jobs cancel` stops it.")
        with status() as show:
            run_id = queue.follow(engine, job.id, show)
        with engine.connect() as connection:
            run = get_run(connection, run_id)
        report_solve(engine, run, json)
        return
    if json:
        print_json(job.as_object())
    else:
        print(f"Queued job {job.id}, {job.name}.")
    if not workers:
        log.warning(queue.NO_WORKER)


def presets(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
    json: Json = False,
) -> None:
    """List the specs that come with frametie."""
    from solver.spec import definition as spec

    paths = spec.presets()
    if name is not None and name not in paths:
        raise FrametieError(f"There is no preset {name}; `frametie presets` lists those there are.")
    described = {
        each: spec.load_spec(paths[each]).description for each in ([name] if name else paths)
    }
    if json:
        print_json({"presets": [{"name": n, "description": d} for n, d in described.items()]})
    elif name:
        print(paths[name].read_text("utf-8"), end="")
    else:
        print_table(["preset", "description"], described.items())
