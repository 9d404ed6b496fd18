"""Stars from any table, or from fixed columns, by a mapping."""

import math
import re
from collections.abc import Iterable
from typing import IO

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.record import Skipped
from archive.catalogues.identifiers import as_prefix, canonical, prefix_of
from archive.catalogues.readers import declared
from archive.catalogues.readers.mapping import BYTES, StarMapping
from archive.catalogues.readers.rows import (
    EPOCHS,
    NO_POSITION,
    StarRow,
    StarRows,
    at_one_epoch,
    checked,
    read_lines,
    with_mean_epochs,
)
from archive.formats import tables
from archive.formats.vocabulary import angles, measures, notes
from archive.formats.vocabulary.account import Account
from archive.schema.catalogues import CORRELATIONS, ERRORS

EXCEL_ROUNDED = re.compile(r"\d(\.\d*)?E\+?\d+", re.I)


def read_mapped(
    content: IO[bytes],
    file: str,
    mapping: StarMapping,
    prefix: str,
    encoding: str | None,
    account: Account,
) -> StarRows:
    prefix, wanted = as_prefix(mapping.prefix or prefix), mapping.named_columns
    if mapping.fixed:
        parse = StarParser(mapping, prefix)
        spans = {column: _span(column) for column in wanted}
        return read_lines(
            text.lines(content, encoding),
            lambda number, line: parse(number, _cut(line, spans)),
        )
    table, written = _table_with(content, file, wanted, encoding)
    measures.take_units_row(table)
    spelt = {
        part: {key: tuple(map(written.get, names)) for key, names in getattr(mapping, part).items()}
        for part in ("columns", "aliases")
    }
    mapping = declared.with_declared_units(table, mapping.model_copy(update=spelt))
    notes.after_last_row(table, lambda: declared.warn_of_doubts(table, mapping, account))
    declared.account_for(table, mapping, account)
    account.frame = f"{mapping.frame}, as the mapping says"
    return tables.parse_rows(table, StarParser(mapping, prefix))


def _table_with(
    content: IO[bytes], file: str, wanted: Iterable[str], encoding: str | None
) -> tuple[tables.Table, dict[str, str]]:
    """The table, and how it spells the columns. An exact match wins: CDS has both RAm and RAM."""
    spellings = {name: [name] for name in wanted}

    def found(columns: list[str]) -> dict[str, str]:
        exact = {name: name for name in spellings if name in columns}
        return tables.find_columns(columns, spellings) | exact

    try:
        table = tables.read_table(
            content, file, lambda cells: len(found(cells)) == len(spellings), encoding=encoding
        )
    except tables.NoHeaderError as error:
        missing = ", ".join(name for name in spellings if name not in found(error.columns))
        raise FrametieError(f"{file} has no column {missing}. {error.hint}".strip()) from None
    return table, found(table.columns)


def _span(column: str) -> slice:
    match = BYTES.fullmatch(column)
    assert match is not None
    return slice(int(match[1]) - 1, int(match[2] or match[1]))


def _cut(line: str, spans: dict[str, slice]) -> dict[str, str]:
    return {column: line[span].strip() for column, span in spans.items()}


class StarParser:
    """Called with a line's number and cells, it gives the star."""

    def __init__(self, mapping: StarMapping, prefix: str) -> None:
        self.mapping, self.prefix, self.scales = mapping, prefix, mapping.scales()

    def __call__(self, line: int, cells: dict[str, str]) -> StarRow | Skipped:
        mapping = self.mapping
        cell = {key: _joined(cells, columns) for key, columns in mapping.columns.items()}
        if cell["id"] and not cell["ra"] and not cell["dec"]:
            return NO_POSITION
        ra_unit = mapping.ra_unit or angles.customary_unit(cell["ra"])
        ra_deg, _ = angles.right_ascension(cell["ra"], ra_unit)
        dec_deg, _ = angles.declination(cell["dec"], mapping.dec_unit or "deg")
        cos_dec = math.cos(math.radians(dec_deg))

        def value(key: str, unknown: float = 0.0) -> float:
            if key not in cell or (number := tables.optional_number(cell[key], key)) is None:
                return unknown
            scale, lacks_cos_dec = self.scales.get(key, (1, False))
            return number * scale * (cos_dec if lacks_cos_dec else 1)

        own_year = self._year(cell, "epoch") if "epoch" in cell else mapping.epoch
        mean_years = []
        if "ra_epoch" in cell and (own_year is None or cell["ra_epoch"] or cell["dec_epoch"]):
            mean_years = [self._year(cell, "ra_epoch"), self._year(cell, "dec_epoch")]
        row = StarRow(
            line,
            self._name(cell["id"]),
            ra_deg,
            dec_deg,
            epoch_year=own_year or sum(mean_years) / 2,
            motion=(value("pm_ra", math.nan), value("pm_dec", math.nan)),
            parallax_mas=value("parallax"),
            mag=value("mag", math.nan),
            errors=[value(key) for key in ERRORS],
            correlations=[value(key) for key in CORRELATIONS],
            aliases=self._aliases(cells),
            radial_velocity_km_s=value("radial_velocity"),
        )
        checked(row)
        if not mean_years:
            return row
        return with_mean_epochs(row if own_year else at_one_epoch(row, *mean_years), *mean_years)

    def _year(self, cell: dict[str, str], key: str) -> float:
        year = tables.number(cell[key], key) + self.mapping.epoch_offset
        if not EPOCHS[0] <= year <= EPOCHS[1]:
            raise ValueError(f"{key} {year:g} is not a year; epoch_offset can add a century")
        return year

    def _name(self, written: str) -> str:
        if EXCEL_ROUNDED.fullmatch(written):
            raise ValueError(f"the identifier {written} has lost digits, as in a spreadsheet")
        name = canonical(written, self.prefix)
        if name == prefix_of(name) and not written[:1].isalpha():
            raise ValueError("the identifier is blank")
        return name

    def _aliases(self, cells: dict[str, str]) -> list[str]:
        written = {key: _joined(cells, columns) for key, columns in self.mapping.aliases.items()}
        return [
            canonical(name, as_prefix(prefix))
            for prefix, name in written.items()
            if name.strip("0 ").lower() not in tables.MISSING  # old catalogues write 0 for none
        ]


def _joined(cells: dict[str, str], columns: tuple[str, ...]) -> str:
    return " ".join([cells[column] for column in columns]).strip()
