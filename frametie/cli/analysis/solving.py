"""Commands that solve."""

import logging
from typing import Annotated

import typer

import frametie
from frametie import FrametieError
from frametie.cli.common import Db, Json, opened, print_json, print_table

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the spec, such as phase.law=lambert. May be given many times.",
    ),
]


def demo(db: Db = None, json: Json = False) -> None:
    """Get the data, load it, and solve Table 8, variant IV of Batrakov et al. 1999."""
    from frametie.cli.analysis.report import report_solve

    with opened(db) as archive:
        report_solve(archive, archive.demo(), json)


def solve(
    spec: Annotated[str, typer.Argument(help="A TOML file, or the name of a preset.")],
    settings: Set = None,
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
    from frametie.cli.analysis.report import report_solve

    if wait and not queue:
        raise typer.BadParameter("--wait goes with --queue.")
    if scheduler and queue:
        raise typer.BadParameter("--scheduler does not go with --queue.")
    edited = frametie.Spec(spec).edited(settings or [])
    with opened(db) as archive:
        if not queue:
            run = archive.solve(edited, ephemeris=ephemeris, scheduler=scheduler)
            report_solve(archive, run, json)
            return
        job = archive.jobs.submit(edited, ephemeris=ephemeris)
        if wait:
            logging.getLogger("frametie").info(
                f"Queued job {job.id}. It goes on after Ctrl-C; `frametie jobs cancel` stops it."
            )
            report_solve(archive, archive.jobs.wait(job), json)
            return
        if json:
            print_json(job.as_object())
        else:
            print(f"Queued job {job.id}, {job.name}.")
        warn_if_no_worker(archive)


def warn_if_no_worker(archive: "frametie.Archive") -> None:
    from frametie.api.analysis.jobs import NO_WORKER

    if not archive.jobs.workers():
        logging.getLogger("frametie").warning(NO_WORKER)


def presets(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
    json: Json = False,
) -> None:
    """List the specs that come with frametie."""
    known = frametie.presets()
    if name is not None and name not in known:
        raise FrametieError(f"There is no preset {name}; `frametie presets` lists those there are.")
    described = {each: known[each].description for each in ([name] if name else known)}
    if json:
        print_json({"presets": [{"name": n, "description": d} for n, d in described.items()]})
    elif name:
        print(known[name].text, end="")
    else:
        print_table(["preset", "description"], described.items())
