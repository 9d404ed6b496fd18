"""Reading a list of sources: SExtractor's as text, FITS or LDAC, astrometry.net's, or any table."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np

from archive.base import text
from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.base.limits import check_held, within_problems
from archive.base.timescales import Floats
from archive.formats import tables
from archive.plates.scans import fits_files
from archive.plates.scans.detections import FARTHEST, MOST_SOURCES, Detections, magnitude_of
from archive.plates.scans.headers import Header, header_of

# The names of x, best first; those of y follow from them. Photutils counts its pixels from 0.
X_NAMES = (
    *("XWIN_IMAGE", "X_IMAGE_DBL", "X_IMAGE", "XPSF_IMAGE", "XMODEL_IMAGE"),
    *("FIELD_X", "X_PX", "X_PIX", "X_MM", "X_CENTROID", "X"),
)
FROM_ZERO = "X_CENTROID"
FLUXES = ("FLUX_AUTO", "FLUX_BEST", "FLUX_ISOCOR", "FLUX_ISO", "FLUX_WIN", "FLUX_APER", "FLUX")
MAGNITUDES = tuple(name.replace("FLUX", "MAG") for name in FLUXES)
ERRORS = (("ERRAWIN_IMAGE", "ERRBWIN_IMAGE"), ("ERRA_IMAGE", "ERRB_IMAGE"), ("X_ERROR", "Y_ERROR"))
VARIANCES = (("ERRX2WIN_IMAGE", "ERRY2WIN_IMAGE"), ("ERRX2_IMAGE", "ERRY2_IMAGE"))
AXES = (("A_IMAGE", "B_IMAGE"), ("AWIN_IMAGE", "BWIN_IMAGE"))
WANTED = {
    *X_NAMES,
    *(name.replace("X", "Y", 1) for name in X_NAMES),
    *(name for pair in (*ERRORS, *VARIANCES, *AXES) for name in pair),
    *(*FLUXES, *MAGNITUDES, "ELONGATION", "ELLIPTICITY", "FLAGS"),
}
KEYS = {tables.loose(name): name for name in WANTED}
TRAILED = 2.0  # in an image so elongated, a windowed centroid wanders along it
NO_MAGNITUDE = 90  # SExtractor writes 99
SEXTRACTOR_COLUMN = re.compile(r"#\s*([1-9]\d{0,5})\s+([A-Z]\w*)\s", re.A)

Columns = dict[str, Floats]


class SourceList(NamedTuple):
    format: str
    detections: Detections
    unit: str  # px or mm
    header: Header  # of the image, where the list carries it


def read_list(
    content: IO[bytes], name: str, extension: int | None = None, encoding: str | None = None
) -> SourceList:
    check_held(text.size_of(content), name)
    header: Header = {}
    if fits_files.starts_with(content, fits_files.SIGNATURE):
        with fits_files.damage_reported(name, "FITS"):
            format, columns, units, header = _fits(content, name, extension)
        lines = np.arange(1, len(next(iter(columns.values()))) + 1)
    elif heading := _sextractor_heading(content, encoding):
        _require_places(heading, name)
        format, units = "sextractor", {}
        lines, columns = _gathered(_sextractor_rows(content, heading, encoding), name)
    else:
        table = _table(content, name, encoding)
        keys = _keys(table.columns)
        format, units = "source_table", {keys[c]: u for c, u in table.units.items() if c in keys}
        rows = tables.parse_rows(
            table, lambda line, cells: _numbers(line, {k: cells[c] for c, k in keys.items()})
        )
        lines, columns = _gathered(rows, name)
    if not len(lines):
        raise FrametieError(f"{name} lists no sources.")
    x_name = next(x for x in X_NAMES if _has_both(x, columns))
    unit = _unit("mm" if x_name == "X_MM" else units.get(x_name, ""), name)
    if (of_y := units.get(x_name.replace("X", "Y", 1))) and _unit(of_y, name) != unit:
        raise FrametieError(f"{name} has x and y in different units.")
    with np.errstate(all="ignore"):
        return SourceList(format, _detections(lines, columns, x_name, name), unit, header)


def _keys(columns: Iterable[str]) -> dict[str, str]:
    return {column: KEYS[key] for column in columns if (key := tables.loose(column)) in KEYS}


def _has_both(x_name: str, keys: Any) -> bool:
    return x_name in keys and x_name.replace("X", "Y", 1) in keys


def _has_places(columns: Iterable[str]) -> bool:
    keys = set(_keys(columns).values())
    return any(_has_both(x, keys) for x in X_NAMES)


def _require_places(columns: Iterable[str], name: str) -> None:
    if not _has_places(columns):
        found = text.quotable(name_some(list(columns)))
        raise FrametieError(
            f"{name} is no scan, and has no columns for the places of sources on one: XWIN_IMAGE "
            "and YWIN_IMAGE, X_IMAGE and Y_IMAGE, x and y, or x_mm and y_mm. "
            + (f"Its columns are: {found}." if found else "SExtractor's text must be ASCII_HEAD.")
        )


def _unit(written: str, name: str) -> str:
    if re.fullmatch(r"|px|pix(el)?s?", written := written.strip().lower()):
        return "px"
    if written != "mm":
        raise FrametieError(
            f"{name} has places in {text.quotable(written)}, and not in pixels or mm."
        )
    return written


def _fits(
    content: IO[bytes], name: str, extension: int | None
) -> tuple[str, Columns, dict[str, str], Header]:
    parts = fits_files.parts_of(content, name)
    names: list[list[str]] = [
        part.columns.names if hasattr(part, "columns") else [] for part in parts
    ]
    if not (numbers := [n for n, columns in enumerate(names) if _has_places(columns)]):
        widest = max(names, key=len)
        _require_places(widest, name)
    number = fits_files.chosen(numbers, extension, name, "sources")
    table = parts[number]
    _check_count(table.header["NAXIS2"], name)
    columns, units = {}, {}
    for column, key in _keys(names[number]).items():
        values = np.asarray(table.data[column], float)
        columns[key] = values if values.ndim == 1 else values[:, 0]  # the first of the apertures
        units[key] = table.columns[column].unit or ""
    header = header_of(parts[0].header) | header_of(table.header)
    if parts[number - 1].name != "LDAC_IMHEAD":
        return "source_table", columns, units, header
    cards = np.ravel(parts[number - 1].data[0][0]).tolist()
    return "ldac", columns, units, header_of("".join(str(card).ljust(80) for card in cards))


def _table(content: IO[bytes], name: str, encoding: str | None) -> tables.Table:
    try:
        return tables.read_table(content, name, _has_places, encoding=encoding)
    except tables.NoHeaderError as error:
        _require_places(error.columns if error.hint else [], name)
        raise


def _sextractor_heading(content: IO[bytes], encoding: str | None) -> dict[str, int]:
    """Each column's place in a row. A vector takes several, so the numbers may skip."""
    found = (SEXTRACTOR_COLUMN.match(f"{x} ") for x in islice(text.lines(content, encoding), 1000))
    heading = {match[2]: int(match[1]) - 1 for match in found if match}
    return heading if len(heading) > 1 else {}


def _sextractor_rows(
    content: IO[bytes], heading: Mapping[str, int], encoding: str | None
) -> Iterator[Any]:
    places = {key: heading[column] for column, key in _keys(heading).items()}
    width = 0
    for number, line in enumerate(text.lines(content, encoding), 1):
        if not (cells := line.split()) or cells[0].startswith("#"):
            continue
        width = width or max(len(cells), max(heading.values()) + 1)
        try:
            text.check_line(line)
            if len(cells) != width:
                raise ValueError(f"the row has {len(cells)} values, and not {width}")
            yield _numbers(number, {key: cells[place] for key, place in places.items()})
        except ValueError as cause:
            yield Problem(number, str(cause), text.quotable(line))


def _numbers(line: int, cells: Mapping[str, str]) -> dict[str, float]:
    row = {"line": float(line)}
    for key, cell in cells.items():
        try:
            row[key] = float(cell)
        except ValueError:
            value = tables.optional_number(cell, key)
            row[key] = np.nan if value is None else value
    return row


def _gathered(rows: Iterable[Any], name: str) -> tuple[np.ndarray, Columns]:
    values, keys, problems = array("d"), ["line"], []
    for row in within_problems(rows, name):
        if isinstance(row, Problem):
            problems.append(row)
        elif isinstance(row, dict):
            values.extend(row.values())
            _check_count(len(values) // len(keys := list(row)), name)
    if problems:
        raise BadFileError(name, problems)
    columns = dict(zip(keys, np.array(values).reshape(-1, len(keys)).T, strict=True))
    return columns.pop("line").astype(int), columns


def _check_count(sources: int, name: str) -> None:
    if sources > MOST_SOURCES:
        raise FrametieError(f"{name} has more than {MOST_SOURCES:,} sources: drop the faintest.")


def _detections(lines: np.ndarray, columns: Columns, x_name: str, name: str) -> Detections:
    def pair(choices: Sequence[tuple[str, str]]) -> Iterator[tuple[Floats, Floats]]:
        return ((columns[a], columns[b]) for a, b in choices if a in columns and b in columns)

    def best(*choices: Floats) -> Floats:
        values = choices[0] if choices else np.full(len(lines), np.nan)
        return np.where(np.abs(values) < FARTHEST, values, np.nan)

    elongation = best(
        *(columns[key] for key in ["ELONGATION"] if key in columns),
        *(1 / (1 - columns[key]) for key in ["ELLIPTICITY"] if key in columns),
        *(a / b for a, b in pair(AXES)),
    )
    xy = np.array([columns[x_name], columns[x_name.replace("X", "Y", 1)]]) + (x_name == FROM_ZERO)
    if x_name == "XWIN_IMAGE" and _has_both("X_IMAGE", columns):
        xy = np.where(elongation > TRAILED, [columns["X_IMAGE"], columns["Y_IMAGE"]], xy)
    if len(astray := np.flatnonzero(~(np.abs(xy) < FARTHEST).all(axis=0))):
        cause = "x, y is {:g}, {:g}, which is no place on a plate"
        raise BadFileError(name, [Problem(int(lines[i]), cause.format(*xy[:, i])) for i in astray])
    mag = best(
        *(magnitude_of(columns[key]) for key in FLUXES if key in columns),
        *(columns[key] for key in MAGNITUDES if key in columns),
    )
    error = best(
        *(np.sqrt((a * a + b * b) / 2) for a, b in pair(ERRORS)),
        *(np.sqrt((a + b) / 2) for a, b in pair(VARIANCES)),
    )
    flags = np.nan_to_num(best(columns.get("FLAGS", 0.0 * lines))).astype(int)
    mag = np.where(np.abs(mag) < NO_MAGNITUDE, mag, np.nan)
    return Detections(lines, xy[0], xy[1], error, mag, elongation, flags)
