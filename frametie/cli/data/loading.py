"""Commands that bring observations in."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from archive.base.errors import BadFileError, FrametieError
from frametie.cli.common import Db, Json, engine_of, print_json, print_table, transaction

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from archive.ingest.source_reports import Ingested


def _told(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar)


# How to read a file, for `ingest` and `check`.
Format = Annotated[str | None, _told("Default: recognised by content.", "NAME")]
Encoding = Annotated[str | None, _told("A code page, such as cp1251.", "NAME")]
MappingFile = Annotated[Path | None, _told("What a table's columns hold.", "TOML")]
TimeScale = Annotated[str | None, _told("Of a table's times, such as UT.", "SCALE")]
Frame = Annotated[str | None, _told("Of a table's places, such as ICRS.", "NAME")]
RaUnit = Annotated[str | None, _told("Of a table's RA: hours or degrees.", "UNIT")]
DateOrder = Annotated[str | None, _told("Of a table's dates, such as dmy.", "ORDER")]
Sheet = Annotated[str | None, _told("Of a workbook.", "NAME")]


def ingest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Report every problem, and store nothing.")
    ] = False,
    keep_bad: Annotated[
        bool, typer.Option("--keep-bad", help="Load the good lines, and keep the bad for later.")
    ] = False,
    format: Format = None,
    encoding: Encoding = None,
    mapping: MappingFile = None,
    time_scale: TimeScale = None,
    frame: Frame = None,
    ra_unit: RaUnit = None,
    date_order: DateOrder = None,
    station: Annotated[str | None, _told("For a table that names none.", "CODE")] = None,
    body: Annotated[str | None, _told("For a table that names none.", "NAME")] = None,
    sheet: Sheet = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load files of observations. A file with a bad line loads nothing; the others go on."""
    from archive.formats.options import ReadOptions
    from archive.ingest.loading import ingest_file

    options = ReadOptions(
        format, encoding, mapping, time_scale, frame, ra_unit, date_order, station, body, sheet
    )
    loaded: list[dict[str, Any]] = []
    failed: list[dict[str, Any]] = []
    with engine_of(db) as engine:
        for path in files:
            try:
                with _progress_bar(path.name) as progress, engine.begin() as connection:
                    ingested = ingest_file(
                        connection,
                        path,
                        options,
                        keep_bad=keep_bad,
                        dry_run=dry_run,
                        progress=progress,
                    )
            except FrametieError as error:
                failed.append(_report_failure(path, error))
                continue
            loaded.append({"file": str(path), "new": ingested.new, **ingested.as_json()})
            if not json:
                _report_load(path, ingested, keep_bad)
    if json:
        print_json({"dry_run": dry_run, "loaded": loaded, "failed": failed})
    would_fail = dry_run and not keep_bad and any(f["new"] and f["problems"] for f in loaded)
    if failed or would_fail:
        raise typer.Exit(1)


@contextmanager
def _progress_bar(name: str) -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=1)
        # It stops short of the end, to keep spinning while duplicates are sought.
        yield lambda fraction: bar.update(task, completed=min(fraction, 0.99))


def _report_failure(path: Path, error: FrametieError) -> dict[str, Any]:
    print(f"Error: {error}", file=sys.stderr)
    problems = error.problems if isinstance(error, BadFileError) else []
    if problems:
        print("--dry-run lists every bad line; --keep-bad loads the good ones.", file=sys.stderr)
    return {"file": str(path), "error": str(error), "problems": [p._asdict() for p in problems]}


def _report_load(path: Path, ingested: "Ingested", keep_bad: bool) -> None:
    is_trial = ingested.dry_run and ingested.new
    for problem in ingested.problems if is_trial else ():
        print(problem.describe(str(path)))
    print(f"{path}: {ingested.summary}")
    if ingested.problems and not is_trial:
        print(f"`frametie sources {ingested.source_id}` shows the bad lines that are kept.")
    elif ingested.problems and not keep_bad:
        print("As it is, the file would load only with --keep-bad.")


def sources(
    source: Annotated[str | None, typer.Argument(help="An id, or a file's name.")] = None,
    original: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole file, as it was loaded.")
    ] = None,
    bad_lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the kept bad lines, to be mended.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Load those kept lines that now can be.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the files that have been loaded, or show one with its kept bad lines."""
    from archive.db.sources import source_content
    from archive.ingest import source_reports
    from archive.ingest.loading import retry_source

    if source is None and (original or bad_lines or retry):
        raise typer.BadParameter("--original, --bad-lines and --retry need a SOURCE")
    with transaction(db) as connection:
        if source is None:
            _list_sources(source_reports.list_sources(connection), json)
            return
        source_id = _one_source(connection, source)
        recovered = retry_source(connection, source_id) if retry else None
        if bad_lines:
            lines = source_reports.bad_lines(connection, source_id)
            _write_new(bad_lines, (f"{line}\n".encode() for line in lines))
        if original:
            _write_new(original, source_content(connection, source_id))
        stored = source_reports.describe_source(connection, source_id)
    if json:
        about = {"name": stored.name, "options": stored.options, "recovered": recovered}
        print_json(stored.as_json() | about)
        return
    if recovered is not None:
        print(f"Loaded {source_reports.counted(recovered, 'more observation')}.")
    _show_source(stored)


def _one_source(connection: "Connection", name: str) -> int:
    from archive.query.conditions import source_ids

    first, *others = ids = sorted(source_ids(connection, [name]))
    if others:
        raise FrametieError(f"{name!r} names the sources {', '.join(map(str, ids))}; give one id.")
    return first


def _write_new(path: Path, pieces: Iterable[bytes]) -> None:
    """It never overwrites: the file in the way may hold a curator's mending."""
    try:
        with path.open("xb") as file:
            file.writelines(pieces)
    except OSError as error:
        raise FrametieError(f"Cannot write {path}: {error.strerror}.") from None
    print(f"Wrote {path}", file=sys.stderr)


def _show_source(stored: "Ingested") -> None:
    print(f"Source {stored.source_id}, {stored.name}: {stored.contents}")
    for option, value in stored.options.items():
        print(f"  read with --{option.replace('_', '-')} {value}".replace("\n", "\n    "))
    for problem in stored.problems:
        print(problem.describe(stored.name))


def _list_sources(rows: list[dict[str, Any]], json: bool) -> None:
    if json:
        print_json({"sources": rows})
        return
    shown = ("name", "format", "observations", "bad", "loaded_by")
    print_table(
        ["id", "file", "format", "observations", "bad", "loaded by", "on"],
        [
            [str(row["id"]), *(row[key] or None for key in shown), row["loaded_at"].date()]
            for row in rows
        ],
        align="rllrr",
    )
