"""The command that downloads data and loads it."""

from typing import Annotated, Literal

import typer

from frametie.cli.common import Db, Json, engine_of, print_json, status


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
    from archive.base.selection import Selection
    from archive.download.fetch import find_or_fetch, report_missing
    from archive.ingest.loading import ingest_file
    from archive.reference.bodies import resolve
    from archive.reference.orbits import load_orbits
    from solver.runs.demo import NIKOLAEV_BODIES

    written = Selection.from_mapping({"bodies": bodies or NIKOLAEV_BODIES}, "BODY").bodies
    loaded = []
    with engine_of(db) as engine, status() as show:
        with engine.connect() as connection:
            known = resolve(connection, written)
        wanted = [known.get(body, body) for body in written]
        fetched = find_or_fetch(
            wanted if only != "orbits" else (),
            annex=not bodies and only != "orbits",
            orbits=wanted if only == "orbits" or (bodies and not only) else (),
            refresh=refresh,
            progress=lambda what, done, _: show(f"Fetching {what}: {done:,} bytes"),
        )
        for found in fetched.found:
            show(f"Loading {found.path.name}")
            with engine.begin() as connection:
                load = load_orbits if found.is_orbit else ingest_file
                summary = load(connection, found.path).summary
            loaded.append({"what": found.what, "file": str(found.path), "origin": found.origin})
            if not json:
                print(f"{found.path}: {summary}")

    report_missing(fetched.missing)
    if json:
        print_json(
            {"loaded": loaded, "missing": [{"what": m.what, "why": m.why} for m in fetched.missing]}
        )
    if fetched.missing:
        raise typer.Exit(1)
