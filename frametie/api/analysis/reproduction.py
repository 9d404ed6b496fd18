"""The report that sets the papers' numbers beside ours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from solver.reproduce.papers import PAPERS, Reproduction, check_paper
from solver.reproduce.report import Row, Section, tally
from solver.reproduce.tables import LEGEND, side_by_side, summary, summary_of_sections

if TYPE_CHECKING:
    from astropy.table import Table

__all__ = [
    "LEGEND",
    "PAPERS",
    "Reproduction",
    "ReproductionReport",
    "Section",
    "check_papers",
    "side_by_side",
    "summary",
    "summary_of_sections",
]

TABLE = {
    **dict.fromkeys(["paper", "section", "case", "quantity", "unit"], str),
    **dict.fromkeys(["published", "published_sigma", "ours", "ours_sigma"], float),
    **{"difference_sigmas": float, "disagrees": bool, "data": str, "run": str},
    "ours_jackknife_sigma": float,
}


@dataclass(frozen=True, repr=False)
class ReproductionReport:
    """Published numbers beside ours.

    Each of `papers` has its key as `paper`, a `title`, the time `made_at`, and `sections`: one for
    each table or equation, with a `title`, a `note`, `rows` and `figures`.
    """

    papers: list[Reproduction]

    @property
    def summary(self) -> dict[str, dict[str, int]]:
        """For each paper, how many of its numbers `agree`, `disagree` and are `missing`."""
        return {each.paper: tally(each.rows) for each in self.papers}

    def table(self) -> Table:
        """One row for each number. What a paper or our data do not give is masked."""
        from astropy.table import MaskedColumn, Table

        rows = [
            _row_values(paper.paper, section.title, row)
            for paper in self.papers
            for section in paper.sections
            for row in section.rows
        ]
        columns = [
            MaskedColumn(
                [kind() if row[i] is None else row[i] for row in rows],
                name,
                [row[i] is None for row in rows],
                dtype=kind,
            )
            for i, (name, kind) in enumerate(TABLE.items())
        ]
        return Table(columns)

    def html(self) -> str:
        """The tables and the figures as one page, which needs no network."""
        from frametie.charts.reproduction_page import reproduction_page

        return reproduction_page(self.papers)

    def as_object(self) -> dict[str, Any]:
        """What `frametie reproduce --json` prints, but for the name of the page."""
        return {"papers": list(map(_paper_object, self.papers))}

    def __repr__(self) -> str:
        return f"<ReproductionReport: {', '.join(p.paper for p in self.papers) or 'no paper'}>"

    def _repr_html_(self) -> str:
        return html_table("The papers", *summary(self.papers)[:2], [LEGEND]) + "".join(
            html_table(
                f"{each.paper}: {section.title}", *side_by_side(each.paper, section.rows)[:2]
            )
            for each in self.papers
            for section in each.sections
            if section.rows
        )


def check_papers(papers: Sequence[str]) -> list[str]:
    """These papers, each once, or all of them if none is named."""
    for paper in papers:
        check_paper(paper)
    return list(dict.fromkeys(papers or PAPERS))


def _row_values(paper: str, section: str, row: Row) -> list[Any]:
    either = row.published or row.ours
    numbers = [
        x for q in (row.published, row.ours) for x in ((q.value, q.sigma) if q else (None, None))
    ]
    about = [paper, section, row.case, row.quantity, either.unit if either else ""]
    return [*about, *numbers, row.sigmas, row.disagrees, row.data, row.run, row.jackknife_sigma]


def _paper_object(made: Reproduction) -> dict[str, Any]:
    sections = [
        {"title": s.title, "note": s.note, "rows": list(map(_row_object, s.rows))}
        for s in made.sections
    ]
    return {
        "paper": made.paper,
        "title": made.title,
        "summary": tally(made.rows),
        "sections": sections,
    }


def _row_object(row: Row) -> dict[str, Any]:
    numbers = {
        name: each and each._asdict()
        for name, each in (("published", row.published), ("ours", row.ours))
    }
    return vars(row) | numbers | {"difference_sigmas": row.sigmas, "disagrees": row.disagrees}
