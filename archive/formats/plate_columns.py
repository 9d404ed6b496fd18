"""The columns of a plate sheet. docs/guides/plates.md is their reference."""

import re

from archive.formats.tables import loose

OF_PLATE = (
    *("station", "telescope", "centre_ra", "centre_dec"),
    *("width_deg", "height_deg", "rotation_deg", "emulsion", "observer"),
    *("scale_arcsec_mm", "error_mm", "scale_arcsec_px", "error_px"),
)
OF_LOGBOOK = ("date", "clock", "day", "start", "middle", "end", "duration_s", "clock_correction_s")
OF_EXPOSURE = (
    *OF_LOGBOOK,
    "limiting_mag",
    "time_error_s",
    "pressure_hpa",
    "temperature_c",
    "catalogue",
    "frame",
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


def key_of(column: str) -> str | None:
    """Which of COLUMNS a heading means: "X (mm)" is x_mm."""
    letters = loose(column.replace("(", " ").replace("[", " "))
    letters = re.sub("(?<=.)(pix|pixels?)$|(?<=^[xy])image$", "px", letters)
    return next((key for key in COLUMNS if loose(key) == letters), None)


def is_plate_sheet(columns: list[str]) -> bool:
    """A table of finished positions may have a plate, x and y too, but it has no stars."""
    if "plate" not in map(loose, columns):
        return False
    keys = set(map(key_of, columns))
    return (
        {"archive", "centre_ra", "date"} <= keys
        or {"star", "body"} <= keys
        or any({"archive", "body", x} <= keys for x in ("x_mm", "x_px"))
    )
