"""Commands for sheets of plates."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from frametie.cli.common import Db, Json, opened, print_json
from frametie.cli.data.loading import Encoding, Sheet
from frametie.cli.plates.options import text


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


def add(
    file: Path,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Report every problem, and store nothing.")
    ] = False,
    replace: Annotated[
        str | None, text("Let plates that differ replace the stored ones.", "REASON")
    ] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a sheet of plates. With any problem, nothing is loaded."""
    from frametie.api.plates.sheets import AddedPlates, BadFileError

    try:
        with opened(db) as archive:
            added = archive.plates.add(
                file, dry_run=dry_run, replace=replace, encoding=encoding, sheet=sheet
            )
    except BadFileError as error:
        added = AddedPlates(dry_run, problems=error.problems)
    for problem in added.problems:
        print(problem.describe(str(file)), file=sys.stderr)
    if json:
        print_json(added.as_object())
    elif added.problems:
        print(f"Nothing was loaded from {file}.", file=sys.stderr)
    else:
        print(f"{file}: {added.summary}")
    if added.problems:
        raise typer.Exit(1)
