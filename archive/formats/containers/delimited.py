"""Tables as text: CSV with any common delimiter, and ECSV."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.limits import LONGEST_LINE
from archive.base.record import Skipped
from archive.formats.containers import astropy_header
from archive.formats.containers.table import (
    HEADER_WITHIN,
    IsHeader,
    NoHeaderError,
    Row,
    Rows,
    Table,
    is_comment,
    named,
    with_point,
)
from archive.formats.linewise import BLANK, COMMENT, HEADER, TITLE

DELIMITERS = ",;\t|"
EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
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
    rows = _rows(text.lines(content, encoding), index, delimiter, columns, comments)
    if not is_ecsv:
        return Table(name, "csv", columns, rows, comments=comments)
    yaml = [line[2:] for line in above[1:] if line[:2] == "# "]
    return astropy_header.describe(Table(name, "ecsv", columns, _without_nulls(rows)), yaml)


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
    if doubtful:
        return doubtful
    raise NoHeaderError(name, candidates)


def _heads_rows(header: list[str], below: list[str], delimiter: str) -> bool:
    """A title such as "RA in hours, Dec in degrees" has a header's words, but not its width."""
    rows = (line for line in below if line.strip(DELIMITERS + " ") and not line.startswith("#"))
    widths = [line.rstrip(delimiter).count(delimiter) + 1 for line in islice(rows, 5)]
    return len(header) > 3 or min(widths, default=0) <= len(header)


def _split(lines: Iterable[str], delimiter: str) -> list[str]:
    """The cells of the first row, which takes further lines only while a quote is open."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader)]


def _rows(
    lines: Iterator[str], header_index: int, delimiter: str, columns: list[str], comments: list[str]
) -> Rows:
    """Comments among the rows join `comments`, unless they are rows that were struck out."""
    for line in islice(lines, header_index):
        is_blank = not line.strip(DELIMITERS + " ")
        yield BLANK if is_blank else COMMENT if line.startswith("#") else TITLE
    next(lines)
    yield HEADER
    number = header_index + 1
    for line in lines:
        number += 1
        if is_comment(line):
            if len(comments) < HEADER_WITHIN and line.rstrip(delimiter).count(delimiter) < 3:
                comments.append(line.lstrip("#").strip())
            yield COMMENT
        elif '"' not in line and delimiter != " ":
            cells = [cell.strip() for cell in line.split(delimiter)]
            yield _row(number, line, cells, delimiter, columns)
        else:
            taken: list[str] = []
            try:
                cells = _split(_noting(chain([line.rstrip(" ")], lines), taken), delimiter)
            except csv.Error:
                cause = "a quote is not closed, or text follows the one that closes it"
                yield Problem(number, cause, text.quotable(line), len(taken))
            else:
                yield _row(number, " ".join(taken), cells, delimiter, columns)
                if len(taken) > 1:
                    yield Skipped("continued", len(taken) - 1)
            number += len(taken) - 1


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
            raise ValueError(f"the row has {len(cells)} cells, and the header has {width}")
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
