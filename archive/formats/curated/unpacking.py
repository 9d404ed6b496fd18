"""Cells that hold more than one part of a place or a time, brought to the usual form."""

import re
from collections.abc import Callable

from archive.formats.tables import Row, Table
from archive.formats.vocabulary.headings import heading_of

RUN_TOGETHER = re.compile(r"(?<![a-z])s?(?:hh|dd)(mm(?:ss)?)(?![a-z])", re.I)  # "UT (hhmm)"
DIGITS = re.compile(r"([-+−]?)(\d{1,6})(\.\d*)?")
BOTH_AXES = re.compile(r"(?i:r\.? ?a\.?|α)[ ,/&_]*(?:and )?(?i:dec?l?\.?|δ)")
RA_THEN_DEC = re.compile(r"(\d[^-+−]*?)[ ,]*([-+−].+)")


def part_digits(table: Table) -> None:
    """Under a heading that says so, such as "UT (hhmmss)", 21530.5 becomes 02:15:30.5."""
    for column in table.columns:
        if picture := RUN_TOGETHER.search(column):
            _rewrite(table, _parting(column, 2 + len(picture[1])))


def _parting(column: str, width: int) -> Callable[[dict[str, str]], dict[str, str]]:
    def parted(cells: dict[str, str]) -> dict[str, str]:
        match = DIGITS.fullmatch(cells[column])
        if not match or len(match[2]) > width:
            return {}
        pairs = re.findall("..", match[2].zfill(width))  # a spreadsheet drops leading zeros
        return {column: match[1] + ":".join(pairs) + (match[3] or "")}

    return parted


def axes_of(column: str) -> tuple[str, str] | None:
    """The two headings that "RA, Dec (J2000)" stands for."""
    heading = heading_of(column)
    both = BOTH_AXES.match(column)
    if not both or heading.quantities != ["ra", "dec"] or heading.of("other"):
        return None
    return f"RA{column[both.end() :]}", f"Dec{column[both.end() :]}"


def part_places(table: Table) -> None:
    """One column of places becomes two, where no other gives an RA. The Dec needs its sign."""
    with_ra = [column for column in table.columns if "ra" in heading_of(column).quantities]
    if len(with_ra) != 1 or not (axes := axes_of(column := with_ra[0])):
        return
    if set(axes) & set(table.columns):
        return
    place = table.columns.index(column)
    table.columns = [*table.columns[:place], *axes, *table.columns[place + 1 :]]
    for said in (table.units, table.declared, table.descriptions):
        said |= dict.fromkeys(axes, said[column]) if column in said else {}

    def parted(cells: dict[str, str]) -> dict[str, str]:
        match = RA_THEN_DEC.fullmatch(both := cells.pop(column))
        return dict(zip(axes, match.groups() if match else (both, ""), strict=True))

    _rewrite(table, parted)


def _rewrite(table: Table, changes: Callable[[dict[str, str]], dict[str, str]]) -> None:
    def rewritten(row: Row) -> Row:
        row.cells.update(changes(row.cells))
        return row

    table.rows = (rewritten(row) if isinstance(row, Row) else row for row in table.rows)
