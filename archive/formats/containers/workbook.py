"""Excel workbooks. openpyxl parses them with defusedxml, which expands no entities."""

import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

import openpyxl

from archive.errors import FrametieError, Problem, name_some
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
from archive.formats.text import quotable

FIXED_DECIMALS = re.compile(r"0+\.(0+)")  # a cell's number format


def read(content: IO[bytes], name: str, is_header: IsHeader, sheet: str | None) -> Table:
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
    pages = [p for p in book.worksheets if sheet is None or p.title.lower() == sheet.lower()]
    if not pages:
        raise FrametieError(f"{name} has no sheet {sheet!r}, only {name_some(book.sheetnames)}.")
    tables, candidates = {}, []
    for page in pages:
        page.reset_dimensions()  # some programs record a wrong size, which would hide rows
        above: list[list[str]] = []
        for cells in islice(_texts(page), HEADER_WITHIN):
            if any(cells) and is_header(cells):
                columns = named(cells)
                comments = [" ".join(row).strip("# ") for row in above if any(row)]
                rows = _rows(page, len(above) + 1, columns)
                tables[page.title] = Table(name, "xlsx", columns, rows, comments=comments)
                break
            above.append(cells)
        candidates += above
    if len(tables) > 1:
        raise FrametieError(
            f"{name} has a table on several sheets ({name_some(list(tables))}): "
            "choose one with --sheet."
        )
    if not tables:
        raise NoHeaderError(name, candidates)
    return tables.popitem()[1]


def _rows(page: Any, header_line: int, columns: list[str]) -> Rows:
    width = len(columns)
    for line, cells in enumerate(_texts(page), 1):
        if not any(cells):
            yield BLANK
        elif line == header_line or cells[:width] == columns:
            yield HEADER
        elif is_comment(cells[0]):
            yield COMMENT
        elif line < header_line:
            yield TITLE
        elif any(cells[width:]):
            cause = "the row has a value in a column with no name"
            yield Problem(line, cause, quotable(", ".join(cells)))
        else:
            yield Row(line, dict(zip(columns, cells + [""] * width, strict=False)))


def _texts(page: Any) -> Iterator[list[str]]:
    for row in page.iter_rows():
        yield [_text(cell.value, cell.number_format or "") for cell in row]


def _text(value: object, number_format: str) -> str:
    """A cell as it would be typed, with all its digits and the trailing zeros that it shows."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case datetime() if value.time() == time() and "h" not in number_format.lower():
            return value.date().isoformat()
        case datetime():
            return f"{value.date()}T{_text(value.time(), number_format)}"
        case date():
            return value.isoformat()
        case time():
            since_midnight = datetime.combine(date.min, value) - datetime.min
            return _text(since_midnight, number_format)
        case timedelta():  # what Excel makes of an angle typed as 41:30:40.5
            minutes, rest = divmod(abs(value), timedelta(minutes=1))
            sign = "-" if value < timedelta() else ""
            decimals = f".{rest.microseconds:06d}".rstrip("0").rstrip(".")
            return f"{sign}{minutes // 60:02d}:{minutes % 60:02d}:{rest.seconds:02d}{decimals}"
        case int() | float() if shown := FIXED_DECIMALS.fullmatch(number_format):
            padded = f"{value:.{len(shown[1])}f}"
            return padded if float(padded) == value else str(value)
        case _:
            return with_point(str(value).replace("\xa0", " ").strip())
