"""The observations that a query selects, as Astropy tables and as files."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table, vstack
from sqlalchemy import Connection, Row, Select, Text, cast, func, literal, select
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.base.selection import Query
from archive.base.timescales import tt_days
from archive.base.units import J2000_JD
from archive.export import ades, obs80, tables
from archive.export.rows import Tally
from archive.query.conditions import count, is_current, query_condition
from archive.schema.curation import flagged
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.sources import source

PIECE_ROWS = 20_000

WRITERS = {"obs80": obs80.write, "ades-xml": ades.write_xml, "ades-psv": ades.write_psv}
FORMATS = (*tables.FORMATS, *WRITERS)
SUFFIXES = {".obs80": "obs80", ".obs": "obs80", ".xml": "ades-xml", ".psv": "ades-psv"}

UNITS = {"deg": "deg", "mas": "mas", "s": "s", "km": "km", "m": "m", "mag": "mag"}  # by last word
UNITS |= {"us": "us", "hz": "Hz", "mhz": "MHz"}
UCDS = {
    "body": "meta.id;meta.main",
    "jd_tt": "time.epoch",
    "ra_deg": "pos.eq.ra;meta.main",
    "dec_deg": "pos.eq.dec;meta.main",
}


@dataclass(frozen=True, repr=False)
class Exported:
    """What an export wrote.

    Attributes:
        format: The file's format.
        written: How many observations it holds.
        left_out: The numbers of observations that the format cannot hold, by cause.
        lost: The numbers of those written that lost a field, by field.
    """

    format: str
    written: int
    left_out: Counter[str]
    lost: Counter[str]

    @property
    def notes(self) -> list[str]:
        """What was left out or lost, in sentences."""
        name = self.format
        return [
            *(
                f"Left out {n:,} that {name} cannot hold: {why}."
                for why, n in self.left_out.items()
            ),
            *(f"{n:,} lost {what}, for which {name} has no room." for what, n in self.lost.items()),
        ]

    def as_object(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<Exported: {self.written:,} observations as {self.format}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], [], [], self.notes)


def count_observations(connection: Connection, query: Query) -> int:
    return count(connection, query_condition(connection, query))


def observations_format(name: str | None, path: Path | None = None) -> str:
    """The format that was named, or else the one that a file's name asks for."""
    if name is None and path is not None:
        return SUFFIXES.get(path.suffix.lower()) or tables.format_of(path)
    if name is None or name.lower() not in FORMATS:
        raise FrametieError(f"There is no format {name!r}. The formats are {', '.join(FORMATS)}.")
    return name.lower()


def observation_rows(
    connection: Connection, query: Query, limit: int | None = None
) -> list[dict[str, Any]]:
    rows = connection.execute(_statement(connection, query).limit(limit)).mappings()
    return [
        {
            **row,
            "jd_tt": J2000_JD + float(tt_days(row["tt"])),
            "spare": json.loads(row["spare"] or "{}"),
        }
        for row in rows
    ]


def observations_table(connection: Connection, query: Query, limit: int | None = None) -> Table:
    """In order of body and time, with units. What an observation lacks is masked."""
    return vstack(list(_tables(connection, _statement(connection, query).limit(limit))))


def export_observations(
    connection: Connection, query: Query, format: str, out: IO[bytes]
) -> Exported:
    """Write the selection a piece at a time, so that its size does not matter."""
    format = observations_format(format)
    statement, tally = _statement(connection, query), Tally()
    if format in WRITERS:
        WRITERS[format](_pieces(connection, statement), out, tally)
    else:
        tables.write_table(tally.counting(_tables(connection, statement)), format, out)
    return Exported(format, tally.written, tally.left_out, tally.lost)


def _statement(connection: Connection, query: Query) -> Select[*tuple[Any, ...]]:
    o, body = observation.c, designation.c.body
    first = ("id", "station", "tt", "ra_deg", "dec_deg")
    rest = [column for column in o if column.name not in (*first, "source_id", "line", "spare")]
    number_first = func.length(func.substring(body, "^[0-9]+$"))
    flags = select(
        func.string_agg(
            flagged.c.flag, aggregate_order_by(literal(" "), flagged.c.flag), type_=Text
        )
    )
    return (
        select(
            o.id,
            body,
            *o[first[1:]],
            source.c.simulated,
            is_current().label("current"),
            flags.where(flagged.c.observation_id == o.id).scalar_subquery().label("flags"),
            source.c.name.label("source"),
            o.line,
            *rest,
            cast(o.spare, Text).label("spare"),
        )
        .join_from(observation, designation, o.designation == designation.c.designation)
        .join(source, o.source_id == source.c.id)
        .where(query_condition(connection, query))
        .order_by(number_first, body, o.tt, o.id)
    )


def _pieces(
    connection: Connection, statement: Select[*tuple[Any, ...]]
) -> Iterator[Sequence[Row[*tuple[Any, ...]]]]:
    with connection.execute(statement.execution_options(yield_per=PIECE_ROWS)) as result:
        yield from result.partitions()


def _tables(connection: Connection, statement: Select[*tuple[Any, ...]]) -> Iterator[Table]:
    """At least one, so that an empty selection still has its columns."""
    pieces = _pieces(connection, statement)
    yield _table(statement, next(pieces, []))
    yield from (_table(statement, rows) for rows in pieces)


def _table(statement: Select[*tuple[Any, ...]], rows: Sequence[Sequence[Any]]) -> Table:
    selected = statement.selected_columns
    cells = zip(*rows, strict=True) if rows else [()] * len(selected)
    columns = []
    for column, values in zip(selected, cells, strict=True):
        if column.name == "tt":  # one double holds a Julian Date to 40 µs only
            tt = np.array(values, "datetime64[us]")
            columns.append(Column(J2000_JD + tt_days(tt), "jd_tt", unit="d"))
            columns.append(Column(tt.astype("U26"), "tt"))
        else:
            columns.append(_column(column.name, column.type.python_type, values))
    table = Table(columns, copy=False)
    for name, ucd in UCDS.items():
        table[name].meta["ucd"] = ucd
    return table


def _column(name: str, kind: type, values: Sequence[Any]) -> Column:
    unit = "km/d" if name.endswith("_km_d") else UNITS.get(name.rpartition("_")[2])
    if None not in values:
        return Column(np.array(values, kind), name, unit=unit)
    cells = np.array(values, object)
    missing = np.equal(cells, np.array(None))
    cells[missing] = np.nan if kind is float else kind()
    return MaskedColumn(cells.astype(kind), name, mask=missing, unit=unit)
