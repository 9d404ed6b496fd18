"""Commands for starting orbits, stations and biases."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from frametie.cli.common import Db, Json, group, print_json, print_table, transaction

orbits = group("Add and show the orbits from which fits start.")
biases = group("Add tables of star-catalogue biases.")
stations = group("Add and find stations.")


@orbits.command("add")
def add_orbits(
    file: Annotated[
        Path, typer.Argument(help="SBDB JSON, MPCORB, or a table of states or elements.")
    ],
    plane: Annotated[
        Literal["equator", "ecliptic"] | None,
        typer.Option(help="Of a table's states or elements. Elements default to the ecliptic."),
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1251.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load orbits. Each becomes its body's starting orbit; earlier runs keep theirs."""
    from archive.reference.orbits import load_orbits

    with transaction(db) as connection:
        loaded = load_orbits(connection, file, plane, encoding)
    if json:
        print_json(loaded._asdict())
    else:
        print(f"{file}: {loaded.summary}")


@orbits.command("show")
def show_orbits(
    bodies: Annotated[list[str], typer.Argument(metavar="BODY...")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Show bodies' starting orbits: heliocentric states on ICRF axes."""
    from archive.base.selection import Selection
    from archive.reference.bodies import bodies_of
    from archive.reference.orbits import find_orbits

    wanted = Selection.from_mapping({"bodies": bodies}, "BODY").bodies
    with transaction(db) as connection:
        rows = [
            dict(row._mapping) for row in find_orbits(connection, bodies_of(connection, wanted))
        ]
    if json:
        print_json({"orbits": rows})
    else:
        print_table(
            ["", *(row["body"] for row in rows)],
            [[k, *(r[k] for r in rows)] for k in list(rows[0])[1:]],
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
    from archive.reference import stations

    with transaction(db) as connection:
        new = stations.add_station(connection, code, name, east_longitude, latitude, height)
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
    from archive.reference.stations import find_stations

    with transaction(db) as connection:
        rows = find_stations(connection, text)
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
    from archive.reference.biases import load_biases

    with transaction(db) as connection:
        table = load_biases(connection, file, name, order)
    if json:
        print_json({"name": table.name, "nside": table.nside, "catalogues": table.catalogues})
    else:
        print(f"{table.name} has nside {table.nside}, and covers {', '.join(table.catalogues)}.")
