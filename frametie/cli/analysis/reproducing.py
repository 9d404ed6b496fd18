"""The command that sets the papers' tables beside ours."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from frametie.cli.common import Db, Json, opened, print_json, print_table

if TYPE_CHECKING:
    from frametie.api.analysis.reproduction import Reproduction, Section


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="batrakov, morando, inertial, crossing or constrained. Default: all."),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write.")] = Path(
        "reproduction.html"
    ),
    in_full: Annotated[
        bool, typer.Option("--all", help="Print every row of all five papers.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Run the papers' methods, and set each published number beside ours.

    It prints how many numbers of each paper agree, disagree and are missing, and then the count
    for each table. Name a paper to see its rows. The page that it writes has them all.
    """
    from frametie.api.analysis.reproduction import LEGEND, check_papers, summary
    from frametie.api.output import writing
    from frametie.cli.analysis.report import print_sentences

    papers = check_papers([] if paper is None else [paper])
    with writing(output) as page, opened(db) as archive:  # a bad path fails before the long work
        report = archive.reproduce(*papers)
        page.write(report.html().encode())

    if json:
        print_json({"page": str(output)} | report.as_object())
    else:
        counts = summary(report.papers)
        print_table(counts.heading, counts.rows, counts.align)
        print()
        print_sentences(LEGEND)
        for each in report.papers:
            _print_paper(each, in_full or paper is not None)
        if not (in_full or paper):
            print("\n`frametie reproduce PAPER` prints a paper's rows, and `--all` all of them.")
    print(f"Wrote {output}, with every table and figure.", file=sys.stderr)


def _print_paper(made: "Reproduction", in_full: bool) -> None:
    from frametie.api.analysis.reproduction import side_by_side, summary_of_sections
    from frametie.cli.analysis.report import print_sentences

    print(f"\n{made.title}\n{'=' * len(made.title)}\n")
    counts = summary_of_sections(made)
    which = [_disagreements(made.paper, section) for section in made.sections]
    rows = [[*row, names] for row, names in zip(counts.rows, which, strict=True)]
    print_table([*counts.heading, "what disagrees"], rows, counts.align)
    for section in made.sections if in_full else ():
        print(f"\n{section.title}")
        if section.note:
            print_sentences(section.note)
        if section.rows:
            table = side_by_side(made.paper, section.rows)
            print_table(table.heading, table.rows, table.align)


def _disagreements(paper: str, section: "Section") -> str:
    """Each quantity once, however many of its cases disagree."""
    from frametie.api.analysis.reproduction import side_by_side

    table = side_by_side(paper, [row for row in section.rows if row.disagrees])
    names = dict.fromkeys(row[table.heading.index("quantity")] for row in table.rows)
    return textwrap.fill(", ".join(names), 40)
