"""Commands that bring observations in."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie import FrametieError
from frametie.cli.common import Db, Json, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.data.loading import Ingested
    from frametie.api.data.sources import Reread, Source


def _told(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar)


# How to read a file, for `ingest` and `check`.
Format = Annotated[str | None, _told("Default: recognised by content.", "NAME")]
Encoding = Annotated[str | None, _told("A code page, such as cp1251.", "NAME")]
MappingFile = Annotated[Path | None, _told("What a table's columns hold.", "TOML")]
TimeScale = Annotated[str | None, _told("Of a table's times, such as UT, TT or UT+3.", "SCALE")]
Frame = Annotated[str | None, _told("Of a table's places, such as ICRS.", "NAME")]
RaUnit = Annotated[str | None, _told("Of a table's RA: hours or degrees.", "UNIT")]
DateOrder = Annotated[str | None, _told("Of a table's dates, such as dmy.", "ORDER")]
Sheet = Annotated[str | None, _told("Of a workbook.", "NAME")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="KEY=NAME",
        help="What a table's column holds, such as ra=Alpha. May be repeated.",
    ),
]
Ignore = Annotated[
    list[str] | None, _told("A table's column to leave out. May be repeated.", "NAME")
]
Day = Annotated[
    str | None,
    _told("How a table's dates count: civil, evening, astronomical or greenwich.", "DAY"),
]
Duration = Annotated[
    float | None, _told("Of each exposure, if the times are its start or end.", "SECONDS")
]
Station = Annotated[str | None, _told("For a table that names none.", "CODE")]
Body = Annotated[str | None, _told("For a table that names none.", "NAME")]

READING_FLAGS = (
    "format", "encoding", "mapping", "time_scale", "frame", "ra_unit", "date_order", "station",
    "body", "sheet", "ignore", "day", "duration_s",
)  # fmt: skip


def reading_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that say how to read a file, as the API takes them."""
    options = {name: arguments.get(name) for name in READING_FLAGS}
    if any("=" not in each for each in arguments["column"] or ()):
        raise typer.BadParameter("--column takes KEY=NAME, such as ra=Alpha")
    options["columns"] = dict(each.split("=", 1) for each in arguments["column"] or ())
    return {name: value for name, value in options.items() if value not in (None, [], {})}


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
    station: Station = None,
    body: Body = None,
    sheet: Sheet = None,
    column: Columns = None,
    ignore: Ignore = None,
    day: Day = None,
    duration_s: Duration = None,
    screen: Annotated[
        bool, typer.Option(help="Compare a table of your own with the known orbits.")
    ] = True,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load files of observations. A file with a bad line loads nothing; the others go on."""
    options = reading_options(locals()) | {"screen": screen}
    loaded: list[dict[str, Any]] = []
    failed: list[dict[str, Any]] = []
    with opened(db) as archive:
        for path in files:
            try:
                ingested = archive.load(path, dry_run=dry_run, keep_bad=keep_bad, **options)
            except FrametieError as error:
                failed.append(_report_failure(path, error))
                continue
            loaded.append({"file": str(path), "new": ingested.new, **ingested.as_object()})
            if not json:
                _report_load(path, ingested, keep_bad)
            for warning in ingested.warnings:
                print(f"Warning: {path}: {warning}", file=sys.stderr)
    if json:
        print_json({"dry_run": dry_run, "loaded": loaded, "failed": failed})
    would_fail = dry_run and not keep_bad and any(f["new"] and f["problems"] for f in loaded)
    if failed or would_fail:
        raise typer.Exit(1)


def _report_failure(path: Path, error: FrametieError) -> dict[str, Any]:
    from frametie.api.data.loading import BadFileError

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
    if ingested.account and ingested.account.rows:
        print(ingested.account)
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
        bool,
        typer.Option(
            "--retry", help="Load those kept lines that now can be, and any skipped radar."
        ),
    ] = False,
    supersede: Annotated[
        bool,
        typer.Option("--supersede", help="Replace its observations by today's reading of it."),
    ] = False,
    reason: Annotated[str | None, _told("Why it is superseded, for the history.", "TEXT")] = None,
    keep_bad: Annotated[
        bool, typer.Option("--keep-bad", help="In superseding, withdraw what is now refused.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what superseding would change.")
    ] = False,
    format: Format = None,
    encoding: Encoding = None,
    mapping: MappingFile = None,
    time_scale: TimeScale = None,
    frame: Frame = None,
    ra_unit: RaUnit = None,
    date_order: DateOrder = None,
    station: Station = None,
    body: Body = None,
    column: Columns = None,
    ignore: Ignore = None,
    day: Day = None,
    duration_s: Duration = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the files that have been loaded, or show one with its kept bad lines.

    With --supersede, the reading options are added to those that the source was loaded with.
    """
    options = reading_options(locals()) | ({"reason": reason} if reason else {})
    from frametie.api.data.loading import counted

    if source is None and (original or bad_lines or retry or supersede):
        raise typer.BadParameter("--original, --bad-lines, --retry and --supersede need a SOURCE")
    if not supersede and (options or keep_bad or dry_run):
        raise typer.BadParameter("the options for reading a file again need --supersede")
    with opened(db) as archive:
        if source is None:
            _list_sources(archive.sources.list(), json)
            return
        if supersede:
            changed = archive.sources.supersede(
                source, keep_bad=keep_bad, dry_run=dry_run, **options
            )
            _report_superseding(changed, dry_run, json)
            return
        recovered = archive.sources.retry(source) if retry else None
        if bad_lines:
            archive.sources.write_bad_lines(source, bad_lines)
            print(f"Wrote {bad_lines}", file=sys.stderr)
        if original:
            archive.sources.write_original(source, original)
            print(f"Wrote {original}", file=sys.stderr)
        stored = archive.sources.get(source)
    if json:
        about = {"name": stored.name, "options": stored.options, "recovered": recovered}
        print_json(stored.as_object() | about)
        return
    if recovered is not None:
        print(f"Loaded {counted(recovered, 'more observation')}.")
    _show_source(stored)


def show_reread(found: "Reread") -> None:
    print(f"Source {found.source_id} ({found.name}) {found.summary.rstrip('.')}.")
    for example in found.examples:
        print(f"  {example}")
    if found.remedy:
        print(f"  To mend it: {found.remedy}")


def _report_superseding(changed: "Reread", dry_run: bool, json: bool) -> None:
    if json:
        print_json({"dry_run": dry_run, **changed.as_object()})
        return
    show_reread(changed)
    if dry_run:
        print("Dry run, nothing stored.")
    elif changed.observations > changed.corrected:
        print("Superseded. The old rows stay in the history, and earlier runs keep them.")
    if changed.corrected:
        print("Rows that a curator has corrected stay as they are; `frametie check` screens them.")


def _show_source(stored: "Ingested") -> None:
    print(f"Source {stored.source_id}, {stored.name}: {stored.contents}")
    for option, value in stored.options.items():
        values = [f"{k}={v}" for k, v in value.items()] if option == "columns" else value
        flag = "column" if option == "columns" else option.replace("_", "-")
        for each in values if isinstance(values, list) else [values]:
            print(f"  read with --{flag} {each}".replace("\n", "\n    "))
    for problem in stored.problems:
        print(problem.describe(stored.name))


def _list_sources(found: list["Source"], json: bool) -> None:
    if json:
        print_json({"sources": [each.as_object() for each in found]})
        return
    print_table(
        ["id", "file", "format", "observations", "bad", "loaded by", "on"],
        [
            [
                *(str(each.id), each.name, each.format, each.observations or None),
                *(each.bad or None, each.loaded_by, each.loaded_at.date()),
            ]
            for each in found
        ],
        align="rllrr",
    )
