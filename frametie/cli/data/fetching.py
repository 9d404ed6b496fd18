"""The command that downloads data and loads it."""

from typing import Annotated, Literal

import typer

from frametie.cli.common import Db, Json, opened, print_json


def fetch(
    bodies: Annotated[
        list[str] | None, typer.Argument(metavar="[BODY]...", help="Default: the demo's data.")
    ] = None,
    only: Annotated[Literal["observations", "orbits"] | None, typer.Option()] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Pass over local and cached files.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Get bodies' observations from the MPC and their orbits from JPL, and load them."""
    with opened(db) as archive:
        fetched = archive.fetch(bodies or None, only=only, refresh=refresh)
    if json:
        print_json(fetched.as_object())
    else:
        for each in fetched.loaded:
            print(f"{each.file}: {each.summary}")
    if fetched.missing:
        raise typer.Exit(1)
