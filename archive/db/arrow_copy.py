"""Arrow's columns as the bytes of a binary COPY, with no Python work for each row.

A row is its number of fields, and then each field's length and bytes. A null is a length of −1.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Table

from archive.db.bulk import BINARY_FORM, COPY_HEADER, COPY_TRAILER, type_of

JSONB_VERSION = "\x01"
NULL = b"\xff" * 4


def encode_columns(table: Table, columns: Mapping[str, Any]) -> bytes:
    """What `copy_encoded` sends. A timestamp is given as microseconds from `POSTGRES_EPOCH`."""
    size = len(next(iter(columns.values())))
    pieces = []
    fixed = [(">i2", len(columns))]  # what has one width in every row, and can be laid out at once
    for name, values in columns.items():
        type = type_of(table.c[name])
        if type not in BINARY_FORM:
            if type == "JSONB":
                values = pc.binary_join_element_wise(JSONB_VERSION, values, "")
            fixed.append((">i4", pc.binary_length(values).fill_null(-1).to_numpy()))
            pieces += [_packed(size, fixed), values.cast(pa.binary())]
            fixed = []
            continue
        form = BINARY_FORM[type]
        field = [(">i4", np.dtype(form).itemsize), (form, values.fill_null(0).to_numpy())]
        if values.null_count:
            pieces += [_packed(size, fixed)] if fixed else []
            pieces.append(pc.if_else(values.is_valid(), _packed(size, field), NULL))
            fixed = []
        else:
            fixed += field
    pieces += [_packed(size, fixed)] if fixed else []
    rows = pc.binary_join_element_wise(*pieces, b"", null_handling="replace")
    _, ends, content = rows.buffers()
    return b"".join([COPY_HEADER, content[: np.frombuffer(ends, np.int32)[size]], COPY_TRAILER])


def _packed(size: int, fields: list[tuple[str, Any]]) -> Any:
    """For each row, these numbers end to end. Each is a NumPy type with an array or one value."""
    rows = np.empty(size, [("", form) for form, _ in fields])
    for name, (_, values) in zip(rows.dtype.names or (), fields, strict=True):
        rows[name] = values
    ends = np.arange(size + 1, dtype=np.int32) * np.int32(rows.itemsize)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(rows.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), size, buffers)
