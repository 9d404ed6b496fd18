"""VOTable, FITS and Parquet, whose columns have types. A float becomes its shortest exact text."""

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import IO, Any
from xml.parsers import expat

import numpy as np

from archive.errors import FrametieError
from archive.formats.containers.delimited import yaml_header
from archive.formats.containers.table import IsHeader, NoHeaderError, Row, Rows, Table

BATCH_ROWS = 10_000

Batch = list[list[str]]  # by column


def read_votable(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from astropy.io import votable

    _refuse_outside_content(content, name)
    content.seek(0)
    with warnings.catch_warnings(action="ignore"):
        document = votable.parse(io.BytesIO(content.read()), verify="ignore")
    elements = list(document.iter_tables())
    headers = [[field.name for field in element.fields] for element in elements]
    index = _only_table(headers, is_header, name)
    element, columns = elements[index], headers[index]
    units = {field.name: str(field.unit) for field in element.fields if field.unit}
    holders = [document, *document.resources, element]
    metadata = {i.name: str(i.value) for h in holders for i in (*h.infos, *h.params)}
    for system in document.iter_coosys():
        frame = (system.system or "").removeprefix("eq_")
        metadata |= {"RADESYS": frame} | ({"EQUINOX": system.equinox} if system.equinox else {})
    for clock in document.iter_timesys():
        metadata["TIMESYS"] = clock.timescale
    comments = [holder.description for holder in holders if holder.description]
    arrays = [element.array[key] for key in element.array.dtype.names]
    return Table(name, "votable", columns, _rows(columns, _of(arrays)), units, metadata, comments)


def read_fits(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"):
        file = fits.open(io.BytesIO(content.read()))  # a copy, since Astropy closes what it reads
        hdus = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = hdus[_only_table([hdu.columns.names for hdu in hdus], is_header, name)]
        arrays = [_without_null(hdu.data[column.name], column) for column in hdu.columns]
    columns = list(hdu.columns.names)
    units = {column.name: column.unit for column in hdu.columns if column.unit}
    cards = [*file[0].header.items(), *hdu.header.items()]
    metadata = {key: str(value) for key, value in cards if key not in ("", "COMMENT", "HISTORY")}
    comments = [str(value) for key, value in cards if key == "COMMENT"]
    return Table(name, "fits", columns, _rows(columns, _of(arrays)), units, metadata, comments)


def read_parquet(content: IO[bytes], name: str, is_header: IsHeader) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(content)
    schema = file.schema_arrow
    _only_table([schema.names], is_header, name)
    metadata = {k.decode(): v.decode(errors="replace") for k, v in (schema.metadata or {}).items()}
    units = {f.name: f.metadata[b"unit"].decode() for f in schema if b"unit" in (f.metadata or ())}
    if yaml := metadata.pop("table_meta_yaml", None):
        astropy_units, astropy_metadata = yaml_header(yaml.splitlines(), name)
        units, metadata = units | astropy_units, metadata | astropy_metadata

    def batches() -> Iterator[Batch]:
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            cells = {key: _arrow_texts(batch[key]) for key in schema.names}
            for key in schema.names:  # Astropy writes a mask as a column of its own
                if mask := cells.get(f"{key}.mask"):
                    pairs = zip(cells[key], mask, strict=True)
                    cells[key] = ["" if masked == "true" else cell for cell, masked in pairs]
            yield [cells[key] for key in columns]

    columns = [key for key in schema.names if not key.endswith(".mask")]
    return Table(name, "parquet", columns, _rows(columns, batches()), units, metadata)


def _refuse_outside_content(content: IO[bytes], name: str) -> None:
    """Astropy would expand entities, and open whatever file or address a STREAM names."""

    def entity(*_: object) -> None:
        raise FrametieError(f"{name} declares XML entities, which are never expanded.")

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag.endswith("STREAM") and any(key.endswith("href") for key in attributes):
            raise FrametieError(f"{name} only links to its data. Save it with the data inside.")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = entity, element
    parser.ParseFile(content)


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


def _rows(columns: list[str], batches: Iterable[Batch]) -> Rows:
    rows = (cells for batch in batches for cells in zip(*batch, strict=True))
    for number, cells in enumerate(rows, 1):
        yield Row(number, dict(zip(columns, cells, strict=True)))


def _of(arrays: list[Any]) -> Iterator[Batch]:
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

    if pa.types.is_nested(array.type) or "binary" in str(array.type):
        return [_text(value) for value in array.to_pylist()]
    if pa.types.is_floating(array.type):
        return _texts(array.to_numpy(zero_copy_only=False))
    return [_text(value) for value in array.cast(pa.string()).to_pylist()]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else str(value).strip(" \0")
