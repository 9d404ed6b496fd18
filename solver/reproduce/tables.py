"""A paper's numbers beside ours as a reader sees them: with symbols, names and its own digits."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from archive.base.units import Quantity
from solver.reproduce.papers import Reproduction
from solver.reproduce.report import DISAGREEMENT_SHARE, DISAGREEMENT_SIGMAS, OUTCOMES, Row, tally
from solver.results.symbols import body_label, symbol
from solver.results.wording import in_sigmas, quantity, resampled
from solver.runs.products.digits import Written, packaged_values

LEGEND = (
    f"A number of ours disagrees with the paper's if they differ by more than "
    f"{DISAGREEMENT_SIGMAS:g}σ of the two errors combined or, without errors, by more than "
    f"{DISAGREEMENT_SHARE:.0%}. It is missing if the observations are not at hand. Our formal "
    "errors are the ones that count, because the papers' are formal too. The column “data” says "
    "whether we had the paper's observations, a part of them, or simulated ones."
)
# How the names of each paper's packaged files begin.
FILES = {
    "batrakov": ("batrakov", "folkner"),
    "morando": ("morando",),
    "inertial": ("hestroffer-inertial",),
    "crossing": ("crossing",),
    "constrained": ("hestroffer-viateau",),
}
NAMES = {
    **{"1": "Ceres", "2": "Pallas", "3": "Juno", "4": "Vesta", "6": "Hebe", "7": "Iris"},
    **{"11": "Parthenope", "18": "Melpomene", "39": "Laetitia", "40": "Harmonia"},
    **{"532": "Herculina", "704": "Interamnia"},
}
LAWS = {
    "none": "uncorrected",
    "lambert": "Lambert",
    "lommel_seeliger": "Lommel–Seeliger",
    "buratti_veverka": "Buratti–Veverka",
}
OF_A_LAW = re.compile(rf"(sigma|k|c)_({'|'.join(LAWS)})")
NUMBERS = ("published", "ours", "jackknife", "difference")
FORMAL = "ours ± formal"
HEADING = ("case", "quantity", "unit", *NUMBERS, "data", "")


class TextTable(NamedTuple):
    heading: list[str]
    rows: list[list[str]]
    marked: list[int]  # the places of the rows that disagree

    @property
    def align(self) -> str:
        """An "l" or an "r" for each column."""
        right = (*NUMBERS, FORMAL, *OUTCOMES)
        return "".join("r" if each in right else "l" for each in self.heading)


def summary(papers: Iterable[Reproduction]) -> TextTable:
    """How many of each paper's numbers agree, disagree and are missing."""
    rows = [[each.paper, *_counts(each.rows), each.title] for each in papers]
    return TextTable(["paper", *OUTCOMES, "title"], rows, [])


def summary_of_sections(made: Reproduction) -> TextTable:
    """The same for each table and equation of one paper."""
    rows = [[each.title, *_counts(each.rows)] for each in made.sections]
    marked = [i for i, each in enumerate(made.sections) if tally(each.rows)["disagree"]]
    return TextTable(["table or equation", *OUTCOMES], rows, marked)


def side_by_side(paper: str, rows: Sequence[Row]) -> TextTable:
    """Each published number beside ours. A column that is empty throughout is left out."""
    written = packaged_values(*FILES[paper])
    cells = [_cells(row, written) for row in rows]
    kept = [i for i in range(len(HEADING)) if any(line[i] for line in cells)]
    is_formal = any(row.run and row.ours and row.ours.sigma for row in rows)
    return TextTable(
        [FORMAL if is_formal and HEADING[i] == "ours" else HEADING[i] for i in kept],
        [[line[i] for i in kept] for line in cells],
        [i for i, row in enumerate(rows) if row.disagrees],
    )


def _counts(rows: Iterable[Row]) -> list[str]:
    return [str(count) for count in tally(rows).values()]


def _cells(row: Row, written: Written) -> list[str]:
    either, has_error = row.published or row.ours, row.ours and row.ours.sigma
    return [
        re.sub(r"^\((\d+)\)$", lambda number: body_label(number[1], NAMES), row.case),
        re.sub(r"\w+_\w+", lambda name: _symbol(name[0]), row.quantity),
        either.unit if either else "",
        _as_printed(row.published, written),
        quantity(row.ours),
        resampled(row.jackknife_sigma, row.ours, "") if row.ours and has_error else "",
        in_sigmas(row.sigmas),
        row.data,
        "disagrees" * row.disagrees,
    ]


def _symbol(name: str) -> str:
    if match := OF_A_LAW.fullmatch(name):
        return f"{match[1].replace('sigma', 'σ')}, {LAWS[match[2]]}"
    return symbol(name, NAMES)


def _as_printed(given: Quantity | None, written: Written) -> str:
    """A count, such as that of the equations, has no digits to keep."""
    is_count = given and not (given.unit or given.sigma) and given.value >= 10
    return quantity(given, None if is_count else written)
