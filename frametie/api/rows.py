"""Between an Astropy table and its rows as dicts, which is how JSON holds one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from astropy.table import Table


def table_of(rows: Sequence[Mapping[Any, Any]], units: Mapping[str, str | None]) -> Table:
    """A table with a column for each key of `units`. None is masked."""
    from astropy.table import Column, MaskedColumn, Table

    def column(name: str, unit: str | None) -> Column:
        values = [row[name] for row in rows]
        if None not in values:
            return Column(values, name, unit=unit)
        filler = next((value for value in values if value is not None), 0.0)
        filled = [filler if value is None else value for value in values]
        return MaskedColumn(filled, name, mask=[value is None for value in values], unit=unit)

    return Table([column(name, unit) for name, unit in units.items()])


def rows_of(table: Table) -> list[dict[str, Any]]:
    """Plain Python values, with None for what is masked."""
    columns = (table[name].tolist() for name in table.colnames)
    return [dict(zip(table.colnames, row, strict=True)) for row in zip(*columns, strict=True)]
