"""The command that reduces plates."""

import sys
from typing import Annotated

import typer

from frametie.cli.common import Db, Json, opened, print_json
from frametie.cli.plates.options import Bodies, Plates, Since, Stations, Until, series, text


def reduce(
    catalogue: Annotated[str, text("A loaded star catalogue.", "NAME")],
    plates: Plates = None,
    name: Annotated[str | None, text("For `reductions` in a selection.", "LABEL")] = None,
    model: Annotated[str, text("The plate constants.", "4|6|tilt|quadratic|cubic")] = "tilt",
    radial: Annotated[bool, typer.Option("--radial", help="Fit radial distortion.")] = False,
    magnitude: Annotated[bool, typer.Option("--magnitude", help="Fit magnitude terms.")] = False,
    refraction: Annotated[bool, typer.Option(help="Allow for refraction.")] = True,
    aberration: Annotated[bool, typer.Option(help="Allow for aberration.")] = True,
    reject_sigma: Annotated[float, text("Reject stars beyond it; 0 keeps all.", "N")] = 3.0,
    weights: Annotated[bool, typer.Option(help="Weight the stars by their errors.")] = True,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Reduce plates with a catalogue, as a new version. If one fails, the others go on."""
    with opened(db) as archive:
        reduced = archive.plates.reduce(
            catalogue=catalogue,
            name=name,
            model=model,
            radial=radial,
            magnitude=magnitude,
            refraction=refraction,
            aberration=aberration,
            reject_sigma=reject_sigma,
            weights=weights,
            **series(plates, body, station, since, until),
        )
    for warning in reduced.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for error in reduced.errors:
        print(f"Error: {error}", file=sys.stderr)
    if json:
        print_json(reduced.as_object())
    else:
        print(reduced.summary, *reduced.remarks, sep="\n")
    if reduced.errors:
        raise typer.Exit(1)
