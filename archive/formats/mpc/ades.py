"""ADES files: XML, PSV, and tables whose columns have ADES names."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO
from xml.parsers import expat

from archive.base import text
from archive.base.errors import Problem
from archive.base.limits import DEEPEST_NESTING, LONGEST_XML_RECORD_BYTES, TOO_DEEP
from archive.base.record import SIMULATED, Reading, Skipped
from archive.formats.containers.table import with_point
from archive.formats.linewise import BLANK, HEADER, TITLE
from archive.formats.mpc import mpc_codes
from archive.formats.mpc.ades_fields import (
    SIMULATED_TAG,
    SPELLING,
    Fields,
    designations_of,
    record_of,
    take_tags,
)
from archive.formats.mpc.labels import Labelled
from archive.formats.radar import ades as radar
from archive.formats.tables import MISSING, Row, Table

OFFSET = Skipped("unsupported offset")
RESIDUAL = Skipped("residual")
UNPLACED = Skipped("moving observer with no position")
MARKUP = "markup"

XML_RECORDS = ("optical", "occultation", "offset", "radar", "opticalResidual", "radarResidual")


def is_header(columns: Sequence[str]) -> bool:
    names = {column.strip().lower() for column in columns}
    return "obstime" in names and not names.isdisjoint(("stn", "trx", "orbprod"))


def read_rows(table: Table, body: str | None = None) -> Reading:
    labelled = Labelled(body)
    # Where a table was cut down to ground-based columns, its satellites' rows are not mistakes.
    can_place = any(column.lower() in ("sys", "pos1") for column in table.columns)
    for row in table.rows:
        if not isinstance(row, Row):
            yield row
            continue
        fields = _named(row.cells)
        for name in fields.keys() & {"stn", "permID", "provID"}:
            fields[name] = fields[name].removesuffix(".0")  # in a column of floats
        if len(fields.get("stn", "000")) < 3 and fields["stn"].isdigit():
            fields["stn"] = fields["stn"].zfill(3)  # a spreadsheet makes a number of "089"
        if can_place or fields.get("stn", "").upper() not in mpc_codes.moving_stations():
            yield from _observation(labelled, row.line, fields, ", ".join(row.cells.values()))
        else:
            yield UNPLACED


def read_mappings(rows: Iterable[Mapping[str, str]], body: str | None = None) -> Reading:
    """Rows by their fields' names, as JSON has them. Each is numbered by its place."""
    labelled = Labelled(body)
    for number, row in enumerate(rows, 1):
        fields = _named(row)
        yield from _observation(labelled, number, fields, ", ".join(fields.values()))


def read_psv(lines: Iterable[str], body: str | None = None) -> Reading:
    """Each block of observations begins with a row of names, so the columns may change."""
    labelled = Labelled(body)
    columns: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in line.split("|")]
        if not any(cells):
            yield BLANK
        elif cells[0].startswith(("#", "!")):
            yield HEADER
        elif is_header(cells):
            columns = cells
            yield HEADER
        elif not columns and len(cells) == 1:
            yield TITLE
        elif cause := _psv_fault(line, cells, columns):
            yield Problem(number, cause, text.quotable(line))
        else:
            named = _named(dict(zip(columns, map(with_point, cells), strict=False)))
            yield from _observation(labelled, number, named, line)


def read_xml(content: IO[bytes], body: str | None = None) -> Reading:
    """A line that several elements share is counted with the first of them."""
    lines = sum(1 for _ in text.lines(content))
    counted, labelled = 0, Labelled(body)
    for item in _XmlReader().read(content):
        if isinstance(item, Problem):  # nothing after a fault of syntax can be trusted
            yield item._replace(lines=lines - counted)
            return
        first, last, fields, fault = item
        if first > counted + 1:
            yield Skipped(MARKUP, first - 1 - counted)
        spanned, counted = last - max(first - 1, counted), last
        quoted = " ".join(f"{name}={value}" for name, value in fields.items())
        if fault:
            yield Problem(first, fault, text.quotable(quoted), spanned)
        else:
            yield from _observation(labelled, first, _named(fields), quoted, spanned)
    if lines > counted:
        yield Skipped(MARKUP, lines - counted)


def _named(cells: Mapping[str, str]) -> Fields:
    return {
        SPELLING.get(name.lower(), name): cell
        for name, cell in cells.items()
        if name and cell and (cell.lower() not in MISSING or name in ("notes", "remarks"))
    }


def _observation(
    labelled: Labelled, line: int, fields: Fields, quoted: str, lines: int = 1
) -> Reading:
    tags = take_tags(fields)
    if SIMULATED_TAG in tags:
        yield Skipped(SIMULATED, 0)
    if skipped := _passed_over(fields):
        yield skipped._replace(lines=lines)
        return
    try:
        if "trkSub" in fields and fields.keys().isdisjoint(("permID", "provID", "actualProvID")):
            fault = (
                f"there is no permID or provID, and {fields['trkSub']!r} identifies no minor planet"
            )
            fields["permID"] = labelled.body_of(fields["trkSub"], fault)
        if radar.is_radar(fields):
            records = radar.records(line, fields, tuple(designations_of(fields)))
        else:
            records = [record_of(line, fields, tags)]
    except ValueError as cause:
        yield Problem(line, str(cause), text.quotable(quoted), lines)
    else:
        for place, record in enumerate(records):
            record.lines = 0 if place else lines
            yield record


def _passed_over(fields: Fields) -> Skipped | None:
    if "obsCenter" in fields:
        return OFFSET
    is_unplaced = "pos1" not in fields and fields.get("stn") in mpc_codes.moving_stations()
    if is_unplaced and fields.get("deprecated", "").upper() == "X":
        return mpc_codes.WITHDRAWN_AND_UNPLACED
    return RESIDUAL if "orbProd" in fields and not fields.keys() & {"stn", "ra", "trx"} else None


def _psv_fault(line: str, cells: list[str], columns: list[str]) -> str | None:
    try:
        text.check_line(line.replace("\t", " "))
    except ValueError as cause:
        return str(cause)
    if not columns:
        return "no row of names, with stn and obsTime among them, comes before this line"
    if any(columns[len(cells) :]) or any(cells[len(columns) :]):
        return f"the row has {len(cells)} fields, and its row of names has {len(columns)}"
    return None


class _XmlReader:
    """Gathers the fields of each observation, with its first and last lines and any fault."""

    def __init__(self) -> None:
        self.path: list[str] = []  # from the observation's own element inwards
        self.fields: Fields = {}
        self.characters: list[str] = []
        self.depth = 0
        self.held_from = 0  # the byte at which the observation, or else the last element, began
        self.first_line = 0
        self.fault = ""
        self.finished: list[tuple[int, int, Fields, str]] = []

    def read(self, content: IO[bytes]) -> Iterator[tuple[int, int, Fields, str] | Problem]:
        content.seek(0)
        chunk = content.read(text.CHUNK_BYTES)
        # An editor that saves as UTF-16 leaves the declaration saying UTF-8.
        self.parser = expat.ParserCreate("UTF-16" if 0 in chunk[:4] else None)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.characters.append
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        try:
            while chunk:
                self.parser.Parse(chunk, False)
                self._refuse_long_record(content.tell())
                yield from self.finished
                self.finished.clear()
                chunk = content.read(text.CHUNK_BYTES)
            self.parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            yield from self.finished
            yield Problem(self.parser.CurrentLineNumber, _xml_fault(error))
        else:
            yield from self.finished

    def _refuse_long_record(self, bytes_read: int) -> None:
        """Text, tags and observations are each held until they end."""
        if bytes_read - self.held_from > LONGEST_XML_RECORD_BYTES:
            raise ValueError(f"an element is longer than {LONGEST_XML_RECORD_BYTES:,} bytes")

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("ADES has no DOCTYPE, and entities are never expanded")

    def _start(self, tag: str, _: object) -> None:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise ValueError(f"it is {TOO_DEEP}")
        name = tag.rpartition(":")[2]
        self.characters.clear()
        if not self.path:
            self.held_from = self.parser.CurrentByteIndex
        if not self.path and name in XML_RECORDS:
            self.first_line, self.fields, self.fault = self.parser.CurrentLineNumber, {}, ""
        elif not self.path:
            return
        self.path.append(name)

    def _end(self, _: str) -> None:
        self.depth -= 1
        name, value = ".".join(self.path[1:]), "".join(self.characters).strip()
        self.characters.clear()
        if len(self.path) == 1:
            last_line = self.parser.CurrentLineNumber
            self.finished.append((self.first_line, last_line, self.fields, self.fault))
        elif name and value and self.fields.setdefault(name, value) != value:
            if len(self.path) == 2:
                self.fault = f"{name} is given twice, with different values"
            self.fields[name] += f" {value}"
        del self.path[-1:]


def _xml_fault(error: Exception) -> str:
    if not isinstance(error, expat.ExpatError):
        return f"the XML cannot be read: {error}"
    cause = f"the XML is damaged or cut short: {expat.ErrorString(error.code)}"
    if expat.ErrorString(error.code) == expat.errors.XML_ERROR_INVALID_TOKEN:
        cause += f" in column {error.offset + 1}; if that is a letter, save the file as UTF-8"
    return cause
