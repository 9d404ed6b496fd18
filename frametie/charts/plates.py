"""One exposure of a plate: its stars, their residuals, and its minor planets."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from frametie.charts.style import COLOURS, Chart

SIDE = 400
ARROW_SHARE = 0.1  # of the field's width, for the longest residual
ROLES = {
    "star": (COLOURS[0], "circle"),
    "rejected star": (COLOURS[3], "diamond"),
    "minor planet": (COLOURS[1], "square"),
}


def reduced_field(images: list[dict[str, Any]], title: str) -> Chart:
    """The images of `in_tangent_plane`, with north up and east to the left."""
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
    return layers.properties(title=alt.Title(title, subtitle=key, subtitleColor=COLOURS[-1]))


def measured_field(images: list[dict[str, Any]], title: str) -> Chart:
    """The images as they were measured, before any reduction."""
    points = _points(images, "x_mm", "y_mm")
    x, y, _ = _axes(points, "x (mm)", "y (mm)", mirrored=False)
    return _marks(points, x, y).properties(title=title)


def _points(images: list[dict[str, Any]], x: str, y: str) -> pd.DataFrame:
    def role(image: dict[str, Any]) -> str:
        star = "rejected star" if image.get("rejected") else "star"
        return "minor planet" if "body" in image else star

    rows = [(i[x], i[y], role(i), i.get("body") or i["star"], i["line"]) for i in images]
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
    names = images.transform_filter(alt.datum.role != "star").mark_text(dy=-12)
    return alt.LayerChart(
        layer=[marks, names.encode(text="name:N")],
        width=SIDE,
        height=SIDE,
        autosize="pad",  # or else the titles take their room from the square
    )
