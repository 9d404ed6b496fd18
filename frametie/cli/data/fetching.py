"""The command that downloads data and loads it."""

import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from frametie.cli.common import Db, Json, opened, print_json

Kind = StrEnum("Kind", "observations orbits gaia radar annex stations mpcorb")


def fetch(
    bodies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[BODY]...", help="Numbers, names or provisional designations."),
    ] = None,
    sample: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Everything for a list of bodies: hipparcos (48), nikolaev (12), radar (4), or a "
            "file with one on each line.",
        ),
    ] = None,
    all: Annotated[
        bool, typer.Option("--all", help="Also Gaia's transits and radar astrometry.")
    ] = False,
    only: Annotated[
        list[Kind] | None,
        typer.Option(
            help="Get only this kind of data; may be repeated. stations is the MPC's list of "
            "observatories, and mpcorb its orbits of all minor planets."
        ),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Pass over local and cached files.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Get bodies' observations from the MPC and their orbits from JPL, and load what is new.

    With no body and no sample, it gets the demo's data. It exits with 1 if anything is missing,
    having loaded the rest; run it again to go on.
    """
    kinds: Any = [kind.value for kind in only] if only else None
    with opened(db) as archive:
        fetched = archive.fetch(bodies or None, sample=sample, all=all, only=kinds, refresh=refresh)
    if json:
        print_json(fetched.as_object())
    else:
        for each in fetched.loaded:
            print(f"{each.file}: {each.summary}")
    if fetched.missing:
        from frametie.api.wording import name_some

        names = name_some([each.what for each in fetched.missing])
        print(f"Still missing: {names}. The same command goes on from here.", file=sys.stderr)
        raise typer.Exit(1)
