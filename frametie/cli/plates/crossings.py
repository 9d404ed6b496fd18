"""Commands for crossing points: predicting them, and storing the separations measured there."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, group, opened, print_json, print_table
from frametie.cli.data import loading
from frametie.cli.plates.options import text
from frametie.cli.selection import listed, with_query

if TYPE_CHECKING:
    from astropy.table import Table

    from frametie.api.data.selections import Query

app = group("Crossing points: two bodies measured against the same stars.")

DryRun = Annotated[bool, typer.Option("--dry-run", help="Report, and store nothing.")]


@app.command()
def predict(
    bodies: Annotated[list[str], typer.Argument(metavar="BODY...", help="Two or more.")],
    since: Annotated[str, text("From the start of this year, day or time (TT).", "DATE")],
    until: Annotated[str, text("To the end of this year, day or time (TT).", "DATE")],
    station: Annotated[str | None, text("Default: the geocentre.", "CODE")] = None,
    elongation: Annotated[
        float,
        typer.Option(min=0, max=180, metavar="DEG", help="The least from the Sun, at both times."),
    ] = 0.0,
    db: Db = None,
    json: Json = False,
) -> None:
    """List where the bodies' apparent paths cross, and when each body is there."""
    with opened(db) as archive:
        table = archive.crossings.predict(
            listed(bodies), since=since, until=until, station=station, elongation_deg=elongation
        )
    found = _by_end(table)
    if json:
        print_json({"crossings": found})
        return
    if found:
        heading = ["time (TT)", "elongation (°)"]
        print_table(
            ["first", *heading, "second", *heading, "RA (°)", "Dec (°)", "angle (°)"],
            [
                [
                    *(cell for end in ("first", "second") for cell in _passage(each[end])),
                    f"{each['ra_deg']:.5f}",
                    f"{each['dec_deg']:+.5f}",
                    f"{each['angle_deg']:.1f}",
                ]
                for each in found
            ],
            align="rlrrlrrrr",
        )
    print(f"Crossings: {len(found):,}.")


def _passage(end: dict[str, Any]) -> list[str]:
    return [end["body"], _time(end), f"{end['elongation_deg']:.0f}"]


def _time(end: dict[str, Any]) -> str:
    return f"{end['tt']:%Y-%m-%d %H:%M:%S}"


@app.command()
@with_query
def pair(
    query: "Query",
    within: Annotated[
        float, typer.Option(max=600, metavar="ARCMIN", help="The widest that shares its stars.")
    ],
    rms: Annotated[
        float, typer.Option(metavar="MAS", help="The error of a difference, in each coordinate.")
    ],
    dry_run: DryRun = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Pair nearby positions of different bodies that share a station and a catalogue."""
    with opened(db) as archive:
        pairs = archive.crossings.pair(
            within_arcmin=within, rms_mas=rms, dry_run=dry_run, **query.given()
        )
    _report(pairs, json, dry_run=dry_run)
    if not json:
        print(f"New pairs: {len(pairs):,}." + " Dry run: nothing was stored." * dry_run)


@app.command()
@with_query
def unpair(query: "Query", db: Db = None, json: Json = False) -> None:
    """Undo the pairs that the selected positions are in. The positions stay."""
    with opened(db) as archive:
        undone = archive.crossings.unpair(**query.given())
    if json:
        print_json({"undone": undone})
    else:
        print(f"Pairs undone: {undone:,}.")


@app.command("list")
@with_query
def list_(query: "Query", db: Db = None, json: Json = False) -> None:
    """List the separations, or those with an end in a selection."""
    with opened(db) as archive:
        pairs = archive.crossings.list(**query.given())
    _report(pairs, json)
    if not json:
        print(f"Separations: {len(pairs):,}.")


@app.command()
def add(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    dry_run: DryRun = False,
    keep_bad: Annotated[
        bool, typer.Option("--keep-bad", help="Load the good lines, and keep the bad for later.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load tables of separations. `frametie ingest` does too, and has options for odd ones."""
    loading.ingest(files, dry_run, keep_bad, format="separations", db=db, json=json)


def _by_end(table: "Table") -> list[dict[str, Any]]:
    """Each row with `first_body` as `first.body`, and so on for both ends."""
    from frametie.api.rows import rows_of

    rows: list[dict[str, Any]] = []
    for flat in rows_of(table):
        row: dict[str, Any] = {"first": {}, "second": {}}
        rows.append(row)
        for name, value in flat.items():
            end, _, key = name.partition("_")
            if end in ("first", "second"):
                row[end][key] = value
            else:
                row[name] = value
    return rows


def _report(pairs: "Table", json: bool, **more: Any) -> None:
    described = _by_end(pairs)
    if json:
        print_json({**more, "separations": described})
    elif described:
        end, offsets = ["id", "time (TT)"], ["ΔRA cos δ (″)", "ΔDec (″)", "error (″)"]
        print_table(
            ["first", *end, "second", *end, "station", *offsets, "not fitted"],
            map(_cells, described),
            align="rrlrrllrrr",
        )


def _cells(pair: dict[str, Any]) -> list[Any]:
    ends = (pair["first"], pair["second"])
    return [
        *(cell for end in ends for cell in (end["body"], str(end["id"]), _time(end))),
        pair["station"],
        *(f"{pair[key] / 1000:.3f}" for key in ("dra_mas", "ddec_mas", "rms_mas")),
        pair["fault"],
    ]
