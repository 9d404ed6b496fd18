"""Commands that find the known minor planets on plates."""

import json as json_text
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, opened, print_table
from frametie.cli.plates.options import Bodies, Plates, Since, Stations, Until, fixed, series

if TYPE_CHECKING:
    from frametie import Archive

SHOWN = 50
Best = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help=f"List only the N most valuable sightings. Default: {SHOWN}, or all with --json.",
    ),
]


def find(
    plates: Plates = None,
    bodies: Bodies = None,
    stations: Stations = None,
    since: Since = None,
    until: Until = None,
    faintest: Annotated[
        float | None,
        typer.Option(
            metavar="MAG",
            help="Leave out fainter bodies. Default: a magnitude beyond each plate's limit.",
        ),
    ] = None,
    margin_arcmin: Annotated[
        float, typer.Option(help="Take in bodies that are so far outside a field.")
    ] = 0.0,
    width_deg: Annotated[
        float | None, typer.Option(help="The side of a square field, for plates without a size.")
    ] = None,
    ephemeris: Annotated[str, typer.Option(help="The planetary ephemeris to use.")] = "de440",
    best: Best = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Find the known minor planets on each exposure, and store these sightings.

    With --body, find the plates that hold those bodies. The plates need not be measured.
    """
    chosen = series(plates, bodies, stations, since, until)
    limits: dict[str, Any] = {
        "faintest_mag": faintest,
        "margin_arcmin": margin_arcmin,
        "width_deg": width_deg,
    }
    with opened(db) as archive:
        search = archive.plates.find(**chosen, **limits, ephemeris=ephemeris)
        for warning in search.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        if json:
            _print_json(search.as_object(), archive.plates.each_sighting(**chosen, best=best))
            return
        if search.found:
            _print_best(archive, chosen, best)
    print(f"Stored {search.summary}.")


def sightings(
    plates: Plates = None,
    bodies: Bodies = None,
    stations: Stations = None,
    since: Since = None,
    until: Until = None,
    best: Best = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the sightings that `plates find` has stored, by what a measurement would add."""
    chosen = series(plates, bodies, stations, since, until)
    with opened(db) as archive:
        if json:
            _print_json({}, archive.plates.each_sighting(**chosen, best=best))
        else:
            _print_best(archive, chosen, best)


def _print_json(head: dict[str, Any], rows: Iterable[dict[str, Any]]) -> None:
    """One object, with a line for each sighting, which is printed as it is read."""
    encode = json_text.JSONEncoder(allow_nan=False, default=lambda time: time.isoformat()).encode
    print(encode({**head, "sightings": []}).removesuffix("]}"), end="")
    for count, row in enumerate(rows):
        sys.stdout.write(f"{',' * bool(count)}\n  {encode(row)}")
    print("\n]}")


def _print_best(archive: "Archive", chosen: dict[str, Any], best: int | None) -> None:
    shown = SHOWN if best is None else best
    rows = list(archive.plates.each_sighting(**chosen, best=shown + 1))
    if not rows:
        print("No sighting is stored for these plates: `frametie plates find` looks for them.")
        return
    heading = ["plate", "exp.", "date", "body", "RA (deg)", "Dec (deg)", "V"]
    heading += ["trail (″)", "edge (′)", "error (″)", "years gained", ""]
    print_table(heading, map(_cells, rows[:shown]), align="lrllrrrrrrrl")
    if len(rows) > shown:
        print(f"These are the first {shown:,}: `frametie plates sightings --best N` lists more.")


def _cells(row: dict[str, Any]) -> list[Any]:
    from frametie.api.plates.finding import body_label, remarks_on

    return [
        row["plate"],
        row["exposure"],
        f"{row['tt']:%Y-%m-%d}",
        body_label(row["body"], row["name"]),
        *(fixed(row[key], 5) for key in ("ra_deg", "dec_deg")),
        *(fixed(row[key], 1) for key in ("mag", "trail_arcsec", "edge_arcmin", "error_arcsec")),
        fixed(row["years_gained"], 1),
        remarks_on(row),
    ]
