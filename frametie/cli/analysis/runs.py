"""Commands for stored runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from frametie import FrametieError
from frametie.api.rows import rows_of
from frametie.cli.common import (
    Db,
    Json,
    RunName,
    file_or_stdout,
    group,
    opened,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from frametie import Run

app = group("List, show, check, repeat and export stored runs.")

TableFormat = Annotated[
    Literal["csv", "ecsv", "parquet", "votable"] | None,
    typer.Option(help="Default: by the file's name, or csv."),
]
AllParameters = Annotated[
    bool, typer.Option("--all", help="Also print the parameters of subsets' frames and of maps.")
]
Epoch = Annotated[
    float | None, typer.Option(metavar="JD", help="Of the elements, in TDB. Default: the run's.")
]


@app.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the runs, oldest first."""
    with opened(db) as archive:
        runs = archive.runs()
    if json:
        print_json({"runs": [run.as_object() for run in runs]})
        return
    print_table(
        ["id", "run", "ephemeris", "equations", "fit", "state", "finished (UTC)"],
        [
            [
                str(run.id),
                run.label,
                run.ephemeris,
                run.equations,
                run.goodness,
                run.state + (", SIMULATED" if run.simulated else ""),
                f"{run.finished_at:%Y-%m-%d %H:%M}",
            ]
            for run in runs
        ],
        align="rllr",
    )


@app.command()
def show(
    run: RunName,
    in_full: Annotated[
        bool,
        typer.Option("--all", help="Also print long tables of frames, maps, noise and orbits."),
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a run's results and provenance: the tie first, or the orbits if it fitted no tie."""
    from frametie.cli.analysis.report import print_provenance, print_run

    with opened(db) as archive:
        report = archive.report(run)
        if json:
            print_json(report.as_object())
        else:
            print_run(archive, report, in_full)
            print_provenance(report.run)


@app.command()
def check(run: RunName, in_full: AllParameters = False, db: Db = None, json: Json = False) -> None:
    """Check a run's errors by resampling its bodies, and show what its results rest on."""
    from frametie.cli.analysis.report_checks import print_checks

    with opened(db) as archive:
        resampling = archive.resample(run)
    if json:
        print_json(resampling.as_object())
    else:
        print_checks(resampling, in_full)


@app.command()
def diff(
    a: RunName, b: RunName, in_full: AllParameters = False, db: Db = None, json: Json = False
) -> None:
    """Show how run B differs from run A: in results, spec, data and software."""
    from frametie.cli.analysis.report import print_difference

    with opened(db) as archive:
        found = archive.diff(a, b)
    if json:
        print_json(found.as_object())
    else:
        print_difference(found, in_full)


@app.command()
def repeat(run: RunName, db: Db = None, json: Json = False) -> None:
    """Solve a run again from its own frozen observations and orbits, as a new version."""
    from frametie.cli.analysis.report import report_solve

    with opened(db) as archive:
        report_solve(archive, archive.repeat(run), json)


@app.command()
def elements(run: RunName, epoch: Epoch = None, db: Db = None, json: Json = False) -> None:
    """Show a run's osculating elements, and its corrections to the starting orbits."""
    from frametie.cli.analysis.report import print_elements

    with opened(db) as archive:
        found = archive.run(run)
        table = archive.elements(found, epoch_jd=epoch)
        if json:
            print_json({"run": found.label, "elements": rows_of(table)})
        else:
            print_caveats(found)
            print_elements(archive, found, table, with_corrections=True)


def print_caveats(run: "Run") -> None:
    """What must be known before trusting a run's orbits."""
    if run.simulated:
        print("SIMULATED observations: these are not the real orbits.")
    if run.state != "converged":
        print("The run has not converged.")
    if not run.spec.orbits.fit:
        print("The run held its starting orbits, so their errors are unknown.")
    elif not (run.spec.frame.rotation or run.spec.frame.spin or run.spec.fixed):
        frames = f"{run.spec.frame.catalogue} and {run.ephemeris.upper()}"
        print(f"The run fitted no rotation: it took {frames} as one frame.")


@app.command()
def export(
    run: RunName,
    what: Annotated[
        Literal["residuals", "parameters", "orbits", "elements", "latex", "methods", "bibtex"],
        typer.Argument(help="A table of numbers, or a text for a journal."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    format: TableFormat = None,
    epoch: Epoch = None,
    in_full: Annotated[
        bool, typer.Option("--all", help="With latex: every shared parameter, not the tie alone.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a run's tables, or its tie as LaTeX, a paragraph of its methods, or BibTeX."""
    if epoch is not None and what != "elements":
        raise FrametieError("--epoch is for the elements only.")
    if in_full and what != "latex":
        raise typer.BadParameter("--all goes with latex.")
    if format and what in ("latex", "methods", "bibtex"):
        raise typer.BadParameter(f"{what} is a format already, so it takes no --format.")
    if json and not output:
        raise typer.BadParameter("--json and the table would share standard output: add --output.")
    with opened(db) as archive:
        found = archive.run(run)
        written_as = archive.export_run(
            found,
            what,
            file_or_stdout(output),
            format=format,
            epoch_jd=epoch,
            all_parameters=in_full,
        )
    if json:
        print_json({"run": found.label, "file": str(output), "format": written_as})


@app.command()
def delete(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Ids, or NAME@VERSION.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Delete runs for good, and free their space. Observations stay."""
    with opened(db) as archive:
        found = archive.delete_runs(*runs)
    if json:
        print_json({"deleted": [run.label for run in found]})
    else:
        print(f"Deleted {', '.join(run.label for run in found)}.")
