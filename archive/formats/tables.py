"""The one reader of tables: CSV and its kin, xlsx, ECSV, VOTable, FITS and Parquet.

Whatever the container, a cell arrives as text with a decimal point, or as "" if it is empty or
masked. Floats keep every digit, integers are exact, and booleans are "true" and "false".
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import IO, TypeVar

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.record import Skipped
from archive.formats import fields
from archive.formats.containers import delimited
from archive.formats.containers.table import UNIT_IN_NAME, IsHeader, NoHeaderError, Row, Table

__all__ = [
    "NoHeaderError",
    "Row",
    "Table",
    "container_of",
    "find_columns",
    "loose",
    "number",
    "optional_number",
    "parse_rows",
    "read_table",
]

T = TypeVar("T")

MAGIC = {b"PK\x03\x04": "xlsx", b"SIMPLE  =": "fits", b"PAR1": "parquet", b"\xd0\xcf\x11": "xls"}
VOTABLE = re.compile(r"\s*<.*<(\w+:)?VOTABLE\b|\s*<(\w+:)?VOTABLE\b", re.S)
MISSING = frozenset(("", "null", "nan", "none", "na", "n/a", "#n/a", "-", "--", "–", "—"))


def read_table(
    content: IO[bytes],
    name: str,
    is_header: IsHeader,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The table whose column names satisfy `is_header`, or else `NoHeaderError`.

    `is_header` also meets titles and data, as they are written. `name` is only for messages.
    """
    text.refuse_endless_line(content, name)
    container = container_of(content)
    if container == "text":
        return delimited.read(content, name, is_header, encoding)
    if container == "xls":
        raise FrametieError(f"{name} is an old or encrypted Office file. Save it as xlsx or CSV.")
    with _damage_reported(name, container):
        if container == "xlsx":
            from archive.formats.containers import workbook

            table = workbook.read(content, name, is_header, sheet)
        else:
            from archive.formats.containers.typed import read_fits, read_parquet, read_votable

            read = {"fits": read_fits, "parquet": read_parquet, "votable": read_votable}[container]
            table = read(content, name, is_header)
    table.rows = _guarded(table.rows, name, container)
    if batches := table.batches:
        table.batches = lambda wanted: _guarded(batches(wanted), name, container)
    return table


def container_of(content: IO[bytes]) -> str:
    """One of xlsx, xls, fits, parquet, votable and text. The stream is left at its start."""
    start = "\n".join(islice(text.lines(content), 50))
    content.seek(0)
    magic = content.read(16)
    content.seek(0)
    other = "votable" if VOTABLE.match(start) else "text"
    return next((kind for mark, kind in MAGIC.items() if magic.startswith(mark)), other)


def parse_rows(
    table: Table, parse: Callable[[int, dict[str, str]], T]
) -> Iterator[T | Problem | Skipped]:
    """`parse(line, cells)` of each row. Its ValueError becomes a problem that quotes the row."""
    return parse_each(table.rows, parse)


def parse_each(
    rows: Iterable[Row | Problem | Skipped], parse: Callable[[int, dict[str, str]], T]
) -> Iterator[T | Problem | Skipped]:
    for row in rows:
        if not isinstance(row, Row):
            yield row
            continue
        try:
            yield parse(*row)
        except ValueError as cause:
            yield Problem(row.line, str(cause), text.quotable(", ".join(row.cells.values())))


@lru_cache(maxsize=4096)
def loose(column: str) -> str:
    """A name without its case, punctuation or bracketed unit: "R.A. (deg)" is "ra"."""
    return "".join(filter(str.isalnum, UNIT_IN_NAME.sub("", column.strip()).casefold()))


def find_columns(columns: Iterable[str], names: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """For each key of `names`, the column that loosely has the earliest of its names, if any."""
    written = {loose(column): column for column in reversed(list(columns))}
    found = {
        key: [written[name] for name in map(loose, spellings) if name in written]
        for key, spellings in names.items()
    }
    return {key: matches[0] for key, matches in found.items() if matches}


def number(cell: str, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, or a ValueError that names `what`."""
    value = fields.number(cell.replace("\N{MINUS SIGN}", "-"), what, low, high)
    if math.isinf(value):
        raise ValueError(f"{what} {cell} is too large")
    return value


def optional_number(
    cell: str, what: str, low: float = -math.inf, high: float = math.inf
) -> float | None:
    """Like `number`, but None for a blank, "null", "NaN", a dash and the like."""
    return None if cell.lower() in MISSING else number(cell, what, low, high)


def _guarded(rows: Iterator[T], name: str, container: str) -> Iterator[T]:
    with _damage_reported(name, container):
        yield from rows


@contextmanager
def _damage_reported(name: str, container: str) -> Iterator[None]:
    try:
        yield
    except (FrametieError, ImportError):
        raise
    except MemoryError:
        raise FrametieError(f"{name} is damaged, or too large for the memory.") from None
    except Exception as error:  # the libraries answer a damaged file with errors of every kind
        cause = text.quotable(str(error))[:200]
        raise FrametieError(f"{name} cannot be read as {container}: {cause}") from None
