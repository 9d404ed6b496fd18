"""Commands that tell which images on a plate are minor planets, and report them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table
from frametie.cli.plates.options import (
    Bodies,
    Exposure,
    Plate,
    Plates,
    Since,
    Stations,
    Until,
    series,
    text,
)
from frametie.cli.selection import listed, with_query

if TYPE_CHECKING:
    from frametie.api.data.selections import Query
    from frametie.api.plates.scans.identified import Identifications

Named = Annotated[
    list[str], typer.Argument(metavar="BODY...", help="Numbers, names or designations.")
]
Label = Annotated[str, typer.Argument(metavar="LABEL", help="Up to seven letters and digits.")]
Line = Annotated[int | None, text("The image on this line of the plate's list.", "N")]
At = Annotated[tuple[float, float] | None, text("The image nearest to this place.", "X Y")]
End = Annotated[
    tuple[float, float] | None, text("With --at, the two ends of a trail, as you set them.", "X Y")
]
Exact = Annotated[bool, typer.Option("--exact", help="Take the place of --at as it is given.")]


def identify(
    plates: Plates = None,
    accept_sure: Annotated[
        bool, typer.Option("--accept-sure", help="Make the sure candidates observations, unseen.")
    ] = False,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Set the predicted minor planets against the images that match no star.

    It also estimates the clock's error, where several bodies are all off along their tracks.
    """
    with opened(db) as archive:
        chosen = series(plates, body, station, since, until)
        found = archive.plates.identify(accept_sure=accept_sure, **chosen)
    _print(found, json)
    if not json and {"sure", "doubtful"} & set(found.bodies["state"]):
        print("`frametie plates cutout` shows a candidate, and `accept` makes it an observation.")


def cutout(
    plate: Plate,
    output: Annotated[Path, typer.Option("--output", "-o", help="A PNG, SVG or PDF file.")],
    body: Annotated[str | None, typer.Argument(metavar="[BODY]", help="Or a label.")] = None,
    at: Annotated[tuple[float, float] | None, text("A place, instead of a body.", "X Y")] = None,
    half_width: Annotated[float | None, text("In pixels, or the plate's millimetres.", "N")] = None,
    exposure: Exposure = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Draw the piece of a scan around a body, with its prediction and its candidates."""
    from frametie import charts

    with opened(db) as archive:
        piece = archive.plates.cutout(plate, body, exposure=exposure, at=at, half_width=half_width)
    charts.save(charts.cutout(piece), output)
    if json:
        print_json({"file": str(output), "images": piece.images, "remark": piece.remark})
    else:
        print(f"Wrote {output}.", *filter(None, [piece.remark]))


def accept(
    plate: Plate,
    bodies: Named,
    line: Line = None,
    at: At = None,
    end: End = None,
    exact: Exact = False,
    exposure: Exposure = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Confirm each body's candidate, or point at its true image. It becomes an observation."""
    pointing: dict[str, Any] = {"line": line, "at": at, "end": end, "exact": exact}
    with opened(db) as archive:
        _print(archive.plates.accept(plate, listed(bodies), exposure=exposure, **pointing), json)


def reject(
    plate: Plate, bodies: Named, exposure: Exposure = None, db: Db = None, json: Json = False
) -> None:
    """Record that bodies, or labelled objects, are not on a plate; withdraw their positions."""
    with opened(db) as archive:
        _print(archive.plates.reject(plate, listed(bodies), exposure=exposure), json)


def label(
    plate: Plate,
    label: Label,
    line: Line = None,
    at: At = None,
    end: End = None,
    exact: Exact = False,
    exposure: Exposure = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Store an unknown object under a label, to be named later."""
    pointing: dict[str, Any] = {"line": line, "at": at, "end": end, "exact": exact}
    with opened(db) as archive:
        _print(archive.plates.label(plate, label, exposure=exposure, **pointing), json)


def name(
    label: Label,
    body: Annotated[str, typer.Argument(metavar="BODY", help="What it has turned out to be.")],
    plates: Plates = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Say which body a labelled object is. Each of its images becomes an observation."""
    with opened(db) as archive:
        _print(archive.plates.name(label, body, plates or ()), json)


@with_query
def report(
    query: "Query",
    header: Annotated[Path, text("The submitter, the measurers and the telescope.", "TOML")],
    output: Annotated[Path, typer.Option("--output", "-o", help="An .xml or .psv file.")],
    plates: Plates = None,
    format: Annotated[str | None, text("Default: by the file's name.", "xml|psv")] = None,
    remeasurements: Annotated[
        bool, typer.Option("--remeasurements", help="Also those that the MPC has, marked so.")
    ] = False,
    unknown: Annotated[bool, typer.Option("--unknown", help="Also the labelled objects.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write plates' positions as an ADES report for the Minor Planet Center. Nothing is sent."""
    told: dict[str, Any] = {"format": format, "remeasurements": remeasurements, "unknown": unknown}
    selection = query.given()
    chosen = [*(plates or ()), *selection.pop("plates", ())]
    with opened(db) as archive:
        written = archive.plates.report(output, chosen, header=header, **told, **selection)
    if json:
        print_json(written.as_object())
    else:
        print(f"{written.summary}, in {output}.", *written.remarks, sep="\n")


def _print(found: "Identifications", json: bool) -> None:
    from frametie.api.plates.scans.identified import HEADING

    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if json:
        print_json(found.as_object())
        return
    if len(found.bodies):
        print_table(HEADING, found.cells(), align="lrlrlrrrrrrr")
    print(f"{found.summary}.")
