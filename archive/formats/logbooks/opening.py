"""Which kind of table of plates a file holds."""

from itertools import islice
from typing import IO, NamedTuple

from archive.base import text
from archive.base.errors import FrametieError
from archive.base.limits import LARGEST_SHEET_BYTES, check_held
from archive.formats import tables
from archive.formats.logbooks import applause, headed, wfpdb
from archive.formats.logbooks.mapping import PlateMapping
from archive.formats.logbooks.rows import Logbook
from archive.formats.tables import Table
from archive.formats.vocabulary.measures import take_units_row


class File(NamedTuple):
    content: IO[bytes]
    name: str  # for messages
    encoding: str | None = None
    sheet: str | None = None


def open_logbook(file: File, mapping: PlateMapping, companion: File | None = None) -> Logbook:
    """A mapping that names columns turns off the recognition of APPLAUSE and the WFPDB."""
    table = _table(file, mapping)
    if mapping.columns or not _is_published(table.columns):
        if companion:
            raise FrametieError(
                f"{file.name} is not a table of APPLAUSE or the WFPDB, so it takes no second one."
            )
        return headed.read(table, mapping)
    take_units_row(table)
    is_applause = applause.is_exposures(table.columns) or applause.is_plates(table.columns)
    read = applause.read if is_applause else wfpdb.read
    return read(table, _table(companion, mapping) if companion else None)


def _is_published(columns: list[str]) -> bool:
    tests = (applause.is_exposures, applause.is_plates, wfpdb.is_plates, wfpdb.is_archives)
    return any(test(columns) for test in tests)


def _table(file: File, mapping: PlateMapping) -> Table:
    content, name, encoding, sheet = file
    check_held(text.size_of(content), name, LARGEST_SHEET_BYTES)
    is_text = tables.container_of(content) == "text"
    if is_text and any(map(wfpdb.LINE.match, islice(text.lines(content, encoding), 5))):
        return wfpdb.maindata(text.lines(content, encoding), name)

    def is_header(columns: list[str]) -> bool:
        return _is_published(columns) or headed.is_header(mapping, columns)

    try:
        table = tables.read_table(content, name, is_header, encoding=encoding, sheet=sheet)
    except tables.NoHeaderError as error:
        raise FrametieError(
            f"{name} is not a sheet of plates: `frametie plates template` writes one. If it is a "
            f"logbook, name its column of plates: --column plate=HEADING. {error.hint}".strip()
        ) from None
    for column in (column for column in table.columns if not column.isprintable()):
        raise FrametieError(f"{name}: the heading {column!r} holds an unprintable character.")
    return table
