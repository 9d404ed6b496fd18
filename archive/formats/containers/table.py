"""What every container is read into: named columns, and rows of text."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from archive.base.errors import FrametieError, Problem
from archive.base.limits import LONGEST_LINE
from archive.base.record import Skipped
from archive.base.text import NAME_THE_ENCODING, UNDECODED, quotable

HEADER_WITHIN = 1000  # lines, or rows of a sheet
UNIT_IN_NAME = re.compile(r"(?<!\s)\s*[(\[]([^()\[\]]*)[)\]]$")  # "RA (deg)", "RA [deg]"
# "12,5", "-1,5E-3", "12 34 56,78", "12h34m56,78s", "1975-03-04,875"
DECIMAL_COMMA = re.compile(r"[-+−]?[\d :./hmdT°′'-]*\d[s″\"°]?,\d+([eE][+-]?\d+|[hms°′″'\"Z])?")
FORMULA_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)")

IsHeader = Callable[[list[str]], bool]


class Row(NamedTuple):
    line: int  # of a text file or a sheet; in other containers, the row's number from 1
    cells: dict[str, str]  # every column, by its name as written; "" where there is no value


Rows = Iterator[Row | Problem | Skipped]


class Wanted(NamedTuple):
    """The columns that a batch is to hold as numbers, and those that it is to hold as text."""

    numbers: list[str]
    texts: list[str]


class Batch(NamedTuple):
    """Rows that follow one another, by columns."""

    first_line: int
    columns: dict[str, Any]  # Arrow arrays, null where there is no value
    rows: Callable[[list[int]], Rows]  # those at some places in the batch, as the table has them


Batches = Iterator[Batch | Row | Problem | Skipped]


@dataclass
class Table:
    """`rows` can be read once. It finds its own place in the stream, which is free until then."""

    name: str  # of the file, for messages
    container: str  # csv, xlsx, ecsv, votable, fits or parquet
    columns: list[str]
    rows: Rows
    units: dict[str, str] = field(default_factory=dict)  # by column, where the file gives one
    metadata: dict[str, str] = field(default_factory=dict)  # keywords, PARAMs, INFOs and the like
    comments: list[str] = field(default_factory=list)  # titles and comments, as far as it is read
    warnings: list[str] = field(default_factory=list)  # about its cells, as far as it is read
    # By column: its clock or frame, in the words of a heading; and its description, in prose.
    declared: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    # To be read in place of `rows`, with all that it can in batches. Whoever changes the rows'
    # cells must set it to None.
    batches: Callable[[Wanted], Batches] | None = None

    def __post_init__(self) -> None:
        if twice := [name for name, count in Counter(self.columns).items() if count > 1]:
            raise FrametieError(f"{self.name} has two columns named {twice[0]!r}; rename one.")
        for column in self.columns:
            if unit := UNIT_IN_NAME.search(column):
                self.units.setdefault(column, unit[1].strip())


class NoHeaderError(FrametieError):
    """No row of a file is the header that was sought. `hint` tells of the likeliest one."""

    def __init__(self, name: str, candidates: Sequence[list[str]]) -> None:
        self.columns = max(candidates, key=_words, default=[])
        self.hint = ""
        if _words(self.columns) > 1:
            self.hint = f"Its columns seem to be: {quotable(', '.join(self.columns))[:400]}."
            if any(UNDECODED in column for column in self.columns):
                self.hint += f" They cannot be decoded: {NAME_THE_ENCODING}."
        super().__init__(f"{name} has no header with the columns needed. {self.hint}".strip())


def named(header: list[str]) -> list[str]:
    """A header's names. Empty ones at its end are dropped, and the others go by their place."""
    last = max((place for place, name in enumerate(header, 1) if name), default=0)
    return [name or f"column {place}" for place, name in enumerate(header[:last], 1)]


def row_of(line: int, columns: list[str], cells: Sequence[str]) -> Row | Problem:
    """For containers that have no lines to check. Cells beyond the columns are left out."""
    if sum(map(len, cells)) > LONGEST_LINE:
        return Problem(line, f"the row is longer than {LONGEST_LINE:,} characters")
    if "\0" in "".join(cells):
        return Problem(line, "the row holds a NUL character", quotable(", ".join(cells)))
    return Row(line, dict(zip(columns, cells, strict=False)))


def is_comment(start: str) -> bool:
    """Whether a row that starts so is a comment, and not one whose first formula failed."""
    return start.startswith("#") and not FORMULA_ERROR.match(start)


def keep_comment(comments: list[str], cells: Sequence[str]) -> None:
    """Add a comment from among or below the rows, unless it is a row that was struck out."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    comment = ", ".join(filled).lstrip("# ")
    is_struck_out = len(filled) > 3 and sum(map(str.isdigit, comment)) > len(comment) / 6
    if not is_struck_out and len(comments) < 2 * HEADER_WITHIN:
        comments.append(comment)


def with_point(cell: str) -> str:
    """The cell, with a point for its comma if it is a number, an angle or a time."""
    return cell.replace(",", ".") if "," in cell and DECIMAL_COMMA.fullmatch(cell) else cell


def _words(cells: list[str]) -> int:
    return sum(cell[:1].isalpha() or cell[:1] == UNDECODED for cell in cells)
