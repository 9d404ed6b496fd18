"""A piece of a scan, with a body's prediction and the listed images drawn on it."""

import base64
import io
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd

from frametie.api.arguments import checked
from frametie.charts.style import DIRECT, GREY, OURS, PUBLISHED, REJECTED, Chart

if TYPE_CHECKING:
    from archive.plates.identification.cutouts import Cutout

SIDE = 440
CLICK = "place"  # the name of the selection
CELLS = 88  # along a side, for clicks
ROLES = {
    "predicted trail, and 3σ": (REJECTED, "stroke"),
    "candidate": (PUBLISHED, "circle"),
    "accepted": (DIRECT, "circle"),
    "star": (OURS, "square"),
    "unmatched": (GREY, "diamond"),
}


@checked
def cutout(piece: "Cutout", clickable: bool = False) -> Chart:
    """Draw what `archive.plates.cutout` returns, with dark stars as on a negative.

    A `clickable` chart has a selection named "place", which gives the x and y of a click.

    >>> sheet, stars, mapping = archive.plates.template(example=True)
    >>> _ = archive.catalogues.add("example-stars", stars, mapping=mapping)
    >>> _ = archive.plates.add(sheet), archive.plates.reduce(catalogue="example-stars")
    >>> frametie.charts.cutout(archive.plates.cutout("simulated-example/101", "Vesta")).title.text
    'simulated-example/101, exposure 1: 4'
    """
    half = piece.half_width
    x, y = (
        channel(f"{axis}:Q", title=f"{axis} ({piece.unit})")
        .scale(domain=[middle - half, middle + half], nice=False, zero=False)
        .axis(grid=False, tickCount=6)
        for channel, axis, middle in zip((alt.X, alt.Y), "xy", piece.centre, strict=True)
    )
    layers = [] if piece.pixels is None else [_picture(piece)]
    for points, dashes in ((piece.ellipse, [4, 3]), (piece.trail, [1, 0])):
        if points is not None:
            path = pd.DataFrame(points, columns=["x", "y"]).reset_index()
            line = alt.Chart(path).mark_line(
                color=REJECTED, strokeDash=dashes, strokeWidth=1.3, strokeCap="round", clip=True
            )
            layers.append(line.encode(order="index:Q"))
    if piece.images or piece.trail is not None or not layers:
        layers.append(_marks(piece))
    layers += _compass(piece)
    if clickable:
        layers.append(_grid(piece))
    notes = [piece.remark] if piece.remark else []
    if piece.scale_arcsec:
        notes.append(f"It is {2 * half * piece.scale_arcsec:,.0f}″ wide.")
    title = alt.Title(
        piece.title, subtitle=notes or alt.Undefined, subtitleColor=GREY, limit=SIDE + 60
    )
    drawn = [layer.encode(x=x, y=y) for layer in layers]
    return alt.LayerChart(layer=drawn, width=SIDE, height=SIDE, autosize="pad", title=title)


def _picture(piece: "Cutout") -> alt.Chart:
    from PIL import Image

    assert piece.pixels is not None
    known = piece.pixels[np.isfinite(piece.pixels)]
    low, sky = np.quantile(known, [0.16, 0.5]) if known.size else (0.0, 0.0)
    noise = (sky - low) or (known.size and known.std()) or 1.0
    # Gentle near the sky, so that faint trails show, and steep enough to hold bright stars.
    darkness = np.arcsinh((np.nan_to_num(piece.pixels, nan=sky) - sky) / noise / 2 + 1) / 3.5
    picture = Image.fromarray((255 * (1 - np.clip(darkness, 0, 1))).astype(np.uint8)[::-1])
    zoom = max(2 * SIDE // max(picture.size), 1)  # or a viewer would blur the pixels
    larger = picture.resize((picture.width * zoom, picture.height * zoom), Image.Resampling.NEAREST)
    larger.save(png := io.BytesIO(), "PNG")
    left, bottom = (each - 0.5 for each in piece.corner)
    row = {"x": left, "x2": left + picture.width, "y": bottom + picture.height, "y2": bottom}
    url = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    image = alt.Chart(pd.DataFrame([row])).mark_image(url=url, aspect=False, clip=True)
    return image.encode(x2="x2", y2="y2")


def _marks(piece: "Cutout") -> alt.Chart:
    images = pd.DataFrame(piece.images, columns=["line", "x", "y", "role"])
    used = {*images["role"], *([next(iter(ROLES))] if piece.trail is not None else [])}
    roles = [role for role in ROLES if role in used]
    colours, shapes = ([ROLES[role][part] for role in roles] for part in (0, 1))
    marks = alt.Chart(images).mark_point(size=700, strokeWidth=1.5, opacity=1, clip=True)
    legend = alt.Legend(orient="bottom", symbolSize=120, columns=3) if roles else None
    return marks.encode(
        color=alt.Color("role:N", title=None, legend=legend).scale(domain=roles, range=colours),
        shape=alt.Shape("role:N", title=None, legend=legend).scale(domain=roles, range=shapes),
        tooltip=["line:Q", "role:N"],
    )


def _compass(piece: "Cutout") -> list[alt.Chart]:
    if piece.north is None or piece.east is None:
        return []
    origin, arm = np.subtract(piece.centre, 0.78 * piece.half_width), 0.12 * piece.half_width
    rows: list[dict[str, Any]] = [
        dict(zip(("x", "y", "x2", "y2"), [*origin + reach * arm * way, *origin], strict=True))
        | {"name": name, "reach": reach}
        for name, way in (("N", piece.north), ("E", piece.east))
        for reach in (1, 1.4)
    ]
    points = pd.DataFrame(rows)
    arms = alt.Chart(points[points["reach"] == 1]).mark_rule(color=OURS).encode(x2="x2", y2="y2")
    return [
        arms,
        alt.Chart(points[points["reach"] > 1]).mark_text(color=OURS).encode(text="name:N"),
    ]


def _grid(piece: "Cutout") -> alt.Chart:
    """Unseen cells, since a chart can report only a click on a mark."""
    steps = ((np.arange(CELLS) + 0.5) * 2 / CELLS - 1) * piece.half_width
    x, y = np.meshgrid(piece.centre[0] + steps, piece.centre[1] + steps)
    cells = pd.DataFrame({"x": x.ravel().round(3), "y": y.ravel().round(3)})
    click = alt.selection_point(CLICK, fields=["x", "y"], toggle=False, empty=False)
    squares = alt.Chart(cells).mark_square(
        size=(SIDE / CELLS) ** 2, color=DIRECT, cursor="crosshair"
    )
    shown = alt.when(click).then(alt.value(1)).otherwise(alt.value(0))
    return squares.encode(opacity=shown, tooltip=["x:Q", "y:Q"]).add_params(click)
