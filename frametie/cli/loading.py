"""Commands that bring observations in."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from archive.errors import FrametieError
from frametie.cli.common import Db, Json, engine_of, print_json, print_table, status, transaction


def fetch(
    bodies: Annotated[
        list[int] | None, typer.Argument(min=1, help="Minor planets, by number.")
    ] = None,
    json: Json = False,
) -> None:
    """Download observations: these bodies' from the MPC, or else all that the demo uses."""
    from archive.fetch import find_or_fetch
    from solver.runs.demo import NIKOLAEV_BODIES, report_missing

    with status() as show:
        fetched = find_or_fetch(
            bodies or NIKOLAEV_BODIES,
            annex=not bodies,
            progress=lambda what, done, _: show(f"Fetching {what}: {done:,} bytes"),
        )
    report_missing(fetched.missing)
    found = [{"what": f.what, "path": str(f.path), "origin": f.origin} for f in fetched.found]
    if json:
        print_json(
            {"found": found, "missing": [{"what": m.what, "why": m.why} for m in fetched.missing]}
        )
    elif found:
        print_table(["what", "file", "from"], [list(each.values()) for each in found])
    if fetched.missing:
        raise typer.Exit(1)


def ingest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    format: Annotated[str | None, typer.Option(help="Default: recognised by content.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1251.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load files of observations. A file with a bad line loads nothing; the others go on."""
    from archive.formats.registry import ReadOptions
    from archive.ingest import ingest_file

    loaded, failed = [], []
    with engine_of(db) as engine:
        for path in files:
            try:
                with status() as show, engine.begin() as connection:
                    show(f"Loading {path}")
                    ingested = ingest_file(connection, path, ReadOptions(format, encoding))
            except FrametieError as error:
                print(f"Error: {error}", file=sys.stderr)
                failed.append({"file": str(path), "error": str(error)})
                continue
            counts = {what: count._asdict() for what, count in ingested.counts.items()}
            about = {"source": ingested.source_id, "format": ingested.format, "new": ingested.new}
            loaded.append({"file": str(path), **about, "counts": counts})
            if not json:
                print(f"{path}: {ingested.summary}")
    if json:
        print_json({"loaded": loaded, "failed": failed})
    if failed:
        raise typer.Exit(1)


def sources(db: Db = None, json: Json = False) -> None:
    """List the files that have been loaded."""
    from archive.ingest import list_sources

    with transaction(db) as connection:
        rows = list_sources(connection)
    if json:
        print_json({"sources": rows})
        return
    print_table(
        ["id", "file", "format", "observations", "loaded by", "on"],
        [
            [
                str(r["id"]),
                r["name"],
                r["format"],
                r["observations"],
                r["loaded_by"],
                r["loaded_at"].date(),
            ]
            for r in rows
        ],
        align="rllr",
    )
