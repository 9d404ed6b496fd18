"""Many records held field by field, so that a large file costs no Python work for each line.

PyArrow is slow to import, and a small file never needs it. So it is imported where it is used.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, Self, get_args

from archive.base.errors import Problem
from archive.base.record import Record, Skipped

FIELDS = {field.name: field.type for field in fields(Record)}
TUPLES = ("aliases", "called")
BETWEEN = "="  # the designations of a tuple, none of which can hold it


@dataclass(frozen=True)
class RecordColumns:
    """An Arrow table with a column for each field of `Record` that is not None throughout.

    `spare` is held as JSON, and a tuple as its items joined by `BETWEEN`, or null if it is empty.
    """

    table: Any

    @classmethod
    def of(cls, size: int, columns: Mapping[str, Any]) -> Self:
        """From arrays, and from single values that fill their columns."""
        import pyarrow as pa

        def filled(name: str, values: Any) -> Any:
            if isinstance(values, str | int):
                return pa.repeat(pa.scalar(values, _type(name)), size)
            return (values if isinstance(values, pa.Array) else pa.array(values)).cast(_type(name))

        return cls(pa.table({name: filled(name, values) for name, values in columns.items()}))

    def __len__(self) -> int:
        return len(self.table)

    @property
    def lines(self) -> int:
        """How many lines of the file the records span."""
        return int(self.table["lines"].to_numpy().sum())

    def where(self, chosen: Any) -> Self:
        return self if chosen.all() else type(self)(self.table.filter(chosen))

    def joined(self, records: Sequence[Record]) -> Self:
        """With these records among its own, in order of line."""
        import pyarrow as pa

        if not records:
            return self
        by_field = zip(FIELDS, zip(*map(attrgetter(*FIELDS), records), strict=True), strict=True)
        theirs = {
            name: pa.array(
                [as_cell(v) for v in values] if _is_nested(name) else values, _type(name)
            )
            for name, values in by_field
            if values.count(None) < len(values)
        }
        both = pa.concat_tables([self.table, pa.table(theirs)], promote_options="default")
        return type(self)(both.sort_by("line"))

    def records(self) -> list[Record]:
        rows = self.table.to_pylist()
        for row in rows:
            row["spare"] = json.loads(row.get("spare") or "null")
            row |= {name: as_tuple(row.get(name)) for name in TUPLES}
        return [Record(**row) for row in rows]


BulkReading = Iterator[RecordColumns | Record | Problem | Skipped]


def as_cell(value: dict[str, Any] | tuple[str, ...] | None) -> str | None:
    """A record's `spare`, or one of its tuples, as its column holds it."""
    if not value:
        return None
    return BETWEEN.join(value) if isinstance(value, tuple) else json.dumps(value)


def as_tuple(cell: str | None) -> tuple[str, ...]:
    return tuple(cell.split(BETWEEN)) if cell else ()


def _is_nested(name: str) -> bool:
    return name == "spare" or name in TUPLES


def _type(name: str) -> str:
    kinds = get_args(FIELDS[name]) or [FIELDS[name]]
    return "float64" if float in kinds else "int64" if int in kinds else "string"
