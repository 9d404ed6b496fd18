"""Excel workbooks. Their XML is checked first, and defusedxml stands behind openpyxl too."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

import openpyxl
from openpyxl.utils import column_index_from_string

from archive.base.errors import FrametieError, Problem, name_some
from archive.base.limits import CELL_BYTES, check_held, check_unpacked
from archive.base.text import quotable, size_of
from archive.formats.containers.table import (
    HEADER_WITHIN,
    IsHeader,
    NoHeaderError,
    Rows,
    Table,
    is_comment,
    keep_comment,
    named,
    row_of,
    with_point,
)
from archive.formats.containers.xml_checks import check_xml
from archive.formats.linewise import BLANK, COMMENT, HEADER, TITLE

FIXED_DECIMALS = re.compile(r"0+\.(0+)")  # a cell's number format
LAST_ROW = 1_048_576  # Excel's own


def read(content: IO[bytes], name: str, is_header: IsHeader, sheet: str | None) -> Table:
    _check_parts(content, name)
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
                comments = ["\t".join(row).strip("#\t ") for row in above if any(row)]
                rows = _rows(page, len(above) + 1, columns, comments)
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


def _check_parts(content: IO[bytes], name: str) -> None:
    """openpyxl fills in the rows and cells that a sheet leaves out, so those are counted too."""
    packed_bytes, cells, row_width = size_of(content), 0, 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal cells, row_width
        if tag == "row":
            if float(attributes.get("r", 0)) > LAST_ROW:
                raise FrametieError(f"{name} has a row beyond Excel's last, {LAST_ROW:,}.")
            cells, row_width = cells + row_width, 0
            check_unpacked(CELL_BYTES * cells, packed_bytes, name)
        elif tag == "c" and (letters := attributes.get("r", "").rstrip("0123456789")).isalpha():
            row_width = column_index_from_string(letters)

    with zipfile.ZipFile(content) as parts:
        unpacked_bytes = sum(part.file_size for part in parts.infolist())  # zipfile stops there
        check_unpacked(unpacked_bytes, packed_bytes, name)
        check_held(unpacked_bytes, name)
        for part in parts.infolist():
            if part.filename.lower().endswith((".xml", ".rels")):
                with parts.open(part) as xml:
                    check_xml(xml, name, visit)


def _rows(page: Any, header_line: int, columns: list[str], comments: list[str]) -> Rows:
    width = len(columns)
    for line, cells in enumerate(_texts(page), 1):
        if not any(cells):
            yield BLANK
        elif line == header_line or cells[:width] == columns:
            yield HEADER
        elif is_comment(cells[0]):
            if line > header_line:
                keep_comment(comments, cells)
            yield COMMENT
        elif line < header_line:
            yield TITLE
        elif any(cells[width:]):
            cause = "the row has a value in a column with no name"
            yield Problem(line, cause, quotable(", ".join(cells)))
        else:
            yield row_of(line, columns, cells + [""] * width)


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
