"""The cells of a plate sheet, as values of the tables. A bad one raises ValueError."""

import math
import re
from typing import Any

from archive.base.selection import archive_name
from archive.formats import plate_columns as columns
from archive.formats import tables
from archive.formats.containers.cells import identifier
from archive.formats.vocabulary import angles, frames
from archive.formats.vocabulary.dates import Order
from archive.plates.sheets.logbook import Entry, middle_of

Values = dict[str, Any]  # by the columns of a table of `archive.schema.plates`

LIMITS: dict[str, tuple[float, float]] = {
    "width_mm": (0, 2000),
    "height_mm": (0, 2000),
    "width_deg": (0.001, 120),
    "height_deg": (0.001, 120),
    "rotation_deg": (-360, 360),
    "limiting_mag": (0, 30),
    "scale_arcsec_mm": (0.1, 10_000),
    "error_mm": (0, 1),
    "scale_arcsec_px": (0.001, 1000),
    "error_px": (0, 100),
    "time_error_s": (0, 86_400),
    "pressure_hpa": (300, 1100),
    "temperature_c": (-80, 60),
}


def name_in(cell: str) -> str:
    """A column of floats turns 412 into 412.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(cell.split()))


def _number(cells: dict[str, str], key: str) -> float | None:
    return tables.optional_number(cells.get(key, ""), key, *LIMITS[key])


def which_plate(cells: dict[str, str]) -> tuple[str, str]:
    if "archive" not in cells or "plate" not in cells:
        hint = ": for one archive, give --value archive=NAME" * ("plate" in cells)
        raise ValueError(f"every row needs its archive and its plate{hint}")
    return archive_name(cells["archive"]), name_in(cells["plate"])


def which_exposure(cells: dict[str, str]) -> int:
    if not 1 <= (number := identifier(cells.get("exposure", "1"), "the exposure")) < 1000:
        raise ValueError(f"the exposure is {number}: exposures are numbered from 1 to 999")
    return number


def place_in(cells: dict[str, str], ra: str, dec: str) -> tuple[float, float] | tuple[None, None]:
    """RA is in hours if it is sexagesimal, and in degrees if it is decimal, unless it is marked."""
    if ra not in cells and dec not in cells:
        return None, None
    is_decimal = angles.parse(cells.get(ra, ""), ra).parts == 1
    ra_deg, _ = angles.right_ascension(cells[ra], "deg" if is_decimal else "hours")
    return ra_deg, angles.declination(cells.get(dec, ""), "deg")[0]


def plate_values(cells: dict[str, str]) -> Values:
    """The centre is that of its first exposure, and is filled in later."""
    scale = _number(cells, "scale_arcsec_mm")
    width_deg, height_deg = (_side_deg(cells, side, scale) for side in ("width", "height"))
    return {
        "telescope": cells.get("telescope"),
        "centre_ra_deg": None,
        "centre_dec_deg": None,
        "scale_arcsec_mm": scale,
        "error_mm": _number(cells, "error_mm") or None,
        "scale_arcsec_px": _number(cells, "scale_arcsec_px"),
        "error_px": _number(cells, "error_px") or None,
        "width_deg": width_deg or height_deg,
        "height_deg": height_deg or width_deg,
        "rotation_deg": _number(cells, "rotation_deg"),
        "emulsion": cells.get("emulsion"),
        "observer": cells.get("observer"),
    }


def _side_deg(cells: dict[str, str], side: str, scale_arcsec_mm: float | None) -> float | None:
    """As given, or else as a flat plate of that size and scale spans it."""
    given_deg, size_mm = _number(cells, f"{side}_deg"), _number(cells, f"{side}_mm")
    if given_deg or not (size_mm and scale_arcsec_mm):
        return given_deg
    tangent = math.radians(size_mm / 2 * scale_arcsec_mm / 3600)
    return min(round(2 * math.degrees(math.atan(tangent)), 6), LIMITS[f"{side}_deg"][1])


def time_values(cells: dict[str, str], longitude_deg: float, order: Order | None) -> Values:
    """`tt` is still the `Middle`, since those of a whole sheet are turned into TT at once."""
    logbook = {key: cells[key] for key in columns.OF_LOGBOOK if key in cells}
    middle = middle_of(Entry(**logbook), longitude_deg, order)
    return {
        "logbook": logbook,
        "time_scale": middle.scale,
        "tt": middle,
        "prec_time_s": middle.step_s,
        "duration_s": middle.duration_s,
    }


def frame_in(cells: dict[str, str], key: str) -> str | None:
    return frames.frame_name(cells[key]) if key in cells else None


def conditions(cells: dict[str, str]) -> Values:
    return {
        "rms_time_s": _number(cells, "time_error_s") or None,
        "pressure_hpa": _number(cells, "pressure_hpa"),
        "temperature_c": _number(cells, "temperature_c"),
        "published_catalogue": cells.get("catalogue"),
        "published_frame": frame_in(cells, "frame"),
        "limiting_mag": _number(cells, "limiting_mag"),
    }
