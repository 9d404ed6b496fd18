"""Commands for stored runs."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from frametie.cli.common import (
    Db,
    Json,
    RunName,
    engine_of,
    group,
    output_stream,
    print_json,
    print_table,
    status,
    transaction,
)

app = group("List, show, repeat and export stored runs.")


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the runs, oldest first."""
    from frametie.cli.report import run_object
    from solver.runs.records import list_runs

    with transaction(db) as connection:
        runs = list_runs(connection)
    if json:
        print_json({"runs": [run_object(run) for run in runs]})
        return
    print_table(
        ["id", "run", "ephemeris", "equations", "σ₀ (mas)", "state", "finished (UTC)"],
        [
            [
                str(run.id),
                run.label,
                run.ephemeris,
                run.equations,
                f"{run.sigma0_mas:.2f}",
                run.state + (", SIMULATED" if run.simulated else ""),
                f"{run.finished_at:%Y-%m-%d %H:%M}",
            ]
            for run in runs
        ],
        align="rllrr",
    )


@app.command()
def show(run: RunName, db: Db = None, json: Json = False) -> None:
    """Show a run's results and provenance."""
    from frametie.cli.report import print_provenance, print_run, run_object
    from solver.runs.records import get_run

    with transaction(db) as connection:
        found = get_run(connection, run)
        if json:
            print_json(run_object(found))
        else:
            print_run(connection, found)
            print_provenance(found)


@app.command()
def repeat(run: RunName, db: Db = None, json: Json = False) -> None:
    """Solve a run again from its own frozen observations and orbits, as a new version."""
    from frametie.cli.report import report_solve
    from solver.runs import solving
    from solver.runs.records import get_run

    with engine_of(db) as engine:
        with engine.connect() as connection:
            earlier = get_run(connection, run)
        with status() as show:
            repeated = solving.repeat(engine, earlier, show)
        report_solve(engine, repeated, json)


@app.command()
def export(
    run: RunName,
    what: Literal["residuals", "parameters", "orbits", "latex"],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    format: Annotated[
        Literal["csv", "ecsv", "parquet", "votable"] | None,
        typer.Option(help="Default: by the file's name, or csv."),
    ] = None,
    db: Db = None,
) -> None:
    """Write a run's residuals, parameters or orbits, or its results as a LaTeX table."""
    from archive.export.tables import format_of, write_table
    from solver.runs import tables
    from solver.runs.records import get_run

    with transaction(db) as connection:
        found = get_run(connection, run)
        with output_stream(output) as out:
            if what == "latex":
                out.write(tables.latex_table(found).encode())
            else:
                pieces = tables.run_tables(connection, found, what)
                write_table(pieces, format or (format_of(output) if output else "csv"), out)
