"""The command that sets the papers' tables beside ours."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.analysis.reproduction import Reproduction


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="batrakov, morando, inertial, crossing or constrained. Default: all."),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write.")] = Path(
        "reproduction.html"
    ),
    db: Db = None,
    json: Json = False,
) -> None:
    """Run the papers' methods, and print and write each published number beside ours."""
    from frametie.api.analysis.reproduction import LEGEND, check_papers
    from frametie.api.output import writing

    papers = check_papers([] if paper is None else [paper])
    with writing(output) as page, opened(db) as archive:  # a bad path fails before the long work
        report = archive.reproduce(*papers)
        page.write(report.html().encode())

    if json:
        print_json({"page": str(output)} | report.as_object())
    else:
        for each in report.papers:
            _print_paper(each)
        print(f"\n{LEGEND}")
    print(f"Wrote {output}, with the figures.", file=sys.stderr)


def _print_paper(made: "Reproduction") -> None:
    from frametie.api.analysis.reproduction import COLUMNS

    print(f"\n{made.title}\n{'=' * len(made.title)}")
    for section in made.sections:
        print(f"\n{section.title}\n{section.note}".rstrip())
        if section.rows:
            print_table(COLUMNS, [row.cells for row in section.rows], align="lllrrr")
