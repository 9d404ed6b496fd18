"""What the readers of published catalogues of plates share."""

from collections import Counter, defaultdict

from archive.base.errors import BadFileError, Problem
from archive.formats import tables
from archive.formats.tables import Row, Table
from archive.formats.vocabulary.account import Account


def filled(cells: dict[str, str]) -> dict[str, str]:
    """A lone minus may be the sign of a declination."""
    return {k: v for k, v in cells.items() if v == "-" or v.lower() not in tables.MISSING}


def index(table: Table, column: str) -> dict[str, list[dict[str, str]]]:
    """The rows of a table that describes the plates of another, by their cells in one column."""
    rows, problems = defaultdict(list), []
    for item in table.rows:
        if isinstance(item, Row):
            rows[item.cells.get(column, "")].append(filled(item.cells))
        elif isinstance(item, Problem):
            problems.append(item)
    if problems:
        raise BadFileError(table.name, problems)
    return rows


def measure(cell: str, what: str, factor: float) -> str:
    return f"{tables.number(cell, what) * factor:.12g}"


def warn_of_flags(account: Account, flags: Counter[str]) -> None:
    for column, count in flags.items():
        account.warn(
            f"rows that the catalogue marks as doubtful in {column}: {count:,}. They are loaded "
            "with that mark among their details."
        )
