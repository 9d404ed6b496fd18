"""The cells of a plate sheet, as values of the tables. A bad one raises ValueError."""

import re
from typing import Any

import numpy as np

from archive.base.selection import archive_name
from archive.base.timescales import to_tt, tt_days
from archive.formats import plate_columns as columns
from archive.formats import tables
from archive.formats.containers.cells import identifier
from archive.formats.curated import angles, frames
from archive.formats.curated.mapping import body_name
from archive.formats.tables import Row
from archive.plates.sheets.logbook import Entry, middle_of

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


def _name(cell: str) -> str:
    """A column of floats turns 412 into 412.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(cell.split()))


def _number(cells: dict[str, str], key: str) -> float | None:
    return tables.optional_number(cells.get(key, ""), key, *LIMITS[key])


def which_plate(cells: dict[str, str]) -> tuple[str, str]:
    if "archive" not in cells or "plate" not in cells:
        raise ValueError("every row needs its archive and its plate")
    return archive_name(cells["archive"]), _name(cells["plate"])


def which_exposure(cells: dict[str, str]) -> int:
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


def plate_values(cells: dict[str, str]) -> Values:
    ra_deg, dec_deg = _place(cells, "centre_ra", "centre_dec")
    return {
        "telescope": cells.get("telescope"),
        "centre_ra_deg": ra_deg,
        "centre_dec_deg": dec_deg,
        "scale_arcsec_mm": _number(cells, "scale_arcsec_mm"),
        "error_mm": _number(cells, "error_mm") or None,
    }


def time_values(cells: dict[str, str], longitude_deg: float) -> Values:
    logbook = {key: cells[key] for key in columns.OF_LOGBOOK if key in cells}
    middle = middle_of(Entry(**logbook), longitude_deg)
    return {
        "logbook": logbook,
        "time_scale": middle.scale,
        "tt": to_tt([middle.mjd], [middle.seconds], middle.scale).item(),
        "prec_time_s": middle.step_s,
        "duration_s": middle.duration_s,
    }


def conditions(cells: dict[str, str]) -> Values:
    return {
        "rms_time_s": _number(cells, "time_error_s") or None,
        "pressure_hpa": _number(cells, "pressure_hpa"),
        "temperature_c": _number(cells, "temperature_c"),
        "published_catalogue": cells.get("catalogue"),
        "published_frame": frames.frame_name(cells["frame"]) if "frame" in cells else None,
    }


def image_values(row: Row) -> Values:
    cells = row.cells
    if "star" in cells and "body" in cells:
        raise ValueError("a row is either a star or a body, and this one names both")
    ra_deg, dec_deg = _place(cells, "ra", "dec")
    image: Values = {
        "line": row.line,
        "star": _name(cells.get("star", "")) or None,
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


def basis_of(images: list[Values]) -> str:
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


def carry_to_j2000(images: list[Values], frame: str | None, tt: Any) -> None:
    if not (placed := [image for image in images if image["ra_deg"] is not None]):
        return
    if frame is None:
        raise ValueError("published places need their frame, such as J2000 or B1950")
    if frame != frames.ICRS:
        written = np.array([(image["ra_deg"], image["dec_deg"]) for image in placed])
        carried = frames.to_icrs(frame, written[:, 0], written[:, 1], tt_days([tt] * len(placed)))
        for image, ra_deg, dec_deg in zip(placed, *carried, strict=True):
            image |= {"ra_deg": round(float(ra_deg), 11), "dec_deg": round(float(dec_deg), 11)}
