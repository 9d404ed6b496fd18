"""Astropy tables as CSV, ECSV, Parquet or VOTable: a piece at a time, and to the last bit."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import quoteattr

import numpy as np
from astropy.table import Column, Table

from archive.base.errors import FrametieError
from archive.export.markup import DECLARATION, element
from archive.formats.containers.formulas import guard

FORMATS = ("csv", "ecsv", "parquet", "votable")
SUFFIXES = {
    ".csv": "csv",
    ".ecsv": "ecsv",
    ".parquet": "parquet",
    ".vot": "votable",
    ".votable": "votable",
    ".xml": "votable",
}
VOTABLE_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double", "U": "unicodeChar"}
VOTABLE_INFINITIES = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}


def format_of(path: Path | str) -> str:
    """The format that a file's name asks for."""
    if format := SUFFIXES.get(Path(path).suffix.lower()):
        return format
    raise FrametieError(
        f"The name {path} does not say which format to write. "
        f"End it in {', '.join(SUFFIXES)}, or give --format."
    )


def write_table(table: Table | Iterable[Table], format: str, out: IO[bytes]) -> None:
    """Write a table, or one or more pieces of one. The first piece gives the names and units.

    Columns hold numbers, booleans or text; masked cells are left empty. CSV has no place for
    units but the names of its columns.
    """
    if format not in FORMATS:
        raise FrametieError(f"A table cannot be {format!r}. The formats are {', '.join(FORMATS)}.")
    pieces = map(_plain, [table] if isinstance(table, Table) else table)
    first = next(pieces)
    write = {"csv": _csv, "ecsv": _ecsv, "parquet": _parquet, "votable": _votable}[format]
    write(first[:0], chain([first], pieces), out)


def _plain(table: Table) -> Table:
    """The table with quantities as columns, and bytes, objects and dates as text."""
    plain = Table(table, copy=False)
    for column in list(plain.itercols()):
        if column.dtype.kind not in VOTABLE_TYPES:
            plain[column.name] = column.astype(str)
    return plain


def _csv(heading: Table, pieces: Iterable[Table], out: IO[bytes]) -> None:
    out.write(_csv_lines([map(guard, heading.colnames)]))
    for piece in pieces:
        out.write(_csv_lines(zip(*map(_csv_cells, piece.itercols()), strict=True)))


def _csv_cells(column: Column) -> list[Any]:
    cells = column.tolist()
    if column.dtype.kind != "U":
        return cells
    guarded = {text: text and guard(text) for text in set(cells)}
    return [guarded[text] for text in cells]


def _csv_lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _ecsv(heading: Table, pieces: Iterable[Table], out: IO[bytes]) -> None:
    text = io.StringIO()
    heading.write(text, format="ascii.ecsv", delimiter=",")
    comments = [line for line in text.getvalue().splitlines() if line.startswith("#")]
    out.write("".join(f"{line}\n" for line in comments).encode())
    _csv(heading, pieces, out)


def _parquet(heading: Table, pieces: Iterable[Table], out: IO[bytes]) -> None:
    import pyarrow as pa
    from astropy.table.meta import get_yaml_from_table
    from pyarrow import parquet

    def field(column: Column) -> pa.Field:
        unit = None if column.unit is None else {"unit": str(column.unit)}
        return pa.field(column.name, pa.from_numpy_dtype(column.dtype), metadata=unit)

    # Astropy looks for units under this key; other programs find them with each field.
    for_astropy = {"table_meta_yaml": "\n".join(get_yaml_from_table(heading))}
    schema = pa.schema(map(field, heading.itercols()), metadata=for_astropy)
    with parquet.ParquetWriter(out, schema) as writer:
        for piece in pieces:
            arrays = [
                pa.array(np.asarray(column), mask=np.ma.getmaskarray(column))
                for column in piece.itercols()
            ]
            writer.write_table(pa.table(arrays, schema=schema))


def _votable(heading: Table, pieces: Iterable[Table], out: IO[bytes]) -> None:
    """Astropy's own writer needs the whole table in memory."""
    start = [
        DECLARATION,
        '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">',
        "<RESOURCE><TABLE>",
        *map(_votable_field, heading.itercols()),
        *(
            f"<PARAM name={quoteattr(key)} datatype='unicodeChar' arraysize='*' "
            f"value={quoteattr(str(value))}/>"
            for key, value in heading.meta.items()
        ),
        "<DATA><TABLEDATA>\n",
    ]
    out.write("\n".join(start).encode())
    for piece in pieces:
        rows = zip(*map(_votable_cells, piece.itercols()), strict=True)
        out.write("".join(_votable_rows(rows)).encode())
    out.write(b"</TABLEDATA></DATA></TABLE></RESOURCE>\n</VOTABLE>\n")


def _votable_field(column: Column) -> str:
    about = {"name": column.name, "datatype": VOTABLE_TYPES[column.dtype.kind]}
    if column.dtype.kind == "U":
        about["arraysize"] = "*"
    if column.unit is not None:
        about["unit"] = column.unit.to_string("vounit")
    if "ucd" in column.meta:
        about["ucd"] = column.meta["ucd"]
    return f"<FIELD {' '.join(f'{key}={quoteattr(value)}' for key, value in about.items())}/>"


def _votable_cells(column: Column) -> list[str]:
    def cell(value: Any) -> str:
        if isinstance(value, str):
            return element("TD", value)
        return f"<TD>{VOTABLE_INFINITIES.get(text := repr(value), text)}</TD>"

    return ["<TD/>" if value is None else cell(value) for value in column.tolist()]


def _votable_rows(rows: Iterable[Sequence[str]]) -> Iterator[str]:
    return (f"<TR>{''.join(cells)}</TR>\n" for cells in rows)
