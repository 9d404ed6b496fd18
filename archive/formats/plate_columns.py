"""The columns of a plate sheet. docs/guides/logbooks.md and plates.md are their reference."""

import re
from functools import lru_cache

from archive.formats.tables import loose

OF_PLATE = (
    *("station", "telescope", "emulsion", "observer"),
    *("width_deg", "height_deg", "width_mm", "height_mm", "rotation_deg"),
    *("scale_arcsec_mm", "error_mm", "scale_arcsec_px", "error_px"),
)
OF_CENTRE = ("centre_ra", "centre_dec", "centre_frame")
OF_LOGBOOK = ("date", "clock", "day", "start", "middle", "end", "duration_s", "clock_correction_s")
OF_EXPOSURE = (
    *OF_CENTRE,
    *OF_LOGBOOK,
    *("time_error_s", "limiting_mag", "pressure_hpa", "temperature_c", "catalogue", "frame"),
)
OF_IMAGE = (
    *("star", "body", "x_mm", "y_mm", "mag"),
    *("x_px", "y_px", "orientation", "trail", "dependence", "ra", "dec", "note"),
)

# What is filled in on every row comes first.
COLUMNS = (
    *("archive", "plate", "exposure", *OF_IMAGE[:5]),
    *OF_PLATE,
    *OF_EXPOSURE,
    *OF_IMAGE[5:],
)
_KEYS = {loose(key): key for key in COLUMNS}


@lru_cache(maxsize=1024)
def key_of(column: str) -> str | None:
    """Which of COLUMNS a heading means: "X (mm)" is x_mm."""
    letters = loose(column.replace("(", " ").replace("[", " "))
    return _KEYS.get(re.sub("(?<=.)(pix|pixels?)$|(?<=^[xy])image$", "px", letters))


def is_plate_sheet(columns: list[str]) -> bool:
    """A table of finished positions may have a plate, x and y too, but it has no stars."""
    if "plate" not in map(loose, columns):
        return False
    keys = set(map(key_of, columns))
    is_logbook = "centre_ra" in keys and "body" not in keys and "ra" not in map(loose, columns)
    has_images = any({"archive", "body", x} <= keys for x in ("x_mm", "x_px"))
    return is_logbook or has_images or {"star", "body"} <= keys
