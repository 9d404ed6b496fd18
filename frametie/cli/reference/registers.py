"""Commands for starting orbits, stations and biases."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from frametie.api.rows import rows_of
from frametie.cli.common import Db, Json, group, opened, print_account, print_json, print_table

orbits = group("Add, show and retire the orbits from which fits start.")
biases = group("Add tables of star-catalogue biases.")
stations = group("Add and find stations.")


@orbits.command("add")
def add_orbits(
    file: Annotated[
        Path,
        typer.Argument(help="SBDB JSON, MPCORB, .eq0, .eq1, or a table of states or elements."),
    ],
    plane: Annotated[
        Literal["equator", "ecliptic"] | None,
        typer.Option(help="Of a table's states or elements. Elements default to the ecliptic."),
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1251.")] = None,
    rounded: Annotated[
        bool, typer.Option("--rounded", help="Accept a massive asteroid's rounded orbit.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load orbits. Each becomes its body's starting orbit; earlier runs keep theirs."""
    with opened(db) as archive:
        loaded = archive.starting_orbits.add(file, plane=plane, encoding=encoding, rounded=rounded)
    if json:
        print_json(loaded.as_object())
    else:
        print(f"{file}: {loaded.summary}")
    print_account(loaded.account, json)


@orbits.command("show")
def show_orbits(
    bodies: Annotated[list[str], typer.Argument(metavar="BODY...")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Show bodies' starting orbits: heliocentric states on ICRF axes."""
    with opened(db) as archive:
        rows = rows_of(archive.starting_orbits.get(bodies))
    if json:
        print_json({"orbits": rows})
    else:
        print_table(
            ["", *(row["body"] for row in rows)],
            [[k, *(r[k] for r in rows)] for k in list(rows[0])[1:]],
        )


@orbits.command("retire")
def retire_orbits(
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the history.")],
    bodies: Annotated[list[str] | None, typer.Argument(metavar="[BODY]...")] = None,
    source: Annotated[
        str | None, typer.Option(metavar="FILE", help="A loaded file, by id or name.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Take bodies' starting orbits, or a file's orbits, out of use. Earlier ones come back."""
    with opened(db) as archive:
        retired = archive.starting_orbits.retire(bodies or None, source=source, reason=reason)
    if json:
        print_json(retired.as_object())
    else:
        print(retired)


@orbits.command("history")
def orbit_history(
    bodies: Annotated[list[str], typer.Argument(metavar="BODY...")],
    db: Db = None,
    json: Json = False,
) -> None:
    """List every orbit that bodies have been given, oldest first."""
    with opened(db) as archive:
        rows = rows_of(archive.starting_orbits.history(bodies))
    if json:
        print_json({"orbits": rows})
        return
    print_table(
        ["body", "file", "loaded by", "on", "epoch (JD)", "covariance", "retired by", "reason"],
        [
            [
                *(row["body"], row["source"], row["loaded_by"], f"{row['loaded_at']:%Y-%m-%d}"),
                *(row["epoch_jd_tdb"], "yes" if row["has_covariance"] else "no"),
                *(row["retired_by"], row["reason"]),
            ]
            for row in rows
        ],
    )


@stations.command("add")
def add_station(
    code: Annotated[str, typer.Argument(help="4 to 16 letters or digits, such as PULKOVO-2.")],
    name: Annotated[str, typer.Option()],
    east_longitude: Annotated[float, typer.Option(help="Degrees; west is negative.")],
    latitude: Annotated[float, typer.Option(help="Geodetic, in degrees.")],
    height: Annotated[float, typer.Option(help="Above the ellipsoid, in metres.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Add a station that has no MPC code."""
    with opened(db) as archive:
        new = archive.stations.add(code, name, east_longitude, latitude, height)
    if json:
        print_json({"code": code.upper(), "new": new})
    else:
        print(f"Station {code.upper()} {'is added' if new else 'was already there'}.")


@stations.command("list")
def list_stations(
    text: Annotated[str, typer.Argument(help="A code, or part of a name.")] = "",
    db: Db = None,
    json: Json = False,
) -> None:
    """List stations."""
    with opened(db) as archive:
        rows = rows_of(archive.stations.list(text))
    if json:
        print_json({"stations": rows})
    else:
        heading = ["code", "name", "east longitude (°)", "ρ cos φ′", "ρ sin φ′", "added by"]
        print_table(heading, [list(row.values()) for row in rows], align="llrrr")


@biases.command("add")
def add_biases(
    file: Annotated[Path, typer.Argument(help="A bias.dat, as JPL publishes it.")],
    name: Annotated[str, typer.Option(help="What specs call it.")] = "bias",
    order: Annotated[
        Literal["ring", "nested"] | None,
        typer.Option(help="Of the HEALPix tiles. Default: that of the tiles.dat beside it."),
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a table of star-catalogue biases."""
    with opened(db) as archive:
        table = archive.biases.add(file, name=name, order=order)
    if json:
        print_json(table.as_object())
    else:
        print(table)
