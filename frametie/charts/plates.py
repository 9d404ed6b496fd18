"""One exposure of a plate: its stars, their residuals, and its minor planets."""

from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.api.plates.finding import body_label
from frametie.api.rows import rows_of
from frametie.charts.style import COLOURS, Chart

if TYPE_CHECKING:
    from frametie.api.plates.plate import Plate

SIDE = 400
MOST_STARS = 120
ARROW_SHARE = 0.1  # of the field's width, for the longest residual
ROLES = {
    "star": (COLOURS[0], "circle"),
    "rejected star": (COLOURS[3], "diamond"),
    "minor planet": (COLOURS[1], "square"),
}


@checked
def plate_field(plate: "Plate", exposure: int | None = None, reduction: int | None = None) -> Chart:
    """The stars and minor planets of one exposure, by default the first, with their residuals.

    It shows the newest reduction unless a version is given, with north up and east to the left.
    An exposure that is not reduced yet is drawn as it was measured.

    >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
    >>> frametie.charts.plate_field(archive.plates.get("simulated-example/101")).title
    'SIMULATED: simulated-example/101, exposure 1'
    """
    chosen = plate.exposure(exposure)
    title = f"{'SIMULATED: ' * plate.simulated}{plate.name}, exposure {chosen.number}"
    if reduced := chosen.reduction(reduction):
        title += f", reduction {reduced.version} ({reduced.catalogue})"
        images = rows_of(reduced.field())
        stars = [each for each in images if each["star"]]
        drawn = stars[:: -(-len(stars) // MOST_STARS)]
        counts = f"{reduced.stars_used:,} stars were used and {reduced.stars_rejected:,} rejected"
        counts += f"; {len(drawn)} are drawn." if len(drawn) < len(stars) else "."
        return _reduced_field([*drawn, *(each for each in images if each["body"])], title, counts)
    images = [*rows_of(chosen.stars()), *rows_of(chosen.bodies())]
    for unit in ("mm", "px"):
        measured = [each for each in images if each[f"x_{unit}"] is not None]
        if direct := [each for each in measured if each["orientation"] != "reversed"] or measured:
            return _measured_field(direct, unit, title)
    raise FrametieError(f"{title} has no measured coordinates to draw.")


def _reduced_field(images: list[dict[str, Any]], title: str, counts: str) -> Chart:
    points = _points(images, "xi_arcmin", "eta_arcmin")
    x, y, width = _axes(points, "ξ, eastwards (arcmin)", "η, northwards (arcmin)", mirrored=True)
    residuals = [(each.get("residual_ra_mas"), each.get("residual_dec_mas")) for each in images]
    east, north = np.array(residuals, float).T
    length_mas = np.hypot(east, north)
    layers, key = _marks(points, x, y), "No residuals"
    if (drawn := length_mas > 0.001).any():
        longest_mas = length_mas[drawn].max()
        scale = ARROW_SHARE * width / longest_mas
        arrows = points.assign(
            tip_x=points["x"] + east * scale,
            tip_y=points["y"] + north * scale,
            angle=np.degrees(np.arctan2(-east, north)) % 360,  # clockwise from the top
        )
        shafts = alt.Chart(arrows[drawn]).encode(color=_colour())
        layers += shafts.mark_rule(strokeWidth=1.5).encode(x=x, y=y, x2="tip_x", y2="tip_y")
        layers += shafts.mark_point(shape="triangle", filled=True, size=45, opacity=1).encode(
            x="tip_x:Q", y="tip_y:Q", angle=alt.Angle("angle:Q", scale=None)
        )
        key = f"Arrows are plate minus catalogue. The longest is {longest_mas:,.0f} mas."
    return layers.properties(
        title=alt.Title(title, subtitle=[counts, key], subtitleColor=COLOURS[-1])
    )


def _measured_field(images: list[dict[str, Any]], unit: str, title: str) -> Chart:
    points = _points(images, f"x_{unit}", f"y_{unit}")
    x, y, _ = _axes(points, f"x ({unit})", f"y ({unit})", mirrored=False)
    return _marks(points, x, y).properties(title=title)


def _points(images: list[dict[str, Any]], x: str, y: str) -> pd.DataFrame:
    def role(image: dict[str, Any]) -> str:
        star = "rejected star" if image.get("rejected") else "star"
        return "minor planet" if image.get("body") else star

    def name(image: dict[str, Any]) -> str:
        return body_label(image["body"], None) if image.get("body") else image["star"]

    rows = [(i[x], i[y], role(i), name(i), i["line"]) for i in images]
    return pd.DataFrame(rows, columns=["x", "y", "role", "name", "line"])


def _axes(
    points: pd.DataFrame, x_title: str, y_title: str, mirrored: bool
) -> tuple[alt.X, alt.Y, float]:
    """One scale on both, with room for the arrows. Also the field's width."""
    low, high = points[["x", "y"]].min(), points[["x", "y"]].max()
    middle, width = (low + high) / 2, float((high - low).max()) or 1.0
    half = width * (0.52 + ARROW_SHARE)
    x, y = ([middle[key] - half, middle[key] + half] for key in "xy")
    return (
        alt.X("x:Q", title=x_title)
        .scale(domain=x, nice=False, reverse=mirrored)
        .axis(grid=True, tickCount=6),
        alt.Y("y:Q", title=y_title).scale(domain=y, nice=False).axis(tickCount=6),
        width,
    )


def _colour() -> alt.Color:
    scale = alt.Scale(domain=list(ROLES), range=[colour for colour, _ in ROLES.values()])
    return alt.Color("role:N", title=None, scale=scale).legend(orient="bottom")


def _marks(points: pd.DataFrame, x: alt.X, y: alt.Y) -> alt.LayerChart:
    shapes = alt.Scale(domain=list(ROLES), range=[shape for _, shape in ROLES.values()])
    images = alt.Chart(points).encode(x=x, y=y, color=_colour())
    marks = images.mark_point(filled=True, size=70, opacity=1).encode(
        shape=alt.Shape("role:N", title=None, scale=shapes), tooltip=["name:N", "line:Q"]
    )
    few_rejected = (points["role"] == "rejected star").sum() <= 3
    named = alt.datum.role != "star" if few_rejected else alt.datum.role == "minor planet"
    names = images.transform_filter(named).mark_text(dy=-12)
    return alt.LayerChart(
        layer=[marks, names.encode(text="name:N")],
        width=SIDE,
        height=SIDE,
        autosize="pad",  # or else the titles take their room from the square
    )
