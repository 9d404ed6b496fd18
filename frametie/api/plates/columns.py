"""Astropy tables whose columns keep their types and units when empty."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table

UNITS = {"deg": "deg", "arcmin": "arcmin", "arcsec": "arcsec", "mas": "mas", "mag": "mag"}
UNITS |= {"mm": "mm", "px": "pix", "s": "s", "yr": "yr"}  # by the last word of a column's name
BLANKS: dict[type, Any] = {int: 0, float: np.nan, bool: False, str: "", datetime: None}


def typed_table(rows: Iterable[Mapping[str, Any]], **kinds: type) -> Table:
    """The columns named, each of the type given. A value that is None or absent is masked."""
    listed = list(rows)
    return Table(
        [_column(name, kind, [row.get(name) for row in listed]) for name, kind in kinds.items()]
    )


def _column(name: str, kind: type, values: list[Any]) -> Column:
    if kind not in BLANKS:
        return Column(np.fromiter(values, object, len(values)), name)
    missing = [value is None for value in values]
    filled = [BLANKS[kind] if value is None else value for value in values]
    data = np.array(filled, "datetime64[us]" if kind is datetime else kind)
    unit = UNITS.get(name.rpartition("_")[2]) if kind is float else None
    if any(missing):
        return MaskedColumn(data, name, mask=missing, unit=unit)
    return Column(data, name, unit=unit)
