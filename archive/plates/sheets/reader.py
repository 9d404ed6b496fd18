"""Reading a curator's sheet of plates: one row for each image of a star or a minor planet."""

import difflib
import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple, TypeVar
from unicodedata import normalize

from archive.base import text
from archive.base.errors import FrametieError, Problem
from archive.base.limits import LARGEST_SHEET_BYTES, check_held, within_problems
from archive.base.record import Skipped
from archive.formats import plate_columns as columns
from archive.formats import tables
from archive.formats.curated.mapping import station_code
from archive.formats.tables import Row
from archive.plates.sheets import cells as sheet_cells
from archive.plates.sheets.cells import Values
from archive.plates.sheets.images import basis_of, carry_to_j2000, image_values, settle_repeats

T = TypeVar("T")

# Left out of a plate's hash when blank, so that plates stored before these columns stay the same.
COUNTED_IF_GIVEN = (
    "scale_arcsec_px",
    "error_px",
    "x_px",
    "y_px",
    "orientation",
    "trail",
    "width_deg",
    "height_deg",
    "rotation_deg",
    "emulsion",
    "observer",
    "limiting_mag",
)


class Exposure(NamedTuple):
    values: Values
    images: list[Values]


class Plate(NamedTuple):
    values: Values
    exposures: list[Exposure]

    @property
    def name(self) -> str:
        return f"{self.values['archive']}/{self.values['number']}"

    @property
    def sha256(self) -> str:
        """Of what was written, and not of how: a spreadsheet may have saved the times anew."""

        def meaning(values: Values) -> str:
            written = ("line", "logbook", "prec_time_s")
            unused = [key for key in COUNTED_IF_GIVEN if values.get(key) is None]
            return repr([item for item in values.items() if item[0] not in (*written, *unused)])

        parts = sorted((meaning(e.values), sorted(map(meaning, e.images))) for e in self.exposures)
        return hashlib.sha256(repr((meaning(self.values), parts)).encode()).hexdigest()


@dataclass
class Sheet:
    plates: list[Plate] = field(default_factory=list)  # those without a problem
    problems: list[Problem] = field(default_factory=list)
    lines: Counter[str] = field(default_factory=Counter)  # what each line of the file was


def read_sheet(
    content: IO[bytes],
    name: str,
    longitudes_deg: Mapping[str, float],
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """`longitudes_deg` has every station with a fixed place. `name` is only for messages."""
    check_held(text.size_of(content), name, LARGEST_SHEET_BYTES)
    try:
        table = tables.read_table(
            content, name, columns.is_plate_sheet, encoding=encoding, sheet=sheet
        )
    except tables.NoHeaderError as error:
        raise FrametieError(
            f"{name} is not a sheet of plates: `frametie plates template` writes one. "
            f"{error.hint}".strip()
        ) from None
    keys = _keys(table)
    reader = _Reader(longitudes_deg)
    by_plate = defaultdict(list)
    for item in within_problems(table.rows, name):
        if isinstance(item, Problem):
            reader.sheet.problems.append(item)
        elif isinstance(item, Skipped):
            reader.sheet.lines[item.what] += item.lines
        else:
            reader.sheet.lines["plate rows"] += 1
            cells = {
                keys[name]: normalize("NFC", cell) for name, cell in item.cells.items() if cell
            }
            row = Row(item.line, cells)
            if which := reader.attempt(row.line, sheet_cells.which_plate, cells):
                by_plate[which].append(row)
    for (archive, number), rows in by_plate.items():
        reader.add_plate(archive, number, rows)
    reader.sheet.problems.sort()
    return reader.sheet


def _keys(table: tables.Table) -> dict[str, str]:
    """A misspelt column must never pass for an empty one."""
    keys: dict[str, str] = {}
    for column in table.columns:
        if (key := columns.key_of(column)) is None:
            close = [
                each for each in columns.COLUMNS if each.startswith(tables.loose(column) + "_")
            ]
            close += difflib.get_close_matches(column.lower(), columns.COLUMNS)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise FrametieError(
                f"{table.name} has an unknown column, {column!r}. {hint}Remarks go under `note`."
            )
        if key in keys.values():
            raise FrametieError(f"{table.name} has two columns for {key}; remove one.")
        keys[column] = key
    return keys


class _Reader:
    def __init__(self, longitudes_deg: Mapping[str, float]) -> None:
        self.longitudes_deg = longitudes_deg
        self.sheet = Sheet()

    def attempt(self, line: int, parse: Callable[..., T], *arguments: Any) -> T | None:
        try:
            return parse(*arguments)
        except ValueError as cause:
            self.sheet.problems.append(Problem(line, str(cause)))
            return None

    def add_plate(self, archive: str, number: str, rows: list[Row]) -> None:
        problems_before = len(self.sheet.problems)
        line, cells = self._shared(rows, columns.OF_PLATE, "plate")
        values = {"archive": archive, "number": number, "line": rows[0].line}
        values["station"] = self.attempt(line, self._station, cells)
        values |= self.attempt(line, sheet_cells.plate_values, cells) or {}
        by_exposure = defaultdict(list)
        for row in rows:
            if which := self.attempt(row.line, sheet_cells.which_exposure, row.cells):
                by_exposure[which].append(row)
        longitude_deg = self.longitudes_deg.get(str(values["station"]), 0.0)
        exposures = [self._exposure(*each, longitude_deg) for each in sorted(by_exposure.items())]
        if len(self.sheet.problems) == problems_before:
            self.sheet.plates.append(Plate(values, exposures))

    def _station(self, cells: dict[str, str]) -> str:
        if "station" not in cells:
            raise ValueError("no row of this plate gives its station")
        if (code := station_code(cells["station"])) not in self.longitudes_deg:
            raise ValueError(f"there is no station {code!r} with a fixed place")
        return code

    def _exposure(self, number: int, rows: list[Row], longitude_deg: float) -> Exposure:
        line, cells = self._shared(rows, columns.OF_EXPOSURE, "exposure")
        values: Values = {"number": number}
        values |= self.attempt(line, sheet_cells.time_values, cells, longitude_deg) or {}
        values |= self.attempt(line, sheet_cells.conditions, cells) or {}
        listed = [row for row in rows if not row.cells.keys().isdisjoint(columns.OF_IMAGE[:-1])]
        images = [image for row in listed if (image := self.attempt(row.line, image_values, row))]
        self.sheet.problems += settle_repeats(images)
        if len(images) == len(listed):
            values["basis"] = self.attempt(rows[0].line, basis_of, images) if images else None
        if "tt" in values and "published_frame" in values:
            self.attempt(line, carry_to_j2000, images, values["published_frame"], values["tt"])
        return Exposure(values, images)

    def _shared(self, rows: list[Row], keys: Iterable[str], what: str) -> Row:
        """The cells that need be filled on one row only, and the first row that has any."""
        first: dict[str, Row] = {}
        for key in keys:
            for row in (row for row in rows if key in row.cells):
                if (earlier := first.setdefault(key, row)).cells[key] != row.cells[key]:
                    cause = (
                        f"{key} is {row.cells[key]!r}, but {earlier.cells[key]!r} on line "
                        f"{earlier.line} for the same {what}"
                    )
                    self.sheet.problems.append(Problem(row.line, cause))
                    break
        line = min((row.line for row in first.values()), default=rows[0].line)
        return Row(line, {key: row.cells[key] for key, row in first.items()})
