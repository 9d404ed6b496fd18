"""Columns of numbers whose unit a reader knows by custom, but a file may declare otherwise."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import chain

from archive.base.errors import FrametieError, Problem
from archive.base.record import Skipped
from archive.formats.containers.table import HEADER_WITHIN, UNIT_IN_NAME, Row, Rows, Table
from archive.formats.tables import MISSING
from archive.formats.vocabulary import units
from archive.formats.vocabulary.headings import words_of
from archive.formats.vocabulary.words import Word

BARE_EQUINOX = re.compile(r"(1[89]|20)\d\d\.0")
NUMERIC = re.compile(r"[-+−]?[\d.]")


def take_units_row(table: Table) -> None:
    """Read a row of units and qualifiers under the header, as VizieR writes, if there is one."""
    first = first_rows(table, 2)
    if len(first) == 2 and _is_of_units(first[0]):
        units = {name: unit.strip("()[]") for name, unit in first[0].cells.items()}
        table.units |= {name: unit for name, unit in units.items() if unit.strip("-–—")}
        table.rows = (Skipped("units") if row is first[0] else row for row in table.rows)


def first_rows(table: Table, count: int) -> list[Row]:
    """Look at a table's first rows, and leave them to be read."""
    before: list[Row | Problem | Skipped] = []
    rows: list[Row] = []
    for item in table.rows:
        before.append(item)
        rows += [item] if isinstance(item, Row) else []
        if len(rows) == count or len(before) > count + 20 * HEADER_WITHIN:
            break
    table.rows = chain(before, table.rows)
    return rows


def _is_of_units(row: Row) -> bool:
    """It has no numbers, but for those of words such as "B1950" and "UT+3"."""
    cells = [cell for cell in row.cells.values() if cell]
    if sum(map(bool, map(BARE_EQUINOX.fullmatch, cells))) > 1:  # under an RA and a Dec
        cells = [cell for cell in cells if not BARE_EQUINOX.fullmatch(cell)]
    words = [words_of(cell) for cell in cells]
    is_known = [bool(each) and all(word.kind != "unknown" for word in each) for each in words]
    return all(
        not any(map(str.isdigit, cell)) or (known and not NUMERIC.match(cell))
        for cell, known in zip(cells, is_known, strict=True)
    )


def declared_unit(table: Table, column: str, wanted: str) -> str | None:
    """The unit of the same kind as `wanted` that a column declares, or has in its name.

    Raises FrametieError for a declared unit of another kind, or for two that differ.
    """
    found = []
    for written in filter(lambda each: _is_a_unit(each, column), _said_as_unit(table, column)):
        try:
            units.factor(written, wanted)
        except ValueError as cause:
            raise FrametieError(f"{table.name}, column {column!r}: {cause}.") from None
        found.append(written)
    name = UNIT_IN_NAME.sub("", column)
    in_name = "/".join(filter(None, (units.NAMES.get(w.written) for w in words_of(name)[1:])))
    with suppress(ValueError):
        found += [in_name] if in_name and units.factor(in_name, wanted) else []
    if found[1:] and not math.isclose(*(units.factor(each, wanted) for each in found[-2:])):
        raise FrametieError(
            f"{table.name}, column {column!r}: its name says {found[-1]}, and its unit "
            f"{found[-2]}. Correct one of them."
        )
    return found[0] if found else None


def qualifiers(table: Table, column: str, wanted: str) -> list[Word]:
    """The words that are said of a column beside its unit, as "ecliptic" in "i (ecliptic, deg)"."""
    words = [*words_of(table.declared.get(column, ""))]
    for part in _said_as_unit(table, column):
        try:
            units.factor(part, wanted)
        except ValueError:
            words += [word for word in words_of(part) if word.kind != "unit"]
    return words


def _said_as_unit(table: Table, column: str) -> list[str]:
    return [part.strip() for part in table.units.get(column, "").split(",") if part.strip("- ")]


def _is_a_unit(written: str, column: str) -> bool:
    """What stands in brackets may instead be a qualifier, such as "(J2000)"."""
    return written not in column or any(word.kind == "unit" for word in words_of(written))


def in_units(table: Table, wanted: Mapping[str, str]) -> dict[str, str]:
    """Convert these columns' cells, as the rows are read, from their declared units to the wanted.

    Returns each column's unit in the file. A cell that is no number is left for its reader.
    """
    written = {name: declared_unit(table, name, unit) or unit for name, unit in wanted.items()}
    factors = {name: units.factor(unit, wanted[name]) for name, unit in written.items()}
    if exact := {k: Decimal(f"{v:.16g}") for k, v in factors.items() if not math.isclose(v, 1)}:
        table.rows, table.batches = _converted(table.rows, exact), None
    return written


def _converted(rows: Rows, factors: Mapping[str, Decimal]) -> Rows:
    for row in rows:
        if isinstance(row, Row):
            row.cells.update({k: _times(row.cells[k], factor) for k, factor in factors.items()})
        yield row


def _times(cell: str, factor: Decimal) -> str:
    try:
        return (
            cell
            if cell.lower() in MISSING
            else repr(float(Decimal(cell.replace("−", "-")) * factor))
        )
    except (ValueError, ArithmeticError):
        return cell
