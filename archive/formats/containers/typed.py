"""VOTable, FITS and Parquet, whose columns have types. A float becomes its shortest exact text."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from archive.base.errors import FrametieError
from archive.base.limits import CELL_BYTES, LONGEST_LINE, check_unpacked
from archive.base.text import held, size_of
from archive.formats.containers import astropy_header, declarations
from archive.formats.containers.table import (
    Batch,
    Batches,
    IsHeader,
    NoHeaderError,
    Rows,
    Table,
    Wanted,
    row_of,
)
from archive.formats.containers.xml_checks import check_xml

BATCH_ROWS = 10_000
FITS_CARD_BYTES = 80
FITS_OVER_999 = re.compile(rb"(NAXIS  |TFIELDS) = *\+?0*[1-9]\d{3}")  # which the standard forbids

Cells = list[list[str]]  # by column


def read_votable(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from astropy.io import votable

    whole = held(content, name)
    check_votable(whole, name)
    with warnings.catch_warnings(action="ignore"):
        document = votable.parse(io.BytesIO(whole), verify="ignore")
    elements = list(document.iter_tables())
    headers = [[field.name for field in element.fields] for element in elements]
    index = _only_table(headers, is_header, name)
    element, columns = elements[index], headers[index]
    units = {field.name: str(field.unit) for field in element.fields if field.unit}
    holders = [document, *document.resources, element]
    metadata = {i.name: str(i.value) for h in holders for i in (*h.infos, *h.params)}
    comments = [holder.description for holder in holders if holder.description]
    arrays = [element.array[key] for key in element.array.dtype.names]
    table = Table(name, "votable", columns, _rows(columns, _of(arrays)), units, metadata, comments)
    return declarations.of_votable(table, document, element)


def read_fits(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from astropy.io import fits

    whole = held(content, name)
    if any(card.start() % FITS_CARD_BYTES == 0 for card in FITS_OVER_999.finditer(whole)):
        raise FrametieError(f"{name} claims more than 999 axes or columns.")
    with warnings.catch_warnings(action="ignore"):
        file = fits.open(io.BytesIO(whole))
        hdus = [h for h in _parts(file, name) if isinstance(h, fits.BinTableHDU | fits.TableHDU)]
        hdu = hdus[_only_table([hdu.columns.names for hdu in hdus], is_header, name)]
        check_unpacked(hdu.header["NAXIS2"] * len(hdu.columns), len(whole), name)
        arrays = [_without_null(hdu.data[column.name], column) for column in hdu.columns]
    columns = list(hdu.columns.names)
    units = {column.name: column.unit for column in hdu.columns if column.unit}
    cards = [*file[0].header.items(), *hdu.header.items()]
    metadata = {key: str(value) for key, value in cards if key not in ("", "COMMENT", "HISTORY")}
    table = Table(name, "fits", columns, _rows(columns, _of(arrays)), units, metadata)
    comments = [str(value) for key, value in cards if key == "COMMENT"]
    return declarations.of_fits(table, hdu.header, comments)


def read_parquet(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from pyarrow import parquet

    described = parquet.read_metadata(content)
    _check_parquet(described, size_of(content), name)
    # As dictionaries, so that a long text which every row repeats is held once.
    file = parquet.ParquetFile(content, read_dictionary=range(described.num_columns))
    schema = file.schema_arrow
    _only_table([schema.names], is_header, name)
    metadata = {k.decode(): v.decode(errors="replace") for k, v in (schema.metadata or {}).items()}
    units = {f.name: f.metadata[b"unit"].decode() for f in schema if b"unit" in (f.metadata or ())}
    yaml = metadata.pop("table_meta_yaml", None)

    def texts(batch: Any) -> Cells:
        cells = {key: _arrow_texts(batch[key]) for key in schema.names}
        for key in schema.names:  # Astropy writes a mask as a column of its own
            if mask := cells.get(f"{key}.mask"):
                pairs = zip(cells[key], mask, strict=True)
                cells[key] = ["" if masked == "true" else cell for cell, masked in pairs]
        return [cells[key] for key in columns]

    def some(first: int, batch: Any, places: list[int]) -> Rows:
        for place, cells in zip(places, zip(*texts(batch.take(places)), strict=True), strict=True):
            yield row_of(first + place, columns, cells)

    def batches(wanted: Wanted) -> Batches:
        from archive.formats.containers.batches import of_parquet

        first = 1
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            if (found := of_parquet(batch, wanted)) is None:
                yield from some(first, batch, list(range(len(batch))))
            else:
                yield Batch(first, found, partial(some, first, batch))
            first += len(batch)

    columns = [key for key in schema.names if not key.endswith(".mask")]
    rows = _rows(columns, map(texts, file.iter_batches(BATCH_ROWS, use_threads=False)))
    table = Table(name, "parquet", columns, rows, units, metadata, batches=batches)
    return astropy_header.describe(table, yaml.splitlines()) if yaml else table


def check_votable(whole: bytes, name: str) -> None:
    """Astropy would open whatever a STREAM names, and make room for whatever size is claimed."""
    row_bytes = rows = 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row_bytes, rows
        if tag == "STREAM" and any(key.endswith("href") for key in attributes):
            raise FrametieError(f"{name} only links to its data. Save it with the data inside.")
        if tag == "TABLE":
            row_bytes, rows = 0, 0
            claimed.append(abs(int(attributes.get("nrows") or 0)))
        elif tag in ("FIELD", "PARAM"):
            size = math.prod(map(int, re.findall(r"\d+", attributes.get("arraysize", ""))))
            if size > LONGEST_LINE and not attributes["arraysize"].endswith("*"):
                raise FrametieError(f"{name} has cells of more than {LONGEST_LINE:,} values.")
            row_bytes += CELL_BYTES if "*" in attributes.get("arraysize", "") else size
        elif tag == "TR":
            rows += 1
        else:
            return
        check_unpacked(row_bytes * max(rows, claimed[-1]), len(whole), name)

    claimed = [0]  # each table's own count of its rows
    check_xml(io.BytesIO(whole), name, visit)


def _parts(file: Any, name: str) -> Iterator[Any]:
    """The HDUs of a FITS file. After one of negative size, Astropy would go round for ever."""
    for hdu in file:
        if getattr(hdu, "size", 0) < 0:
            raise FrametieError(f"{name} has a part of negative size.")
        yield hdu


def _check_parquet(described: Any, packed_bytes: int, name: str) -> None:
    groups = [described.row_group(index) for index in range(described.num_row_groups)]
    values = sum(g.column(index).num_values for g in groups for index in range(g.num_columns))
    check_unpacked(max(values, sum(g.total_byte_size for g in groups)), packed_bytes, name)


def _only_table(headers: list[list[str]], is_header: IsHeader, name: str) -> int:
    found = [index for index, header in enumerate(headers) if is_header(header)]
    if not found:
        raise NoHeaderError(name, headers)
    if len(found) > 1:
        raise FrametieError(f"{name} holds {len(found)} such tables. Save each as its own file.")
    return found[0]


def _without_null(values: Any, column: Any) -> Any:
    if column.null is None or isinstance(column.null, str):
        return values
    null = column.null * (column.bscale or 1) + (column.bzero or 0)
    return np.ma.masked_array(values, values == null)


def _rows(columns: list[str], batches: Iterable[Cells]) -> Rows:
    rows = (cells for batch in batches for cells in zip(*batch, strict=True))
    for number, cells in enumerate(rows, 1):
        yield row_of(number, columns, cells)


def _of(arrays: list[Any]) -> Iterator[Cells]:
    for start in range(0, len(arrays[0]), BATCH_ROWS):
        yield [_texts(array[start : start + BATCH_ROWS]) for array in arrays]


def _texts(array: Any) -> list[str]:
    values, missing = np.asarray(array), np.ma.getmaskarray(array)
    if values.ndim > 1:
        return [" ".join(_texts(np.ravel(row))).strip() for row in array]
    kind = values.dtype.kind
    if kind == "f":
        missing = missing | np.isnan(values)
    if kind == "b":
        cells = ["true" if value else "false" for value in values.tolist()]
    elif kind == "f" and values.itemsize < 8:  # as a double, 0.1 would be 0.10000000149
        cells = values.astype(str).tolist()
    else:
        cells = [_text(value) for value in values.tolist()]
    for index in np.flatnonzero(missing):
        cells[index] = ""
    return cells


def _arrow_texts(array: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        used = array.indices.drop_null().unique()
        texts = dict(zip(used.to_pylist(), _arrow_texts(array.dictionary.take(used)), strict=True))
        return [texts.get(index, "") for index in array.indices.to_pylist()]
    if pa.types.is_nested(array.type) or "binary" in str(array.type):
        return [_text(value) for value in array.to_pylist()]
    if pa.types.is_floating(array.type):
        return _texts(array.to_numpy(zero_copy_only=False))
    return [_text(value) for value in array.cast(pa.string()).to_pylist()]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else str(value).strip(" \0")
