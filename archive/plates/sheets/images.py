"""The rows of a sheet that are images of stars and bodies. A bad one raises ValueError."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from archive.base.errors import Problem
from archive.base.timescales import tt_days
from archive.formats import tables
from archive.formats.curated.mapping import body_name
from archive.formats.tables import Row
from archive.formats.vocabulary import frames
from archive.plates.sheets.cells import Values, name_in, place_in
from archive.schema.plates import Orientation, TrailEnd

LARGEST_MM = 10_000
LIMITS = {
    **dict.fromkeys(("x_px", "y_px"), (-1_000_000, 1_000_000)),
    "mag": (-30, 40),
    "dependence": (-100, 100),
}


def image_values(row: Row) -> Values:
    cells = row.cells
    if "star" in cells and "body" in cells:
        raise ValueError("a row is either a star or a body, and this one names both")
    ra_deg, dec_deg = place_in(cells, "ra", "dec")
    image: Values = {
        "line": row.line,
        "star": name_in(cells.get("star", "")) or None,
        "designation": body_name(cells["body"]) if "body" in cells else None,
        **{key: _millimetres(cells, key) for key in ("x_mm", "y_mm")},
        **{key: _number(cells, key) for key in ("mag", "dependence")},
        "ra_deg": ra_deg,
        "dec_deg": dec_deg,
        "note": cells.get("note"),
        **{key: _number(cells, key) for key in ("x_px", "y_px")},
        "orientation": _choice(cells, "orientation", Orientation),
        "trail": _choice(cells, "trail", TrailEnd),
    }
    for unit in ("mm", "px"):
        if (image[f"x_{unit}"] is None) != (image[f"y_{unit}"] is None):
            raise ValueError(f"x_{unit} and y_{unit} come together, and one is blank")
    if None not in (image["x_mm"], image["x_px"]):
        raise ValueError("give a place in millimetres or in pixels, and not in both")
    if image["trail"] and "body" not in cells:
        raise ValueError("only a body has a trail: give a trailed star's middle")
    if not _unit_of(image):
        if "body" in cells and ra_deg is None:
            raise ValueError("a body needs x_mm and y_mm, or its published ra and dec")
        if "body" not in cells and None in (image["star"], image["dependence"]):
            raise ValueError("a star needs x_mm and y_mm, or its name and its dependence")
    return image


def _number(cells: dict[str, str], key: str) -> float | None:
    return tables.optional_number(cells.get(key, ""), key, *LIMITS[key])


def _millimetres(cells: dict[str, str], key: str) -> float | None:
    value = tables.optional_number(cells.get(key, ""), key)
    if value is not None and abs(value) > LARGEST_MM:
        raise ValueError(
            f"{key} is {cells[key]}, which is on no plate. If these are pixels, name the columns "
            "x_px, y_px, scale_arcsec_px and error_px"
        )
    return value


def _choice(cells: dict[str, str], key: str, choices: Any) -> str | None:
    """Its first letter will do."""
    if key not in cells:
        return None
    for choice in get_args(choices):
        if choice.startswith(cells[key].lower()):
            return choice
    raise ValueError(f"{key} is {cells[key]!r}, and not {' or '.join(get_args(choices))}")


def _unit_of(image: Values) -> str | None:
    return next((unit for unit in ("mm", "px") if image[f"x_{unit}"] is not None), None)


def settle_repeats(images: list[Values]) -> Iterator[Problem]:
    """Give each image its orientation where there are two, and yield what is listed too often.

    An exposure that has every image twice, and names no orientation, was measured both ways.
    """
    keys = [(image["star"], image["designation"], image["trail"]) for image in images]
    if not any(image["orientation"] for image in images):
        if all(any(key) and count == 2 for key, count in Counter(keys).items()):
            for index, (image, key) in enumerate(zip(images, keys, strict=True)):
                image["orientation"] = "direct" if keys.index(key) == index else "reversed"
    elif unsaid := [image["line"] for image in images if not image["orientation"]]:
        yield Problem(unsaid[0], "give the orientation on every row of this exposure, or on none")
        return

    settings = defaultdict(list)
    for image in images:
        if image["star"] or image["designation"]:
            settings[image["star"], image["designation"], image["orientation"]].append(image)
    for (star, body, _), rows in settings.items():
        if {row["trail"] for row in rows} == {*get_args(TrailEnd)} and len(rows) == 2:
            continue
        if len(rows) > 1:
            cause = (
                f"{star or body} is also on line {rows[0]['line']}: give the mean, or tell the two "
                "apart in a column `orientation` (direct or reversed), `trail` (start or end) "
                "or `exposure`"
            )
            yield Problem(rows[1]["line"], cause)
        elif rows[0]["trail"]:
            yield Problem(rows[0]["line"], f"the trail of {body} has only its {rows[0]['trail']}")


def basis_of(images: list[Values]) -> str:
    """What the exposure can be reduced from, once it has been measured."""
    bodies = [image for image in images if image["designation"]]
    stars = [image for image in images if not image["designation"]]
    if bodies and not stars:
        raise ValueError("this exposure has no stars; a bare position is for `frametie ingest`")
    units = set(map(_unit_of, images))
    if units >= {"mm", "px"}:
        raise ValueError("this exposure has places in both millimetres and pixels")
    if None not in units:
        return "measurements"
    if not bodies:
        raise ValueError("no row of this exposure names a body")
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
