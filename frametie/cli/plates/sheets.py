"""Commands for sheets of plates."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from frametie.cli.common import Db, Json, opened, print_json
from frametie.cli.data.loading import Encoding, Sheet
from frametie.cli.plates.options import text

PROBLEMS_SHOWN = 100


def template(
    folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path(),
    example: Annotated[
        bool, typer.Option("--example", help="Simulated plates, and a catalogue of their stars.")
    ] = False,
    json: Json = False,
) -> None:
    """Write an empty sheet to fill in a spreadsheet, or an example."""
    from frametie.api.plates.sheets import Sheets

    paths = Sheets.template(folder, example=example)
    if json:
        print_json({"files": [str(path) for path in paths]})
        return
    print("\n".join(f"Wrote {path}" for path in paths))
    if example:
        print(
            f"Try:\n  frametie catalogues add example-stars {paths[1]} --mapping {paths[2]}\n"
            f"  frametie plates add {paths[0]}\n"
            "  frametie plates reduce simulated-example --catalogue example-stars"
        )


def _pairs(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{help} May be repeated.")


def add(
    file: Annotated[Path, typer.Argument(help="A logbook, or a sheet of measurements.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say how it is read and what is wrong; store nothing.")
    ] = False,
    replace: Annotated[
        str | None, text("Let plates that differ replace the stored ones.", "REASON")
    ] = None,
    keep_bad: Annotated[
        bool, typer.Option("--keep-bad", help="Load the plates that have no problem.")
    ] = False,
    mapping: Annotated[
        Path | None, typer.Option(metavar="TOML", help="A file that says how to read the logbook.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _pairs(
            "--column", "KEY=HEADING", "Which heading holds one of our columns, as in plate=Nr."
        ),
    ] = None,
    value: Annotated[
        list[str] | None,
        _pairs("--value", "KEY=VALUE", "A value for every row that has none, as in station=089."),
    ] = None,
    unit: Annotated[
        list[str] | None,
        _pairs("--unit", "KEY=UNIT", "The unit that a column is in, as in duration_s=min."),
    ] = None,
    ignore: Annotated[
        list[str] | None, _pairs("--ignore", "HEADING", "A column that is only to be kept as text.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="For dates such as 04.03.1912.")
    ] = None,
    companion: Annotated[
        Path | None,
        typer.Option(
            "--companion",
            metavar="FILE",
            help="APPLAUSE's table `plate`, or the WFPDB's `archives`.",
        ),
    ] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a logbook or a sheet of measured plates. With any problem, nothing is loaded."""
    from frametie.api.plates.sheets import AddedPlates, BadFileError, by_key

    typed = {"columns": column, "values": value, "units": unit}
    told: dict[str, Any] = {key: by_key(pairs or ()) for key, pairs in typed.items()}
    try:
        with opened(db) as archive:
            added = archive.plates.add(
                file,
                dry_run=dry_run,
                replace=replace,
                encoding=encoding,
                sheet=sheet,
                mapping=mapping,
                ignore=ignore or (),
                date_order=date_order,
                companion=companion,
                keep_bad=keep_bad,
                **told,
            )
    except BadFileError as error:
        if error.file != str(file):
            raise
        added = AddedPlates(dry_run, problems=error.problems)
    for problem in added.problems[: None if json or dry_run else PROBLEMS_SHOWN]:
        print(problem.describe(str(file)), file=sys.stderr)
    if not (json or dry_run) and len(added.problems) > PROBLEMS_SHOWN:
        print(f"Of {len(added.problems):,} problems, --dry-run lists all.", file=sys.stderr)
    for warning in added.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    is_refused = bool(added.problems) and not keep_bad
    if json:
        print_json(added.as_object())
    elif is_refused:
        print(f"Nothing was loaded from {file}.", file=sys.stderr)
    else:
        print(f"{file}: {added.summary}")
    if added.account and not json:
        if dry_run:
            print(f"Its columns are read so:\n{added.account}")
        elif kept := added.account.unused_columns:
            print(f"Kept as details: {', '.join(kept)}.")
    if is_refused:
        raise typer.Exit(1)
