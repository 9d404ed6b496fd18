"""The command that sets the papers' tables beside ours."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from frametie.cli.common import Db, Json, engine_of, output_stream, print_json, print_table, status

if TYPE_CHECKING:
    from solver.reproduce.papers import Reproduction
    from solver.reproduce.report import Row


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
    from frametie.charts.reproduction_page import reproduction_page
    from solver.reproduce import papers
    from solver.reproduce.report import LEGEND
    from solver.runs.demo import load_papers_data

    if paper is not None:
        papers.check_paper(paper)
    with output_stream(output) as page, engine_of(db) as engine, status() as show:
        if paper not in papers.SIMULATED_PAPERS:
            load_papers_data(engine, show)
        made = [
            papers.reproduce(engine, each, show) for each in ([paper] if paper else papers.PAPERS)
        ]
        page.write(reproduction_page(made).encode())

    if json:
        print_json({"page": str(output), "papers": list(map(_paper_object, made))})
    else:
        for each in made:
            _print_paper(each)
        print(f"\n{LEGEND}")
    print(f"Wrote {output}, with the figures.", file=sys.stderr)


def _print_paper(made: "Reproduction") -> None:
    from solver.reproduce.report import COLUMNS

    print(f"\n{made.title}\n{'=' * len(made.title)}")
    for section in made.sections:
        print(f"\n{section.title}\n{section.note}".rstrip())
        if section.rows:
            print_table(COLUMNS, [row.cells for row in section.rows], align="lllrrr")


def _paper_object(made: "Reproduction") -> dict[str, Any]:
    sections = [
        {"title": s.title, "note": s.note, "rows": list(map(_row_object, s.rows))}
        for s in made.sections
    ]
    return {"paper": made.paper, "title": made.title, "sections": sections}


def _row_object(row: "Row") -> dict[str, Any]:
    numbers = {
        name: each and each._asdict()
        for name, each in (("published", row.published), ("ours", row.ours))
    }
    return vars(row) | numbers | {"difference_sigmas": row.sigmas, "disagrees": row.disagrees}
