"""Many rows at once, in and out of PostgreSQL, by binary COPY."""

import io
from collections.abc import Iterable, Mapping, Sequence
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

POSTGRES_EPOCH = np.datetime64("2000-01-01", "us")  # from which its timestamps count

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
BINARY_FORM = {
    "BOOLEAN": "?",
    "SMALLINT": ">i2",
    "INTEGER": ">i4",
    "BIGINT": ">i8",
    "REAL": ">f4",
    "DOUBLE PRECISION": ">f8",
    "TIMESTAMP WITHOUT TIME ZONE": ">i8",
}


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
            _write(copy, _types_sent(connection, table, columns, types), rows)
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
        _write(copy, _types_sent(connection, table, columns, types), rows)
    return encoded.getvalue()


def copy_encoded(
    connection: Connection, table: Table, columns: Sequence[str], encoded: bytes
) -> None:
    with _cursor(connection) as cursor, cursor.copy(_copy_in(table, columns)) as copy:
        copy.write(encoded)


def copy_arrays(connection: Connection, table: Table, columns: Mapping[str, Any]) -> None:
    """Insert arrays of numbers with no Python work for each row. A scalar fills its column."""
    layout = _row_layout({name: type_of(connection, table.c[name]) for name in columns})
    rows = np.empty(np.broadcast(*columns.values()).size, layout)
    rows["fields"] = len(columns)
    for name, values in columns.items():
        rows[f"{name} bytes"], rows[name] = layout[name].itemsize, values
    copy_encoded(connection, table, list(columns), COPY_HEADER + rows.tobytes() + COPY_TRAILER)


def fetch_arrays(
    connection: Connection, query: Select[*tuple[Any, ...]], in_one_piece: bool = False
) -> dict[str, NDArray[Any]]:
    """The columns of a query of numbers and timestamps. Only reals may be null; they become NaN.

    With `in_one_piece` the server joins the rows into one value, which spares Python a step for
    each. They must then come to less than 1 GB, and may be in any order.
    """
    columns = query.selected_columns
    types = {name: type_of(connection, column) for name, column in columns.items()}
    not_null = [
        func.coalesce(column, cast(literal("NaN"), column.type))
        if isinstance(column.type, Float)
        else column
        for column in columns
    ]
    sent: list[Any] = not_null
    if in_one_piece:
        sent = [func.coalesce(func.string_agg(func.record_send(func.row(*not_null)), b""), b"")]
    compiled = query.with_only_columns(*sent, maintain_column_froms=True).compile(connection)
    statement = f"COPY ({compiled}) TO STDOUT (FORMAT binary)"
    content = bytearray()
    with _cursor(connection) as cursor, cursor.copy(statement, compiled.params) as copy:
        for piece in copy:
            content += piece

    start = len(COPY_HEADER) + 6 * in_one_piece  # the one row has a count of fields, and a length
    rows = np.frombuffer(
        memoryview(content)[start : -len(COPY_TRAILER)], _row_layout(types, in_one_piece)
    )
    arrays = {name: rows[name].astype(rows[name].dtype.newbyteorder("=")) for name in types}
    for name in (name for name, type in types.items() if type.startswith("TIMESTAMP")):
        arrays[name] = POSTGRES_EPOCH + arrays[name].astype("timedelta64[us]")
    return arrays


def analyse(connection: Connection, *tables: Table) -> None:
    """Renew the planner's statistics. An embedded server rarely runs long enough to do so."""
    connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {', '.join(table.name for table in tables)}")


def _types_sent(
    connection: Connection, table: Table, columns: Sequence[str], types: Mapping[str, str] | None
) -> list[str]:
    other = types or {}
    return [other.get(name) or type_of(connection, table.c[name]).lower() for name in columns]


def _write(copy: Copy, types: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    copy.set_types(types)
    for row in rows:
        copy.write_row(row)


def _row_layout(types: Mapping[str, str], as_record: bool = False) -> np.dtype[Any]:
    """A row of binary COPY; or a record's binary form, which also has each field's type."""
    fields = [("fields", ">i4" if as_record else ">i2")]
    for name, type in types.items():
        fields += [(f"{name} type", ">i4")] * as_record
        fields += [(f"{name} bytes", ">i4"), (name, BINARY_FORM[type])]
    return np.dtype(fields)


def type_of(connection: Connection, column: ColumnElement[Any]) -> str:
    return column.type.compile(connection.dialect).partition(" COLLATE")[0]


def _copy_in(table: Table, columns: Sequence[str]) -> sql.Composed:
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )


def _cursor(connection: Connection) -> Any:
    if not connection.in_transaction():
        connection.begin()  # or else SQLAlchemy would see nothing to commit
    driver: Any = connection.connection.driver_connection
    return driver.cursor()
