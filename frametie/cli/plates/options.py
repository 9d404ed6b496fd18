"""What the commands for plates share: the options that choose a series, and how cells look."""

from typing import Annotated, Any

import typer

from frametie.cli.selection import OPTIONS, listed

Plates = Annotated[
    list[str] | None,
    typer.Argument(metavar="[ARCHIVE[/NUMBER]]...", help="Archives or plates. Default: all."),
]
Plate = Annotated[str, typer.Argument(metavar="ARCHIVE/NUMBER")]
Exposure = Annotated[int | None, typer.Option(help="If the plate has several.", metavar="N")]
Bodies: Any = OPTIONS["bodies"]
Stations: Any = OPTIONS["stations"]
Since: Any = OPTIONS["since"]
Until: Any = OPTIONS["until"]


def text(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar)


def series(
    plates: list[str] | None,
    bodies: list[str] | None,
    stations: list[str] | None,
    since: str | None,
    until: str | None,
) -> dict[str, Any]:
    """The keywords that choose a series of exposures in the API."""
    given = {"plates": plates or [], "bodies": listed(bodies), "stations": listed(stations)}
    return {key: value for key, value in given.items() if value} | {"since": since, "until": until}


def fixed(value: float | None, decimals: int) -> str | None:
    return None if value is None else f"{value:z.{decimals}f}"
