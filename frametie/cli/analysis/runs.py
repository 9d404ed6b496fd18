"""Commands for stored runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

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
Epoch = Annotated[
    float | None, typer.Option(metavar="JD", help="Of the elements, in TDB. Default: the run's.")
]
ELEMENT_HEADINGS = ("a (au)", "e", "i (°)", "Ω (°)", "ω (°)", "M (°)")
CORRECTION_HEADINGS = ("Δl₀ + Δr", "Δp", "Δq", "e Δr", "Δe", "Δa/a")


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
def show(run: RunName, db: Db = None, json: Json = False) -> None:
    """Show a run's results and provenance."""
    from frametie.cli.analysis.report import print_provenance, print_run

    with opened(db) as archive:
        report = archive.report(run)
    if json:
        print_json(report.as_object())
    else:
        print_run(report)
        print_provenance(report.run)


@app.command()
def check(run: RunName, db: Db = None, json: Json = False) -> None:
    """Check a run's errors by resampling its bodies, and show what its results rest on."""
    from frametie.cli.analysis.report_checks import print_checks

    with opened(db) as archive:
        resampling = archive.resample(run)
    if json:
        print_json(resampling.as_object())
    else:
        print_checks(resampling)


@app.command()
def diff(a: RunName, b: RunName, db: Db = None, json: Json = False) -> None:
    """Show how run B differs from run A: in results, spec, data and software."""
    from frametie.cli.analysis.report import print_difference

    with opened(db) as archive:
        found = archive.diff(a, b)
    if json:
        print_json(found.as_object())
    else:
        print_difference(found)


@app.command()
def repeat(run: RunName, db: Db = None, json: Json = False) -> None:
    """Solve a run again from its own frozen observations and orbits, as a new version."""
    from frametie.cli.analysis.report import report_solve

    with opened(db) as archive:
        report_solve(archive, archive.repeat(run), json)


@app.command()
def elements(run: RunName, epoch: Epoch = None, db: Db = None, json: Json = False) -> None:
    """Show a run's osculating elements, and its corrections to the starting orbits."""
    from frametie.api.results import CORRECTIONS, ELEMENTS

    with opened(db) as archive:
        found = archive.run(run)
        rows = rows_of(archive.elements(found, epoch_jd=epoch))
    if json:
        print_json({"run": found.label, "elements": rows})
        return
    print_caveats(found)
    print(
        f"Heliocentric elements of run {found.label} at JD {rows[0]['epoch_jd_tdb']} TDB, "
        f"on the J2000 ecliptic in the frame of {found.ephemeris.upper()}:\n"
    )
    _print_with_errors(rows, ELEMENTS, ELEMENT_HEADINGS)
    print("\nFitted minus starting orbit, as Brouwer and Clemence's corrections, in mas:\n")
    _print_with_errors(rows, CORRECTIONS, CORRECTION_HEADINGS)


def _print_with_errors(
    rows: list[dict[str, Any]], names: tuple[str, ...], headings: tuple[str, ...]
) -> None:
    """Each body's errors stand under its values, digit for digit."""
    from frametie.api.wording import Quantity, quantity

    def pair(value: float | None, sigma: float | None) -> list[str]:
        if sigma is None or value is None:
            return ["" if value is None else f"{value:.9f}", ""]
        return quantity(Quantity(value, sigma, "")).split(" ± ")

    lines = []
    for row in rows:
        values, sigmas = zip(
            *(pair(row[name], row[f"sigma_{name}"]) for name in names), strict=True
        )
        lines += [[row["body"], *values], *([["±", *sigmas]] if any(sigmas) else [])]
    print_table(["body", *headings], lines, align="r" * (1 + len(names)))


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
    what: Literal["residuals", "parameters", "orbits", "elements", "latex"],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: standard output.")
    ] = None,
    format: TableFormat = None,
    epoch: Epoch = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a run's residuals, parameters, orbits or elements, or its results as a LaTeX table."""
    if epoch is not None and what != "elements":
        raise FrametieError("--epoch is for the elements only.")
    if format and what == "latex":
        raise typer.BadParameter("latex is a format already, so it takes no --format.")
    if json and not output:
        raise typer.BadParameter("--json and the table would share standard output: add --output.")
    with opened(db) as archive:
        found = archive.run(run)
        written_as = archive.export_run(
            found, what, file_or_stdout(output), format=format, epoch_jd=epoch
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
