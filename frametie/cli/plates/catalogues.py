"""`frametie catalogues`: the reference stars that plates are reduced with."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, group, opened, print_account, print_json, print_table
from frametie.cli.plates.options import Bodies, Plates, Since, Stations, Until, series, text

if TYPE_CHECKING:
    from frametie.api.plates.catalogue_results import AddedCatalogue, CatalogueMatch

app = group("Reference star catalogues.")


def _finite(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("it must be a number")
    return value


Name = Annotated[str, typer.Argument(metavar="NAME")]
Radius = Annotated[
    float,
    typer.Option(min=0, max=60, callback=_finite, help="How near two places of one star must be."),
]
RADIUS_ARCSEC = 2.0


@app.command()
def add(
    name: Name,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    mapping: Annotated[
        Path | None, typer.Option(help="A TOML file that describes a table's columns.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Label it as simulated.")] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Load hip_main.dat, hip2.dat, Tycho-2, a Gaia extract, or any table of stars.

    A catalogue that is stored already grows by the stars that it lacks.
    """
    with opened(db) as archive:
        added = archive.catalogues.add(
            name, files, mapping=mapping, encoding=encoding, simulated=simulated
        )
    _report(added, as_json, indent="  ")
    print_account(added.account, as_json)


@app.command()
def gaia(
    plates: Plates = None,
    name: Annotated[str, text("The catalogue that gets the stars.", "NAME")] = "Gaia3",
    faintest: Annotated[
        float | None, text("The limit in G. Default: by the plates' limiting_mag.", "MAG")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count the tiles.")] = False,
    body: Bodies = None,
    station: Stations = None,
    since: Since = None,
    until: Until = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Download Gaia DR3's stars for the fields of plates. Run it again when there are more."""
    chosen = series(plates, body, station, since, until)
    with opened(db) as archive:
        got = archive.catalogues.gaia(name=name, faintest_mag=faintest, dry_run=dry_run, **chosen)
    for warning in got.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        print_json(got.as_object())
    else:
        print(got.summary)


@app.command("list")
def list_(db: Db = None, as_json: Json = False) -> None:
    """List the catalogues."""
    from frametie.api.plates.catalogue_results import note_on
    from frametie.api.rows import rows_of

    with opened(db) as archive:
        known = rows_of(archive.catalogues.list())
    if as_json:
        print_json({"catalogues": known})
    elif known:
        keys = ("name", "stars", "frame", "prefix")
        rows = [
            [*map(each.get, keys), note_on(each["simulated"], each["note"], each["retired"])]
            for each in known
        ]
        print_table((*keys, "note"), rows, "lr")
    else:
        print("There are no catalogues. Load one with `frametie catalogues add`.")


@app.command(context_settings={"ignore_unknown_options": True})  # a declination may start with -
def cone(
    name: Name,
    ra: Annotated[str, typer.Argument(metavar="RA", help="Degrees, or hours as 5:10:20.3.")],
    dec: Annotated[str, typer.Argument(metavar="DEC", help="Degrees, decimal or as -5:10:20.")],
    radius_deg: Annotated[float, typer.Option(min=0, max=180, callback=_finite)] = 1.0,
    epoch: Annotated[
        float, typer.Option(min=1870, max=2100, callback=_finite, help="A Julian year.")
    ] = 2000.0,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stars around a place at an epoch, nearest first."""
    from frametie.api.rows import rows_of

    with opened(db) as archive:
        stars = archive.catalogues.cone(name, ra, dec, radius_deg=radius_deg, epoch=epoch)
    rows = rows_of(stars)
    if as_json:
        print_json({**stars.meta, "stars": rows})
    elif rows:
        cells = [[_cell(*item) for item in row.items()] for row in rows]
        print_table(stars.colnames, cells, "lrrrrrr")
    else:
        print(f"{stars.meta['catalogue']} has no star within {radius_deg:g}° of that place.")


@app.command()
def match(
    first: Annotated[str, typer.Argument(metavar="FIRST")],
    second: Annotated[str, typer.Argument(metavar="SECOND")],
    radius_arcsec: Radius = RADIUS_ARCSEC,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Cross-identify two catalogues, so that either's names find the other's stars."""
    with opened(db) as archive:
        _report(archive.catalogues.match(first, second, radius_arcsec=radius_arcsec), as_json)


@app.command()
def compose(
    name: Name,
    positions: Annotated[str, typer.Option(help="The catalogue that gives the stars.")],
    motions: Annotated[str | None, typer.Option(help="One that gives their motions.")] = None,
    fallback: Annotated[str | None, typer.Option(help="One that gives the other stars.")] = None,
    frame: Annotated[str | None, typer.Option(help="Needed if the parts' frames differ.")] = None,
    radius_arcsec: Radius = RADIUS_ARCSEC,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Make a catalogue out of others."""
    with opened(db) as archive:
        composed = archive.catalogues.compose(
            name,
            positions=positions,
            motions=motions,
            fallback=fallback,
            frame=frame,
            radius_arcsec=radius_arcsec,
        )
    _report(composed, as_json, indent="  ")


@app.command()
def retire(
    name: Name,
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Take a catalogue that was loaded by mistake out of use. Its reductions stay."""
    with opened(db) as archive:
        resting = archive.catalogues.retire(name, reason=reason)
    if as_json:
        print_json({"retired": name, "exposures_to_reduce_again": resting})
        return
    print(f"{name} is retired.")
    if resting:
        print(f"Exposures whose newest reduction used it: {resting:,}. Reduce them again.")


def _report(result: "AddedCatalogue | CatalogueMatch", as_json: bool, indent: str = "") -> None:
    if as_json:
        print_json(result.as_object())
    else:
        print(result.summary, *(indent + remark for remark in result.remarks), sep="\n")


def _cell(key: str, value: Any) -> Any:
    digits = {"ra_deg": 8, "dec_deg": 8, "distance_deg": 4}.get(key, 2)
    return f"{value:.{digits}f}" if isinstance(value, float) else value
