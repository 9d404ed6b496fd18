"""Reading a curator's sheet of plates: one row for each image of a star or a minor planet."""

import difflib
import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from archive.errors import FrametieError, Problem
from archive.formats import tables
from archive.formats.cells import identifier
from archive.formats.curated import angles, frames
from archive.formats.curated.mapping import body_name, station_code
from archive.formats.record import Skipped
from archive.formats.tables import Row
from archive.plates import columns
from archive.plates.logbook import Entry, middle_of
from archive.query import archive_name
from archive.timescales import to_tt, tt_days

T = TypeVar("T")
Values = dict[str, Any]  # by the columns of a table of `archive.schema.plates`

LIMITS = {
    "scale_arcsec_mm": (0.1, 10_000),
    "error_mm": (0, 1),
    "time_error_s": (0, 86_400),
    "pressure_hpa": (300, 1100),
    "temperature_c": (-80, 60),
    "x_mm": (-10_000, 10_000),
    "y_mm": (-10_000, 10_000),
    "mag": (-30, 40),
    "dependence": (-100, 100),
}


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
            return repr([item for item in values.items() if item[0] not in written])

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
    for item in table.rows:
        if isinstance(item, Problem):
            reader.sheet.problems.append(item)
        elif isinstance(item, Skipped):
            reader.sheet.lines[item.what] += item.lines
        else:
            reader.sheet.lines["plate rows"] += 1
            cells = {keys[column]: cell for column, cell in item.cells.items() if cell}
            row = Row(item.line, cells)
            if which := reader.attempt(row.line, _which_plate, cells):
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
            close = difflib.get_close_matches(column.lower(), columns.COLUMNS, n=1, cutoff=0.4)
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
        values |= self.attempt(line, _plate, cells) or {}
        by_exposure = defaultdict(list)
        for row in rows:
            if which := self.attempt(row.line, _which_exposure, row.cells):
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
        values |= self.attempt(line, _time, cells, longitude_deg) or {}
        values |= self.attempt(line, _conditions, cells) or {}
        listed = [row for row in rows if not row.cells.keys().isdisjoint(columns.OF_IMAGE[:-1])]
        images = [image for row in listed if (image := self.attempt(row.line, _image, row))]
        self._refuse_repeats(images)
        if len(images) == len(listed):
            values["basis"] = self.attempt(rows[0].line, _basis, images)
        if "tt" in values and "published_frame" in values:
            self.attempt(line, _carry_to_j2000, images, values["published_frame"], values["tt"])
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

    def _refuse_repeats(self, images: list[Values]) -> None:
        first: dict[tuple[str, str], int] = {}
        for image in images:
            name = image["star"] or image["designation"]
            line = first.setdefault((image["star"], image["designation"]), image["line"])
            if name and line != image["line"]:
                cause = f"{name} is also on line {line}: give the mean, or number the exposures"
                self.sheet.problems.append(Problem(image["line"], cause))


def _number(cells: dict[str, str], key: str) -> float | None:
    return tables.optional_number(cells.get(key, ""), key, *LIMITS[key])


def _which_plate(cells: dict[str, str]) -> tuple[str, str]:
    if "archive" not in cells or "plate" not in cells:
        raise ValueError("every row needs its archive and its plate")
    return archive_name(cells["archive"]), " ".join(cells["plate"].split())


def _which_exposure(cells: dict[str, str]) -> int:
    if not 1 <= (number := identifier(cells.get("exposure", "1"), "the exposure")) < 1000:
        raise ValueError(f"the exposure is {number}: exposures are numbered from 1 to 999")
    return number


def _place(cells: dict[str, str], ra: str, dec: str) -> tuple[float, float] | tuple[None, None]:
    """RA is in hours if it is sexagesimal, and in degrees if it is decimal, unless it is marked."""
    if ra not in cells and dec not in cells:
        return None, None
    is_decimal = angles.parse(cells.get(ra, ""), ra).parts == 1
    ra_deg, _ = angles.right_ascension(cells[ra], "deg" if is_decimal else "hours")
    return ra_deg, angles.declination(cells.get(dec, ""), "deg")[0]


def _plate(cells: dict[str, str]) -> Values:
    ra_deg, dec_deg = _place(cells, "centre_ra", "centre_dec")
    return {
        "telescope": cells.get("telescope"),
        "centre_ra_deg": ra_deg,
        "centre_dec_deg": dec_deg,
        "scale_arcsec_mm": _number(cells, "scale_arcsec_mm"),
        "error_mm": _number(cells, "error_mm") or None,
    }


def _time(cells: dict[str, str], longitude_deg: float) -> Values:
    logbook = {key: cells[key] for key in columns.OF_LOGBOOK if key in cells}
    middle = middle_of(Entry(**logbook), longitude_deg)
    return {
        "logbook": logbook,
        "time_scale": middle.scale,
        "tt": to_tt([middle.mjd], [middle.seconds], middle.scale).item(),
        "prec_time_s": middle.step_s,
        "duration_s": middle.duration_s,
    }


def _conditions(cells: dict[str, str]) -> Values:
    return {
        "rms_time_s": _number(cells, "time_error_s") or None,
        "pressure_hpa": _number(cells, "pressure_hpa"),
        "temperature_c": _number(cells, "temperature_c"),
        "published_catalogue": cells.get("catalogue"),
        "published_frame": frames.frame_name(cells["frame"]) if "frame" in cells else None,
    }


def _image(row: Row) -> Values:
    cells = row.cells
    if "star" in cells and "body" in cells:
        raise ValueError("a row is either a star or a body, and this one names both")
    ra_deg, dec_deg = _place(cells, "ra", "dec")
    image: Values = {
        "line": row.line,
        "star": " ".join(cells.get("star", "").split()) or None,
        "designation": body_name(cells["body"]) if "body" in cells else None,
        **{key: _number(cells, key) for key in ("x_mm", "y_mm", "mag", "dependence")},
        "ra_deg": ra_deg,
        "dec_deg": dec_deg,
        "note": cells.get("note"),
    }
    if (image["x_mm"] is None) != (image["y_mm"] is None):
        raise ValueError("x_mm and y_mm come together, and one is blank")
    if image["x_mm"] is None:
        if "body" in cells and ra_deg is None:
            raise ValueError("a body needs x_mm and y_mm, or its published ra and dec")
        if "body" not in cells and None in (image["star"], image["dependence"]):
            raise ValueError("a star needs x_mm and y_mm, or its name and its dependence")
    return image


def _basis(images: list[Values]) -> str:
    """What the exposure can be reduced from."""
    bodies = [image for image in images if image["designation"]]
    stars = [image for image in images if not image["designation"]]
    if not bodies:
        raise ValueError("no row of this exposure names a body")
    if not stars:
        raise ValueError("this exposure has no stars; a bare position is for `frametie ingest`")
    if all(image["x_mm"] is not None for image in images):
        return "measurements"
    is_whole = all(star["star"] and star["dependence"] is not None for star in stars)
    if not is_whole or bodies[0]["ra_deg"] is None:
        raise ValueError(
            "this exposure needs x_mm and y_mm on every row, or else every star's name and "
            "dependence, and the body's published ra and dec"
        )
    if len(bodies) > 1:
        raise ValueError("dependences belong to one body: give each body its own exposure number")
    if len({star["ra_deg"] is None for star in stars}) > 1:
        raise ValueError("give the published ra and dec of every star of this exposure, or of none")
    return "dependences"


def _carry_to_j2000(images: list[Values], frame: str | None, tt: Any) -> None:
    if not (placed := [image for image in images if image["ra_deg"] is not None]):
        return
    if frame is None:
        raise ValueError("published places need their frame, such as J2000 or B1950")
    if frame != frames.ICRS:
        written = np.array([(image["ra_deg"], image["dec_deg"]) for image in placed])
        carried = frames.to_icrs(frame, written[:, 0], written[:, 1], tt_days([tt] * len(placed)))
        for image, ra_deg, dec_deg in zip(placed, *carried, strict=True):
            image |= {"ra_deg": round(float(ra_deg), 11), "dec_deg": round(float(dec_deg), 11)}
