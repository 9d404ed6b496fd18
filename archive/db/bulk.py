"""Many rows at once, in and out of PostgreSQL, by binary COPY."""

import io
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import sql
from psycopg.copy import Copy, FileWriter
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Float,
    Select,
    Table,
    any_,
    cast,
    func,
    literal,
)
from sqlalchemy.dialects import postgresql

POSTGRES_EPOCH = np.datetime64("2000-01-01", "us")  # from which its timestamps count

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
_DOUBLE_OID = 701
_DIALECT = postgresql.dialect()
BINARY_FORM = {
    "BOOLEAN": "?",
    "SMALLINT": ">i2",
    "INTEGER": ">i4",
    "BIGINT": ">i8",
    "REAL": ">f4",
    "DOUBLE PRECISION": ">f8",
    "TIMESTAMP WITHOUT TIME ZONE": ">i8",
}
_SEND = {
    "BIGINT": "int8send",
    "REAL": "float4send",
    "DOUBLE PRECISION": "float8send",
    "TIMESTAMP WITHOUT TIME ZONE": "timestamp_send",
}
_REALS = ("REAL", "DOUBLE PRECISION")


def among(column: ColumnElement[Any], values: Iterable[Any]) -> ColumnElement[bool]:
    """`column IN values`, sent as one array, so that there may be any number of them."""
    return column == any_(literal(list(values), ARRAY(column.type)))


def copy_rows(
    connection: Connection,
    table: Table,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    types: Mapping[str, str] | None = None,
) -> int:
    """Stream rows into a table, in the connection's transaction. Returns how many.

    `types` sends a column as another PostgreSQL type of the same binary form: with
    `{"tt": "bigint"}`, a timestamp is given as microseconds from `POSTGRES_EPOCH`.
    """
    with _cursor(connection) as cursor:
        with cursor.copy(_copy_in(table, columns)) as copy:
            _write(copy, _types_sent(table, columns, types), rows)
        return cursor.rowcount


def encode_rows(
    connection: Connection,
    table: Table,
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    types: Mapping[str, str] | None = None,
) -> bytes:
    """What `copy_rows` would send. Nothing is sent, so the connection may be busy meanwhile."""
    encoded = io.BytesIO()
    with (
        _cursor(connection) as cursor,
        Copy(cursor, binary=True, writer=FileWriter(encoded)) as copy,
    ):
        _write(copy, _types_sent(table, columns, types), rows)
    return encoded.getvalue()


def copy_encoded(
    connection: Connection, table: Table, columns: Sequence[str], encoded: bytes
) -> None:
    with _cursor(connection) as cursor, cursor.copy(_copy_in(table, columns)) as copy:
        copy.write(encoded)


def copy_arrays(connection: Connection, table: Table, columns: Mapping[str, Any]) -> None:
    """Insert arrays of numbers with no Python work for each row. A scalar fills its column."""
    copy_encoded(connection, table, list(columns), encode_arrays(table, columns))


def encode_arrays(table: Table, columns: Mapping[str, Any]) -> bytes:
    """What `copy_arrays` would send."""
    layout = _row_layout({name: type_of(table.c[name]) for name in columns})
    rows = np.empty(np.broadcast(*columns.values()).size, layout)
    rows["fields"] = len(columns)
    for name, values in columns.items():
        rows[f"{name} bytes"], rows[name] = layout[name].itemsize, values
    return b"".join([COPY_HEADER, rows.data, COPY_TRAILER])


def encode_array(values: NDArray[Any]) -> bytes:
    """Numbers as one flat `double precision[]`, in the binary form: send it as a `bytea`."""
    items = np.empty(values.size, [("bytes", ">i4"), ("value", ">f8")])
    items["bytes"], items["value"] = 8, values.ravel()
    return b"".join([struct.pack(">5i", 1, 0, _DOUBLE_OID, values.size, 1), items.data])


def fetch_encoded(connection: Connection, query: Select[*tuple[Any, ...]]) -> bytes:
    """A query's rows as `copy_encoded` takes them."""
    with _copy_out(connection, query) as copy:
        content = bytearray()
        for piece in copy:
            content += piece
    return bytes(content)


def fetch_arrays(
    connection: Connection, query: Select[*tuple[Any, ...]]
) -> dict[str, NDArray[Any]]:
    """The columns of a query of numbers and timestamps. Only reals may be null; they become NaN."""
    columns = query.selected_columns
    types = {name: type_of(column) for name, column in columns.items()}
    query = query.with_only_columns(*map(_nan_for_null, columns), maintain_column_froms=True)
    content = memoryview(fetch_encoded(connection, query))
    rows = np.frombuffer(content[len(COPY_HEADER) : -len(COPY_TRAILER)], _row_layout(types))
    return {name: _native(rows[name], type) for name, type in types.items()}


def fetch_in_groups(
    connection: Connection, query: Select[*tuple[Any, ...]], *labels: ColumnElement[Any]
) -> tuple[dict[str, NDArray[Any]], list[tuple[Any, ...]], NDArray[np.intp]]:
    """Several times as fast as `fetch_arrays`, for under 1 GB of rows that may come in any order.

    The server joins each column into one value for each combination of the `labels`, which are
    text. Returns the columns, those combinations, and each row's index among them.
    """
    columns = query.selected_columns
    types = {name: type_of(column) for name, column in columns.items()}
    nan = {type: np.array(np.nan, BINARY_FORM[type]).tobytes() for type in _REALS}
    sent = [getattr(func, _SEND[types[name]])(column) for name, column in columns.items()]
    joined = [
        func.string_agg(func.coalesce(each, nan[type]) if type in nan else each, b"")
        for each, type in zip(sent, types.values(), strict=True)
    ]
    query = query.with_only_columns(*joined, func.count(), *labels, maintain_column_froms=True)
    with _copy_out(connection, query.group_by(*labels)) as copy:
        copy.set_types([*["bytea"] * len(joined), "bigint", *["text"] * len(labels)])
        groups = list(copy.rows())
    arrays = {
        name: _native(np.frombuffer(b"".join(g[i] for g in groups), BINARY_FORM[type]), type)
        for i, (name, type) in enumerate(types.items())
    }
    index = np.repeat(np.arange(len(groups)), [group[len(joined)] for group in groups])
    return arrays, [group[len(joined) + 1 :] for group in groups], index


def decode_array(sent: bytes, type: str) -> NDArray[Any]:
    """What `array_send` gives for a flat array with no nulls, whose items have this SQL type."""
    items = np.frombuffer(sent[20:], [("bytes", ">i4"), ("value", BINARY_FORM[type])])
    return _native(items["value"], type)


def analyse(connection: Connection, *tables: Table) -> None:
    """Renew the planner's statistics. An embedded server rarely runs long enough to do so."""
    connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {', '.join(table.name for table in tables)}")


def _types_sent(table: Table, columns: Sequence[str], types: Mapping[str, str] | None) -> list[str]:
    other = types or {}
    return [other.get(name) or type_of(table.c[name]).lower() for name in columns]


def _write(copy: Copy, types: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    copy.set_types(types)
    for row in rows:
        copy.write_row(row)


def _row_layout(types: Mapping[str, str]) -> np.dtype[Any]:
    """A row of binary COPY."""
    fields = [("fields", ">i2")]
    for name, type in types.items():
        fields += [(f"{name} bytes", ">i4"), (name, BINARY_FORM[type])]
    return np.dtype(fields)


def _nan_for_null(column: ColumnElement[Any]) -> ColumnElement[Any]:
    if isinstance(column.type, Float):
        return func.coalesce(column, cast(literal("NaN"), column.type))
    return column


def _native(values: NDArray[Any], type: str) -> NDArray[Any]:
    values = values.astype(values.dtype.newbyteorder("="))
    if type.startswith("TIMESTAMP"):
        return POSTGRES_EPOCH + values.astype("timedelta64[us]")
    return values


@contextmanager
def _copy_out(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[Copy]:
    compiled = query.compile(connection, compile_kwargs={"render_postcompile": True})
    statement = f"COPY ({compiled}) TO STDOUT (FORMAT binary)"
    with _cursor(connection) as cursor, cursor.copy(statement, compiled.params) as copy:
        yield copy


def type_of(column: ColumnElement[Any]) -> str:
    return column.type.compile(_DIALECT).partition(" COLLATE")[0]


def _copy_in(table: Table, columns: Sequence[str]) -> sql.Composed:
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )


def _cursor(connection: Connection) -> Any:
    if not connection.in_transaction():
        connection.begin()  # or else SQLAlchemy would see nothing to commit
    driver: Any = connection.connection.driver_connection
    return driver.cursor()
