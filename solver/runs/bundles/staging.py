"""A bundle's rows in temporary tables, from which SQL can match and renumber them."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    DefaultClause,
    MetaData,
    Table,
    func,
    insert,
    literal,
    select,
)

from archive.admin.zip_layout import LayoutReader
from archive.db.bulk import analyse
from solver.runs.bundles.writing import TABLES


class Staged:
    """`staged[table]` is the bundle's rows of that table. They last until the transaction ends."""

    def __init__(self, connection: Connection, bundle: LayoutReader) -> None:
        self.connection, self.bundle = connection, bundle
        self._tables = {table: self._stage(table) for table in TABLES}
        # The id here, `own`, of each of the bundle's observations and orbits.
        self.observation_ids, self.orbit_ids = (
            self._temporary(
                name, Column("id", BigInteger, primary_key=True), Column("own", BigInteger)
            )
            for name in ("observation_ids", "orbit_ids")
        )

    def __getitem__(self, table: Table) -> Table:
        return self._tables[table]

    def rows(self, table: Table, *conditions: ColumnElement[bool]) -> list[Any]:
        return list(self.connection.execute(select(self[table]).where(*conditions)))

    def only(self, table: Table) -> Any:
        if len(rows := self.rows(table)) != 1:
            raise self.bundle.damaged(f"{table.name} has {len(rows):,} rows, not one")
        return rows[0]

    def copy(self, table: Table, *conditions: Any, into: Any = None, **changes: Any) -> None:
        """Store the bundle's rows, with some columns given other values or expressions."""
        columns = {**self[table].c} | {
            name: value if isinstance(value, ColumnElement) else literal(value, table.c[name].type)
            for name, value in changes.items()
        }
        rows = select(*columns.values()).where(*conditions)
        target = table if into is None else into
        self.connection.execute(insert(target).from_select(list(columns), rows))

    def copy_one(self, table: Table, their_id: int, **changes: Any) -> int:
        """Store one row under a new id, which is returned."""
        new_id: int = self.connection.execute(select(next_id(table))).scalar_one()
        self.copy(table, self[table].c.id == their_id, id=new_id, **changes)
        return new_id

    def _stage(self, table: Table) -> Table:
        """A column that was added after the bundle was written takes its default."""
        columns = (
            Column(c.name, c.type, nullable=c.nullable, server_default=_default(c)) for c in table.c
        )
        staged = self._temporary(table.name, *columns)
        self.bundle.copy_table(self.connection, table.name, staged.name)
        analyse(self.connection, staged)
        return staged

    def _temporary(self, name: str, *columns: Column[Any]) -> Table:
        options: dict[str, Any] = {"prefixes": ["TEMPORARY"], "postgresql_on_commit": "DROP"}
        table = Table(f"bundled_{name}", MetaData(), *columns, **options)
        table.create(self.connection)
        return table


def _default(column: Column[Any]) -> Any:
    return column.server_default.arg if isinstance(column.server_default, DefaultClause) else None


def next_id(table: Table) -> ColumnElement[int]:
    return func.nextval(func.pg_get_serial_sequence(table.name, "id"))


def own_id(ids: Table, theirs: ColumnElement[Any]) -> ColumnElement[Any]:
    return select(ids.c.own).where(ids.c.id == theirs).correlate_except(ids).scalar_subquery()
