"""`frametie catalogues`: the reference stars that plates are reduced with."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive.base.errors import FrametieError
from frametie.cli.common import Db, Json, group, print_json, print_table, status, transaction

if TYPE_CHECKING:
    from archive.catalogues.lookup import Catalogue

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
    """Load hip_main.dat, hip2.dat, Tycho-2, a Gaia extract, or any table of stars."""
    from archive.catalogues.importing import import_catalogue
    from archive.catalogues.readers.mapping import StarMapping

    described = StarMapping.from_toml(mapping) if mapping else None
    with status() as say, transaction(db) as connection:
        say(f"Loading {name}")
        done = import_catalogue(connection, name, files, described, encoding, simulated)
    counts = {"without_motion": done.without_motion, "without_position": done.without_position}
    remarks = [
        (done.without_motion, "without a proper motion, which plates cannot use"),
        (done.without_position, "without a position, left out"),
    ]
    _report(done.catalogue, done.new, counts if as_json else None, remarks)


@app.command("list")
def list_(db: Db = None, as_json: Json = False) -> None:
    """List the catalogues."""
    from archive.catalogues.lookup import list_catalogues

    with transaction(db) as connection:
        known = list_catalogues(connection)
    if as_json:
        print_json({"catalogues": [_described(each) for each in known]})
    elif known:
        rows = [(each.name, each.stars, each.frame, each.prefix, _note(each)) for each in known]
        print_table(("name", "stars", "frame", "prefix", "note"), rows, "lr")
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
    from archive.catalogues.lookup import get_catalogue
    from archive.catalogues.nearby import stars_near
    from archive.formats.curated import angles

    try:
        is_decimal = angles.parse(ra, "right ascension").parts == 1
        ra_deg, _ = angles.right_ascension(ra, "deg" if is_decimal else "hours")
        dec_deg, _ = angles.declination(dec, "deg")
    except ValueError as cause:
        raise FrametieError(f"The {cause}.") from None
    with transaction(db) as connection:
        catalogue = get_catalogue(connection, name)
        rows = stars_near(connection, catalogue, ra_deg, dec_deg, radius_deg, epoch)
    if as_json:
        print_json({"catalogue": catalogue.name, "epoch": epoch, "stars": rows})
    elif rows:
        print_table(
            list(rows[0]), [[_cell(*item) for item in row.items()] for row in rows], "lrrrrrr"
        )
    else:
        print(f"{catalogue.name} has no star within {radius_deg:g}° of that place.")


@app.command()
def match(
    first: Annotated[str, typer.Argument(metavar="FIRST")],
    second: Annotated[str, typer.Argument(metavar="SECOND")],
    radius_arcsec: Radius = RADIUS_ARCSEC,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Cross-identify two catalogues, so that either's names find the other's stars."""
    import numpy as np

    from archive.catalogues.lookup import get_catalogue
    from archive.catalogues.matching import match_catalogues

    with status() as say, transaction(db) as connection:
        say(f"Matching {first} with {second}")
        one, other = get_catalogue(connection, first), get_catalogue(connection, second)
        matches = match_catalogues(connection, one, other, radius_arcsec)
    count = len(matches.first)
    counts = {
        "by_name": matches.by_name,
        "by_position": count - matches.by_name,
        "ambiguous": len(matches.doubtful_first),
        "unmatched": one.stars - count - len(matches.doubtful_first),
    }
    median_mas = float(np.median(matches.separation_mas)) if count else None
    if as_json:
        print_json({"first": one.name, "second": other.name, **counts, "median_mas": median_mas})
        return
    listed = ", ".join(f"{number:,} {what.replace('_', ' ')}" for what, number in counts.items())
    print(f"Stars of {one.name} in {other.name}: {listed}.")
    if median_mas is not None:
        print(f"The median separation is {median_mas:.1f} mas.")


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
    from archive.catalogues import composing
    from archive.catalogues.lookup import get_catalogue

    with status() as say, transaction(db) as connection:
        say(f"Composing {name}")
        first = get_catalogue(connection, positions)
        second = get_catalogue(connection, motions) if motions else None
        third = get_catalogue(connection, fallback) if fallback else None
        done = composing.compose(connection, name, first, second, third, radius_arcsec, frame)
    counts = {
        "with_new_motions": done.with_new_motions,
        "with_own_motions": done.with_own_motions,
        "from_fallback": done.from_fallback,
    }
    remarks = [
        (done.with_new_motions, f"from {positions}, with motions from {motions}"),
        (done.with_own_motions, f"from {positions}, unchanged"),
        (done.from_fallback, f"from {fallback}"),
    ]
    _report(done.catalogue, done.new, counts if as_json else None, remarks)


def _report(
    catalogue: "Catalogue", new: bool, counts: dict[str, int] | None, remarks: list[tuple[int, str]]
) -> None:
    """As JSON with `counts`, if there are any; or else as text with the remarks that apply."""
    from archive.ingest.source_reports import counted

    if counts is not None:
        print_json({**_described(catalogue), "new": new, **counts})
    elif not new:
        print(f"{catalogue.name} is already loaded; nothing changed.")
    else:
        note = f" ({_note(catalogue)})" if _note(catalogue) else ""
        print(f"{catalogue.name}: {counted(catalogue.stars, 'star')} in {catalogue.frame}{note}")
        for number, remark in remarks:
            if number:
                print(f"  {number:,} {remark}")


def _described(catalogue: "Catalogue") -> dict[str, Any]:
    keys = ("name", "stars", "frame", "prefix", "simulated", "note")
    return {key: getattr(catalogue, key) for key in keys}


def _note(catalogue: "Catalogue") -> str:
    return "; ".join(filter(None, ["simulated" * catalogue.simulated, catalogue.note]))


def _cell(key: str, value: Any) -> Any:
    digits = {"ra_deg": 8, "dec_deg": 8, "distance_deg": 4}.get(key, 2)
    return f"{value:.{digits}f}" if isinstance(value, float) else value
