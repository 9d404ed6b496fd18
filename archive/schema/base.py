"""What the table definitions share."""

from typing import Any, get_args

from sqlalchemy import (
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    MetaData,
    func,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ck": "%(table_name)s_%(constraint_name)s_check",
        "ix": "%(table_name)s_%(column_0_N_name)s_index",
    }
)

STATE_COLUMNS = ("x_au", "y_au", "z_au", "vx_au_d", "vy_au_d", "vz_au_d")


def identity() -> Column[int]:
    return Column("id", Integer, Identity(), primary_key=True)


def required(name: str, *definition: Any, **options: Any) -> Column[Any]:
    return Column(name, *definition, nullable=False, **options)


def part_of(table: str, name: str | None = None) -> Column[int]:
    """The first key column of rows that live and die with a row of `table`."""
    parent = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(name or f"{table}_id", parent, primary_key=True)


def reals(*names: str, nullable: bool = True) -> list[Column[float]]:
    return [Column(name, Double, nullable=nullable) for name in names]


def timestamp_now(name: str) -> Column[Any]:
    return required(name, DateTime(timezone=True), server_default=func.now())


def one_of(column: str, choices: Any) -> CheckConstraint:
    """Hold a text column to the values of a `Literal` type."""
    listed = ", ".join(f"'{choice}'" for choice in get_args(choices))
    return CheckConstraint(f"{column} IN ({listed})", name=column)
