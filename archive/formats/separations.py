"""Tables of separations. A line becomes two records, each read as a row of a curator's table."""

import math
import re
from collections import abc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import tee
from typing import Any

from archive.base import text
from archive.base.errors import FrametieError, Problem, name_some
from archive.base.record import Reading, Record, Skipped
from archive.base.units import DAY_S, MAS_PER_DEG
from archive.formats import tables
from archive.formats.curated import reader
from archive.formats.curated.body_columns import KEYS as BODY_KEYS
from archive.formats.curated.columns import key_of
from archive.formats.curated.mapping import Mapping
from archive.formats.tables import Row, Table, find_columns, loose
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.headings import heading_of
from archive.formats.vocabulary.units import unit_name

# The keys of an end's `spare`. They go wherever the row goes, so an export can be linked again.
PAIR, END, RMS = "separation", "separation_end", "separation_rms_mas"

NUMBERED = re.compile(r"(?P<stem>\D{1,100}?)[ _-]*(?P<end>[12])(?P<rest>(?!\d).*)")
WORDED = re.compile(r"(?P<end>first|second)[ _-]++(?P<stem>[^\W\d_].*)(?P<rest>)", re.I)
MAS_IN = {"mas": 1.0, "arcsec": 1000.0}
MEANINGS = {
    "dra": "the difference of RA cos δ",
    "ddec": "the difference of Dec",
    "rms": "their error",
}
LARGEST_MAS = 10 * MAS_PER_DEG  # no field of stars is wider


def _with_units(stems: Iterable[str]) -> list[str]:
    return [stem + unit for stem in stems for unit in ("", *MAS_IN)]


MEASURED = {
    "dra": _with_units(
        delta + axis + cosine
        for delta in ("d", "delta", "δ")
        for axis in ("ra", "alpha", "α")
        for cosine in ("cosdec", "cosδ", "cosd", "")
    ),
    "ddec": _with_units(d + axis for d in ("d", "delta", "δ") for axis in ("dec", "de", "δ")),
    "rms": _with_units(["rms", "sigma", "σ", "error", "err"]),
}


def is_header(columns: Sequence[str]) -> bool:
    """Two bodies and something measured: the reader can say what else is lacking."""
    ends = {end for end, name in map(_end_and_name, columns) if end and _key(name) in BODY_KEYS}
    return ends >= {1, 2} and bool(find_columns(columns, MEASURED).keys() - {"rms"})


def read_rows(
    table: Table, mapping: Mapping, account: Account, longitudes_deg: abc.Mapping[str, float]
) -> Reading:
    measured = {key: _column_and_scale(table, key) for key in MEASURED}
    rows, *copies = tee(table.rows, 3)
    accounts = {1: Account(), 2: Account()}
    ends = [
        reader.read_rows(_table_of_end(table, end, copy), mapping, accounts[end], longitudes_deg)
        for end, copy in enumerate(copies, 1)
    ]
    for row, first, second in zip(rows, *ends, strict=True):
        if not isinstance(row, Row) or isinstance(first, Skipped):
            yield first
            continue
        try:
            yield from _ends(row, _record(first), _record(second), measured)
        except ValueError as cause:
            yield Problem(row.line, str(cause), text.quotable(", ".join(row.cells.values())))
    _account_for(table, accounts, measured, account)


def _key(name: str) -> str | None:
    """Of a heading that is no difference, and no computed value."""
    heading = heading_of(name)
    return None if heading.of("other") else key_of(heading)


def _account_for(
    table: Table, ends: dict[int, Account], measured: dict[str, tuple[str, float]], account: Account
) -> None:
    uses = {(end, use.column): use for end, each in ends.items() for use in each.columns}
    for column in table.columns:
        end, name = _end_and_name(column)
        if use := uses.get((end or 1, name)):
            account.use(column, use.meaning + f", of end {end}" * bool(end), use.unit)
    for key, (column, mas) in measured.items():
        account.use(column, MEANINGS[key], "mas" if mas == 1 else "arcsec")
    account.clock, account.instant, account.frame = ends[1].clock, ends[1].instant, ends[1].frame
    account.warnings = list(dict.fromkeys(ends[1].warnings + ends[2].warnings))
    account.leave_the_rest(table.columns)


def _end_and_name(column: str) -> tuple[int | None, str]:
    """Which end a column is of, if of one alone, and its name without that."""
    if not (match := WORDED.fullmatch(column) or NUMBERED.fullmatch(column)):
        return None, column
    end, name = 1 if match["end"].lower() in ("1", "first") else 2, match["stem"] + match["rest"]
    is_the_place = end == 1 and _key(name) in ("ra", "dec")
    return None if is_the_place else end, name


def _table_of_end(table: Table, end: int, rows: Iterator[Row | Problem | Skipped]) -> Table:
    """The shared columns and one end's own, under the names of a curator's table."""
    split = {column: _end_and_name(column) for column in table.columns}
    names = {column: name for column, (its_end, name) in split.items() if its_end in (None, end)}
    renamed = (
        Row(row.line, {name: row.cells[column] for column, name in names.items()})
        if isinstance(row, Row)
        else row
        for row in rows
    )
    said: dict[str, Any] = {
        what: {names[k]: text for k, text in getattr(table, what).items() if k in names}
        for what in ("units", "declared", "descriptions")
    }
    return replace(table, columns=list(names.values()), rows=renamed, **said)


def _column_and_scale(table: Table, key: str) -> tuple[str, float]:
    """A measured column's name, and the mas in its unit."""
    if (column := find_columns(table.columns, MEASURED).get(key)) is None:
        listed = text.quotable(name_some(table.columns, 30))
        raise FrametieError(f"{table.name} has no column {key}. Its columns: {listed}.")
    in_name = next((unit for unit in MAS_IN if loose(column).endswith(unit)), "")
    if (unit := unit_name(table.units.get(column) or in_name)) not in MAS_IN:
        raise FrametieError(
            f"{table.name}: column {column!r} must be in arcsec or mas, and say which: "
            f"name it {key} (arcsec) or {key} (mas)."
        )
    return column, MAS_IN[unit]


def _record(item: Record | Problem | Skipped) -> Record:
    if not isinstance(item, Record):
        raise ValueError(item.cause if isinstance(item, Problem) else "the line has no numbers")
    return item


def _ends(
    row: Row, first: Record, second: Record, measured: dict[str, tuple[str, float]]
) -> list[Record]:
    """The first at the rough place, and the second away from it by what was measured."""
    east, north, rms = (
        tables.number(row.cells[column], column, -LARGEST_MAS / mas, LARGEST_MAS / mas) * mas
        for column, mas in measured.values()
    )
    if rms <= 0:
        raise ValueError("the error must be above 0")
    if first.designation == second.designation:
        raise ValueError(f"both ends are of the body {first.designation}")
    if (first.station, first.catalogue) != (second.station, second.catalogue):
        raise ValueError("the two ends must have the same station and catalogue")
    if first.written_frame:
        raise ValueError(f"a separation must be on J2000 axes, not in {first.written_frame}")
    if first.ra_deg is None or first.dec_deg is None:
        raise ValueError("a separation needs the rough place of its first body")
    ra_deg = first.ra_deg + east / MAS_PER_DEG / math.cos(math.radians(first.dec_deg))
    second.ra_deg, second.dec_deg = ra_deg % 360 % 360, first.dec_deg + north / MAS_PER_DEG
    if abs(second.dec_deg) > 90:
        raise ValueError("the second body would be beyond the pole")

    pair = " to ".join(
        f"{end.designation} at MJD {end.mjd + end.seconds / DAY_S:.6f}" for end in (first, second)
    )
    second.lines = 0  # the first has counted the line
    for number, end in enumerate((first, second), 1):
        end.kind = "separation"
        end.prec_ra_mas = end.prec_dec_mas = None  # the rough place's digits limit nothing
        end.spare = (end.spare or {}) | {PAIR: pair, END: number, RMS: rms}
    return [first, second]
