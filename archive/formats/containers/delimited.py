"""Tables as text: CSV with any common delimiter, and ECSV."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import IO

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.limits import LONGEST_LINE
from archive.base.record import Skipped
from archive.formats.containers import astropy_header
from archive.formats.containers.table import (
    HEADER_WITHIN,
    Batch,
    Batches,
    IsHeader,
    NoHeaderError,
    Row,
    Rows,
    Table,
    Wanted,
    is_comment,
    keep_comment,
    named,
    with_point,
)
from archive.formats.linewise import BLANK, COMMENT, HEADER, TITLE

DELIMITERS = ",;\t|"
EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
POINT_OF_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
LINES_COMPARED = 10_000
BATCH_CHARACTERS = 8_000_000
ECSV_MARK = "# %ECSV"
ECSV_MISSING = ("null", "nan")  # as Gaia's archive and Astropy write them


def read(content: IO[bytes], name: str, is_header: IsHeader, encoding: str | None) -> Table:
    start = list(islice(text.lines(content, encoding), HEADER_WITHIN))
    is_ecsv = bool(start) and start[0].startswith(ECSV_MARK)
    if is_ecsv:  # its YAML takes several lines a column
        start = list(islice(text.lines(content, encoding), 20 * HEADER_WITHIN))
    hint = EXCEL_HINT.fullmatch(start[0]) if start else None
    delimiters = hint[1] if hint else DELIMITERS + " " * is_ecsv
    index, delimiter, header = _find_header(start, delimiters, is_header, name)
    above = start[:index]
    columns = named(header)
    if text.UNDECODED in start[index]:
        cause = f"the header cannot be decoded: {text.NAME_THE_ENCODING}"
        raise FrametieError(f"{name}, line {index + 1}: {cause}.")
    comments = [line.lstrip("#").strip() for line in above if line.strip(DELIMITERS + " ")]
    lines = text.lines(content, encoding)
    body = _Body(lines, index + 1, delimiter, columns, comments if not is_ecsv else [], is_ecsv)
    table = Table(
        name, "ecsv" if is_ecsv else "csv", columns, chain(body.above(), body.rows(lines))
    )
    table.warnings = body.warnings
    table.batches = body.batches if delimiter == "," else None
    if not is_ecsv:
        table.comments = comments
        return table
    yaml = [line[2:] for line in above[1:] if line[:2] == "# "]
    return astropy_header.describe(table, yaml)


def _find_header(
    lines: list[str], delimiters: str, is_header: IsHeader, name: str
) -> tuple[int, str, list[str]]:
    """The header's index, delimiter and cells. One behind a "#" counts if there is no other."""
    plain = [(i, line) for i, line in enumerate(lines) if not line.startswith("#")]
    commented = [(i, line.lstrip("# ")) for i, line in enumerate(lines) if line.startswith("#")]
    candidates = []
    doubtful = None
    for index, line in chain(plain, reversed(commented)):
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            if not line.strip() or len(line) > LONGEST_LINE:
                break
            try:
                cells = _split([line], delimiter)
            except csv.Error:
                continue
            if is_header(cells):
                if _heads_rows(cells, lines[index + 1 :], delimiter):
                    return index, delimiter, cells
                doubtful = doubtful or (index, delimiter, cells)
            candidates.append(cells)
            if len(cells) == 1:  # the rarer delimiters are absent too
                break
    if found := doubtful or _header_with_blanks(lines, is_header):
        return found
    raise NoHeaderError(name, candidates)


def _header_with_blanks(lines: list[str], is_header: IsHeader) -> tuple[int, str, list[str]] | None:
    """As Astropy and NumPy write. Any title has blanks, so every row must have the same width."""
    filled = [(index, line) for index, line in enumerate(lines) if line.strip()]
    first = next((k for k, (_, line) in enumerate(filled) if not line.startswith("#")), 0)
    for place in (first, first - 1) if first else (first,):  # the header may be behind a "#"
        below = [line for _, line in filled[place + 1 : place + 21] if not line.startswith("#")]
        if not below or max(map(len, lines)) > LONGEST_LINE:
            continue
        index, line = filled[place]
        with suppress(csv.Error):
            cells = _split([line.strip("# ")], " ")
            if {len(_split([row.strip()], " ")) for row in below} == {len(cells)}:
                return (index, " ", cells) if is_header(cells) else None
    return None


def _heads_rows(header: list[str], below: list[str], delimiter: str) -> bool:
    """A title such as "RA in hours, Dec in degrees" has a header's words, but not its width."""
    rows = (line for line in below if line.strip(DELIMITERS + " ") and not line.startswith("#"))
    widths = [line.rstrip(delimiter).count(delimiter) + 1 for line in islice(rows, 5)]
    return len(header) > 3 or min(widths, default=0) <= len(header)


def _split(lines: Iterable[str], delimiter: str) -> list[str]:
    """The cells of the first row, which takes further lines only while a quote is open."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader)]


@dataclass
class _Body:
    """A file's lines, from its start, once its header has been found."""

    lines: Iterator[str]
    number: int  # of the header, and then of the last line that was read
    delimiter: str
    columns: list[str]
    comments: list[str]  # those among the rows join it
    is_ecsv: bool
    warnings: list[str] = field(default_factory=list)
    decimal_comma: str | None = None  # the first number that has one
    grouped: str | None = None  # the first that may have a point between its thousands

    def above(self) -> Iterator[Skipped]:
        for line in islice(self.lines, self.number - 1):
            is_blank = not line.strip(DELIMITERS + " ")
            yield BLANK if is_blank else COMMENT if line.startswith("#") else TITLE
        next(self.lines)
        yield HEADER

    def rows(self, lines: Iterator[str]) -> Rows:
        """Those that begin in these lines. An open quote goes on into the rest of the file."""
        rows = self._rows(lines)
        return _without_nulls(rows) if self.is_ecsv else rows

    def batches(self, wanted: Wanted) -> Batches:
        from archive.formats.containers.batches import of_csv

        yield from self.above()
        for chunk in text.in_chunks(self.lines, BATCH_CHARACTERS):
            if (found := of_csv(chunk, self.columns, wanted)) is None:
                yield from self.rows(iter(chunk))
            else:
                yield Batch(self.number + 1, found, partial(self._some, self.number, chunk))
                self.number += len(chunk)

    def _some(self, before: int, chunk: list[str], places: list[int]) -> Rows:
        for place in places:
            yield from replace(self, number=before + place).rows(iter([chunk[place]]))

    def _compare_marks(self, cells: list[str]) -> None:
        """Those who write 12,5 may write 1.200 for twelve hundred."""
        if self.delimiter == "," or self.warnings or self.number > LINES_COMPARED:
            return
        commas = (cell for cell in cells if with_point(cell) != cell)
        self.decimal_comma = self.decimal_comma or next(commas, None)
        self.grouped = self.grouped or next(filter(POINT_OF_THOUSANDS.fullmatch, cells), None)
        if self.decimal_comma and self.grouped:
            self.warnings.append(
                f"The file has decimal commas, as in {self.decimal_comma!r}, but the point in "
                f"{self.grouped!r} was read as a decimal one too. If it parts thousands, remove it."
            )

    def _rows(self, lines: Iterator[str]) -> Rows:
        delimiter, columns, comments = self.delimiter, self.columns, self.comments
        for line in lines:
            number = self.number = self.number + 1
            if is_comment(line):
                keep_comment(comments, line.split(delimiter))
                yield COMMENT
            elif '"' not in line and delimiter != " ":
                cells = [cell.strip() for cell in line.split(delimiter)]
                self._compare_marks(cells)
                yield _row(number, line, cells, delimiter, columns)
            else:
                taken: list[str] = []
                onwards = chain([line.rstrip(" ")], lines, self.lines)
                try:
                    cells = _split(_noting(onwards, taken), delimiter)
                except csv.Error:
                    cause = "a quote is not closed, or text follows the one that closes it"
                    yield Problem(number, cause, text.quotable(line), len(taken))
                else:
                    if is_comment(cells[0]):
                        keep_comment(comments, cells)
                    self._compare_marks(cells)
                    yield _row(number, " ".join(taken), cells, delimiter, columns)
                    if len(taken) > 1:
                        yield Skipped("continued", len(taken) - 1)
                self.number += len(taken) - 1


def _noting(lines: Iterable[str], taken: list[str]) -> Iterator[str]:
    """It stops at the longest row, so a quote left open cannot take in the whole file."""
    length = 0
    for line in lines:
        taken.append(line)
        yield line + "\n"
        if (length := length + len(line) + 1) > LONGEST_LINE:
            return


def _row(
    number: int, line: str, cells: list[str], delimiter: str, columns: list[str]
) -> Row | Problem | Skipped:
    width = len(columns)
    if not any(cells):
        return BLANK
    if is_comment(cells[0]):  # a spreadsheet quotes a comment that holds the delimiter
        return COMMENT
    if cells[:width] == columns or (cells[0][:2] == "--" and not "".join(cells).strip("-")):
        return HEADER  # of a file joined to this one, or the rule under it
    if delimiter == "\t":  # trimming a line's trailing blanks takes its last tabs too
        cells += [""] * (width - len(cells))
    try:
        text.check_line(line.replace("\t", " "))
        if len(cells) < width or any(cells[width:]):
            advice = "; if it is a remark, begin it with #" * (len(cells) <= width / 2)
            raise ValueError(f"the row has {len(cells)} cells, and the header has {width}{advice}")
    except ValueError as cause:
        return Problem(number, str(cause), text.quotable(line))
    if delimiter != ",":
        cells = [with_point(cell) for cell in cells] if "," in line else cells
    elif '"' in line:  # here "1,234" may be either, so it is left to be refused as a number
        cells = [cell if THOUSANDS.fullmatch(cell) else with_point(cell) for cell in cells]
    return Row(number, dict(zip(columns, cells, strict=False)))


def _without_nulls(rows: Rows) -> Rows:
    for row in rows:
        if isinstance(row, Row):
            row.cells.update({key: "" for key, cell in row.cells.items() if cell in ECSV_MISSING})
        yield row
