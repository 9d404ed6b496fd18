"""What every table of plates is read into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from archive.base.errors import Problem
from archive.base.record import Skipped
from archive.formats.vocabulary.account import Account

UNTIMED = "plates without a time"


class SheetRow(NamedTuple):
    """Blank cells are left out."""

    line: int
    cells: dict[str, str]  # by the columns of our own sheet
    others: dict[str, str]  # every other cell, by its own heading
    site: tuple[float, float] | None = None  # east longitude and latitude, for want of a station


@dataclass
class Logbook:
    """The account is whole only once the rows have been read."""

    rows: Iterator[SheetRow | Problem | Skipped]
    account: Account
    defaults: dict[str, str] = field(default_factory=dict)  # what the file says of all its rows
