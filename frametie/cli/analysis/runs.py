"""Commands for stored runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from archive.base.errors import FrametieError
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

if TYPE_CHECKING:
    from astropy.table import Table

    from solver.runs.store.records import Run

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
    from frametie.cli.analysis.report import run_object
    from solver.results.wording import goodness
    from solver.runs.store.records import list_runs

    with transaction(db) as connection:
        runs = list_runs(connection)
    if json:
        print_json({"runs": [run_object(run) for run in runs]})
        return
    print_table(
        ["id", "run", "ephemeris", "equations", "fit", "state", "finished (UTC)"],
        [
            [
                str(run.id),
                run.label,
                run.ephemeris,
                run.equations,
                goodness(run.sigma0_mas, run.spec.noise.gives_chi2),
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
    from frametie.cli.analysis.report import checked_run_object, print_provenance, print_run
    from solver.runs.store.records import get_run

    with transaction(db) as connection:
        found = get_run(connection, run)
        if json:
            print_json(checked_run_object(connection, found))
        else:
            print_run(connection, found)
            print_provenance(found)


@app.command()
def check(run: RunName, db: Db = None, json: Json = False) -> None:
    """Check a run's errors by resampling its bodies, and show what its results rest on."""
    from frametie.cli.analysis.report_checks import checks_object, print_checks
    from solver.runs.products.resampling import check_run
    from solver.runs.store.records import get_run

    with transaction(db) as connection:
        found = get_run(connection, run)
        checks = check_run(connection, found)
    if json:
        print_json(checks_object(found, checks))
    else:
        print_checks(found, checks)


@app.command()
def diff(a: RunName, b: RunName, db: Db = None, json: Json = False) -> None:
    """Show how run B differs from run A: in results, spec, data and software."""
    from frametie.cli.analysis.report import difference_object, print_difference
    from solver.runs.products.differences import difference
    from solver.runs.store.records import get_run

    with transaction(db) as connection:
        runs = get_run(connection, a), get_run(connection, b)
        found = difference(connection, *runs)
    if json:
        print_json(difference_object(*runs, found))
    else:
        print_difference(*runs, found)


@app.command()
def repeat(run: RunName, db: Db = None, json: Json = False) -> None:
    """Solve a run again from its own frozen observations and orbits, as a new version."""
    from frametie.cli.analysis.report import report_solve
    from solver.runs import solve as solving
    from solver.runs.store.records import get_run

    with engine_of(db) as engine:
        with engine.connect() as connection:
            earlier = get_run(connection, run)
        with status() as show:
            repeated = solving.repeat(engine, earlier, show)
        report_solve(engine, repeated, json)


@app.command()
def elements(run: RunName, epoch: Epoch = None, db: Db = None, json: Json = False) -> None:
    """Show a run's osculating elements, and its corrections to the starting orbits."""
    from solver.results.osculating import ELEMENTS
    from solver.runs.products.orbits import CORRECTIONS, element_table
    from solver.runs.store.records import get_run

    with transaction(db) as connection:
        found = get_run(connection, run)
        rows = rows_of(element_table(connection, found, epoch))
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
    from archive.base.units import Quantity
    from solver.results.wording import quantity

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


def rows_of(table: "Table") -> list[dict[str, Any]]:
    """As plain values, with None for the masked ones."""
    columns = (column.tolist() for column in table.itercols())
    return [dict(zip(table.colnames, row, strict=True)) for row in zip(*columns, strict=True)]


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
    from archive.export.tables import format_of, write_table
    from solver.runs.products import orbits, tables
    from solver.runs.store.records import get_run

    if epoch is not None and what != "elements":
        raise FrametieError("--epoch is for the elements only.")
    if format and what == "latex":
        raise typer.BadParameter("latex is a format already, so it takes no --format.")
    if json and not output:
        raise typer.BadParameter("--json and the table would share standard output: add --output.")
    written_as = "latex" if what == "latex" else format or (format_of(output) if output else "csv")
    with transaction(db) as connection:
        found = get_run(connection, run)
        with output_stream(output) as out:
            if what == "latex":
                out.write(tables.latex_table(found).encode())
            else:
                pieces = (
                    [orbits.element_table(connection, found, epoch)]
                    if what == "elements"
                    else tables.run_tables(connection, found, what)
                )
                write_table(pieces, written_as, out)
    if json:
        print_json({"run": found.label, "file": str(output), "format": written_as})


@app.command()
def delete(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Ids, or NAME@VERSION.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Delete runs for good, and free their space. Observations stay."""
    from solver.runs.store.deleting import delete_runs
    from solver.runs.store.records import get_run

    if vague := [name for name in runs if "@" not in name and not name.isdigit()]:
        raise FrametieError(f"Say which version of {vague[0]} to delete, as NAME@VERSION.")
    with engine_of(db) as engine:
        with engine.connect() as connection:
            found = [get_run(connection, name) for name in runs]
        delete_runs(engine, found)
    if json:
        print_json({"deleted": [run.label for run in found]})
    else:
        print(f"Deleted {', '.join(run.label for run in found)}.")
