"""The piece of a scan around a body or a place, with what to draw on it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from archive.base.errors import FrametieError
from archive.base.timescales import Floats
from archive.plates.identification.candidates import Candidate, Examination
from archive.plates.identification.survey import Survey
from archive.plates.images import Measurements
from archive.plates.reduction.projection import ra_dec_deg
from archive.plates.scans.storing import NoScanError, scan_of

LEAST_HALF_PX, MOST_HALF_PX = 25, 1000
LEAST_HALF_ARCSEC = 30.0
ELLIPSE_SIGMA = 3.0
MOST_MARKS = 500


@dataclass(frozen=True, repr=False)
class Cutout:
    """A square piece of an exposure. Places are x, y in `unit`, and pixels count from 1.

    Attributes:
        title: The plate, the exposure and the body.
        unit: "px", or "mm" for a plate that was measured in millimetres.
        centre: The middle of the square.
        half_width: Half of its side.
        pixels: The scan's values, with stars bright, by row and column; None without a scan.
        corner: The place of `pixels[0, 0]`.
        remark: Why there are no pixels, if there are none.
        images: The `line`, `x`, `y` and `role` of each listed image within it.
        trail: The predicted start and end of the body's trail, or None.
        ellipse: Points around the 3σ region of the prediction, or None.
        north: The direction of north on the plate, if the exposure is reduced.
        east: The same of east.
        scale_arcsec: The angle of one unit, if the exposure is reduced.
    """

    title: str
    unit: str
    centre: tuple[float, float]
    half_width: float
    pixels: np.ndarray | None = None
    corner: tuple[int, int] = (1, 1)
    remark: str | None = None
    images: list[dict[str, Any]] = field(default_factory=list)
    trail: Floats | None = None
    ellipse: Floats | None = None
    north: Floats | None = None
    east: Floats | None = None
    scale_arcsec: float | None = None

    def __repr__(self) -> str:
        return f"<Cutout: {self.title}>"


def around_body(examination: Examination, found: Candidate, half_width: float | None) -> Cutout:
    survey, prediction = examination.survey, examination.predictions.get(found.body)
    shown = [] if found.x is None else [(found.x, found.y)]
    trail = ellipse = None
    if prediction:
        place = prediction.sighting.ra_deg, prediction.sighting.dec_deg
        trail = survey.plate_at(*place, np.outer([-0.5, 0.5], prediction.trail))
        angles = np.linspace(0, 2 * math.pi, 61)
        circle = ELLIPSE_SIGMA * np.column_stack([np.cos(angles), np.sin(angles)])
        ellipse = survey.plate_at(*place, circle @ np.linalg.cholesky(prediction.covariance).T)
        shown += [*trail, *ellipse]
    if not shown:
        raise FrametieError(f"{found.body} is not predicted on {survey.measurements.name}.")
    low, high = np.min(np.array(shown), axis=0), np.max(np.array(shown), axis=0)
    half = half_width or max(0.65 * (high - low).max(), _least_half(survey.measurements, survey))
    x, y = (low + high) / 2
    cutout = around_place(survey.measurements, survey, x, y, half)
    roles = dict.fromkeys(found.rivals, "candidate")
    images = [i | {"role": roles.get(i["line"], i["role"])} for i in cutout.images]
    if found.line is not None:
        is_ours = found.state in ("accepted", "in the sheet", "unknown object")
        own = {"line": found.line, "x": found.x, "y": found.y}
        images = [i for i in images if i["line"] != found.line]
        images.append(own | {"role": "accepted" if is_ours else "candidate"})
    body = f"({found.body}) {found.name}" if found.name else found.body
    title = f"{cutout.title}: {body}"
    return replace(cutout, title=title, images=images, trail=trail, ellipse=ellipse)


def around_place(
    measurements: Measurements, survey: Survey | None, x: float, y: float, half_width: float | None
) -> Cutout:
    """An exposure that is not reduced has no survey, and then needs its scan."""
    half = half_width or _least_half(measurements, survey)
    if measurements.unit == "px":
        half = min(half, MOST_HALF_PX)
    cutout = Cutout(measurements.name, measurements.unit, (float(x), float(y)), float(half))
    try:
        with scan_of(measurements.listed) as scan:
            pixels, left, top = scan.around(x, y, half + 1)
        sign = -1 if measurements.listed.negative else 1
        cutout = replace(cutout, pixels=sign * pixels, corner=(left, top))
    except NoScanError as error:
        if survey is None:
            raise
        has_one = measurements.listed and measurements.listed.scan_path
        cutout = replace(cutout, remark=str(error) if has_one else "There is no scan to show.")
    if survey is None:
        return cutout
    within = np.flatnonzero((np.abs(survey.xy - (x, y)) < half).all(axis=1))[:MOST_MARKS]
    images = [
        {"line": int(survey.lines[i]), "x": survey.xy[i, 0], "y": survey.xy[i, 1]}
        | {"role": "star" if survey.stars[i] else "unmatched"}
        for i in within
    ]
    ra_deg, dec_deg = map(float, ra_dec_deg(survey.stored.to_sky((x, y))[0]))
    here, east, north = survey.plate_at(ra_deg, dec_deg, [(0, 0), (1, 0), (0, 1)])
    east, north = ((each - here) / math.dist(each, here) for each in (east, north))
    return replace(cutout, images=images, north=north, east=east, scale_arcsec=survey.scale_arcsec)


def _least_half(measurements: Measurements, survey: Survey | None) -> float:
    by_angle = LEAST_HALF_ARCSEC / survey.scale_arcsec if survey else 2 * LEAST_HALF_PX
    return max(by_angle, LEAST_HALF_PX * (measurements.unit == "px"))
