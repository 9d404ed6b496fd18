"""Commands for photographic plates."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive.base.errors import BadFileError
from frametie.cli.common import Db, Json, group, print_json, print_table, status, transaction
from frametie.cli.data.loading import Encoding, Sheet
from frametie.cli.selection import OPTIONS, listed

if TYPE_CHECKING:
    from archive.plates.exposures import Series

app = group("Photographic plates: from measured coordinates to positions.")

Plates = Annotated[
    list[str] | None,
    typer.Argument(metavar="[ARCHIVE[/NUMBER]]...", help="Archives or plates. Default: all."),
]
Bodies: Any = OPTIONS["bodies"]
Stations: Any = OPTIONS["stations"]
Since: Any = OPTIONS["since"]
Until: Any = OPTIONS["until"]


def _text(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar)


@app.command()
def template(
    folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path(),
    example: Annotated[
        bool, typer.Option("--example", help="Simulated plates, and a catalogue of their stars.")
    ] = False,
    json: Json = False,
) -> None:
    """Write an empty sheet to fill in a spreadsheet, or an example."""
    from archive.plates.sheets.template import write_template

    paths = write_template(folder, example)
    if json:
        print_json({"files": [str(path) for path in paths]})
        return
    print("\n".join(f"Wrote {path}" for path in paths))
    if example:
        print(
            f"Try:\n  frametie catalogues add example-stars {paths[1]} --mapping {paths[2]}\n"
            f"  frametie plates add {paths[0]}\n"
            "  frametie plates reduce simulated-example --catalogue example-stars"
        )


@app.command()
def add(
    file: Path,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Report every problem, and store nothing.")
    ] = False,
    replace: Annotated[
        str | None, _text("Let plates that differ replace the stored ones.", "REASON")
    ] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a sheet of plates. With any problem, nothing is loaded."""
    from archive.plates.adding import Added, add_plates

    try:
        with transaction(db) as connection:
            added = add_plates(
                connection,
                file,
                encoding=encoding,
                sheet=sheet,
                replace_because=replace,
                dry_run=dry_run,
            )
    except BadFileError as error:
        added = Added(problems=error.problems)
    for problem in added.problems:
        print(problem.describe(str(file)), file=sys.stderr)
    if json:
        problems = [problem._asdict() for problem in added.problems]
        print_json({"dry_run": dry_run, **asdict(added), "problems": problems})
    elif added.problems:
        print(f"Nothing was loaded from {file}.", file=sys.stderr)
    else:
        print(
            f"{file}: {'simulated ' * added.simulated}plates: {len(added.new):,} new, "
            f"{len(added.replaced):,} replaced, {len(added.unchanged):,} already there"
            + "; dry run, nothing stored"
            * dry_run
        )
    if added.problems:
        raise typer.Exit(1)


@app.command("list")
def list_plates(
    plates: Plates = None,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List exposures, each with its newest reduction."""
    from archive.plates.reports import list_exposures

    with transaction(db) as connection:
        rows = list_exposures(connection, _series(plates, body, station, since, until))
    if json:
        print_json({"exposures": rows})
        return
    print_table(
        [
            "plate",
            "exposure",
            "TT",
            "bodies",
            "stars",
            "reduction",
            "catalogue",
            "σ (mas)",
            "warnings",
        ],
        [
            [
                *(row["plate"], row["exposure"], f"{row['tt']:%Y-%m-%d %H:%M}"),
                *(", ".join(row["bodies"]), row["stars"], _version(row), row["catalogue"]),
                *(_fixed(row["sigma_mas"], 0), len(row["warnings"] or ()) or None),
            ]
            for row in rows
        ],
        align="lrllrllrr",
    )


@app.command()
def show(
    plate: Annotated[str, typer.Argument(metavar="ARCHIVE/NUMBER")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a plate's logbook, its positions by every reduction, and the newest one's stars."""
    from archive.plates.reports import describe_plate

    with transaction(db) as connection:
        data = describe_plate(connection, plate)
    if json:
        print_json(data)
        return
    about = (data["plate"], f"station {data['station']}", data["telescope"])
    print("SIMULATED: " * data["simulated"] + ", ".join(filter(None, about)))
    for exposure in data["exposures"]:
        logbook = ", ".join(f"{key} {cell}" for key, cell in exposure["logbook"].items())
        print(f"\nExposure {exposure['exposure']}: {logbook}")
        print(f"Its middle is {exposure['tt'].isoformat(' ', 'milliseconds')} TT.\n")
        if exposure["reductions"]:
            _show_positions(exposure["reductions"])
            print()
        _show_stars(exposure)


@app.command()
def reduce(
    catalogue: Annotated[str, _text("A loaded star catalogue.", "NAME")],
    plates: Plates = None,
    name: Annotated[str | None, _text("For `reductions` in a selection.", "LABEL")] = None,
    model: Annotated[str, _text("The plate constants.", "4|6|tilt|quadratic")] = "tilt",
    radial: Annotated[bool, typer.Option("--radial", help="Fit radial distortion.")] = False,
    magnitude: Annotated[bool, typer.Option("--magnitude", help="Fit magnitude terms.")] = False,
    refraction: Annotated[bool, typer.Option(help="Allow for refraction.")] = True,
    aberration: Annotated[bool, typer.Option(help="Allow for aberration.")] = True,
    reject_sigma: Annotated[float, _text("Reject stars beyond it; 0 keeps all.", "N")] = 3.0,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Reduce plates with a catalogue, as a new version. If one fails, the others go on."""
    from archive.plates.pipeline import reduce_series
    from archive.plates.reduction.inputs import Method

    terms = {"model": model, "radial": radial, "magnitude": magnitude}
    light = {"refraction": refraction, "aberration": aberration}
    method = Method.from_mapping(terms | light | {"reject_sigma": reject_sigma}, "the options")
    series = _series(plates, body, station, since, until)
    with status() as tell, transaction(db) as connection:
        outcomes = reduce_series(
            connection, series, catalogue, method, name, lambda done: tell(f"Reducing: {done:.0%}")
        )
    for each in outcomes:
        where = f"{each.plate}, exposure {each.exposure}"
        for warning in each.warnings:
            print(f"Warning: {where}: {warning}", file=sys.stderr)
        if each.error:
            print(f"Error: {where}: {each.error}", file=sys.stderr)
    new, failed = sum(each.new for each in outcomes), sum(bool(each.error) for each in outcomes)
    counts = {"reduced": new, "unchanged": len(outcomes) - new - failed, "failed": failed}
    if json:
        print_json({**counts, "exposures": [asdict(each) for each in outcomes]})
    else:
        print("Exposures: " + ", ".join(f"{count:,} {what}" for what, count in counts.items()))
    if failed:
        raise typer.Exit(1)


def _series(
    plates: list[str] | None,
    bodies: list[str] | None,
    stations: list[str] | None,
    since: str | None,
    until: str | None,
) -> "Series":
    from archive.plates.exposures import Series

    given = {"plates": plates or [], "bodies": listed(bodies), "stations": listed(stations)}
    return Series.from_mapping({**given, "since": since, "until": until}, "the selection")


def _fixed(value: float | None, decimals: int) -> str | None:
    return None if value is None else f"{value:z.{decimals}f}"


def _version(row: dict[str, Any]) -> str:
    return " ".join(str(part) for part in (row["version"], row["name"]) if part)


def _show_positions(reductions: list[dict[str, Any]]) -> None:
    heading = ["reduction", "catalogue", "model", "σ (mas)", "body", "RA (deg)", "Dec (deg)"]
    print_table(
        [*heading, "± RA (mas)", "± Dec (mas)", "by", "on"],
        [
            [
                *(_version(each), each["catalogue"], each["method"].get("model", "dependences")),
                *(_fixed(each["sigma_mas"], 0), position["body"]),
                *(_fixed(position[key], 7) for key in ("ra_deg", "dec_deg")),
                *(_fixed(position[key], 0) for key in ("rms_ra_mas", "rms_dec_mas")),
                *(each["reduced_by"], each["reduced_at"].date()),
            ]
            for each in reductions
            for position in each["positions"]
        ],
        align="lllrlrrrr",
    )
    for warning in reductions[-1]["warnings"]:
        print(f"Warning: {warning}")


def _show_stars(exposure: dict[str, Any]) -> None:
    reductions = exposure["reductions"]
    used = {star["line"]: star for star in reductions[-1]["stars"]} if reductions else {}
    rows = []
    for measured in exposure["stars"]:
        star = measured | used.get(measured["line"], {})
        is_unused = bool(reductions) and star["line"] not in used
        rows.append(
            [
                *(
                    str(star["line"]),
                    star["star"],
                    _fixed(star["x_mm"], 4),
                    _fixed(star["y_mm"], 4),
                ),
                *(_fixed(star.get(key), 0) for key in ("residual_ra_mas", "residual_dec_mas")),
                "rejected" if star.get("rejected") else "not in the catalogue" * is_unused,
            ]
        )
    heading = ["line", "star", "x (mm)", "y (mm)", "ΔRA cos δ (mas)", "ΔDec (mas)", ""]
    print_table(heading, rows, align="rlrrrr")
