"""A finding chart: where on one exposure the known minor planets should be."""

from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd
from astropy.table import Table

from archive.base.errors import FrametieError
from archive.plates.reduction.projection import Plane, direction
from frametie.api.arguments import checked
from frametie.api.plates.finding import body_label
from frametie.api.rows import rows_of
from frametie.charts.style import GREY, OURS, Chart, titled

if TYPE_CHECKING:
    from frametie.api.plates.plate import Plate

SIDE = 460
MOST_DRAWN, MOST_NAMED = 2000, 20  # the brightest
CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])


@checked
def finding_chart(plate: "Plate", sightings: Table, exposure: int | None = None) -> Chart:
    """The predicted places of minor planets in the field of one exposure, by default the first.

    `sightings` is a table from `archive.plates.sightings`. North is up and east is to the left.
    The brighter a body, the larger its dot.

    >>> _ = archive.plates.add(archive.plates.template(example=True)[0])
    >>> search = archive.plates.find("simulated-example/101", width_deg=5)
    >>> plate = archive.plates.get("simulated-example/101")
    >>> chart = frametie.charts.finding_chart(plate, search.best)
    >>> "(4) Vesta" in frametie.charts.as_svg(chart)
    True
    """
    chosen, stored = plate.exposure(exposure), plate.as_object()
    title = f"{'SIMULATED: ' * plate.simulated}{plate.name}, exposure {chosen.number}"
    rows = rows_of(
        sightings[(sightings["plate"] == plate.name) & (sightings["exposure"] == chosen.number)]
    )
    if not rows:
        raise FrametieError(f"{title} has no sighting to draw.")
    rows.sort(key=lambda row: np.inf if row["mag"] is None else row["mag"])
    (field,) = (each for each in stored["exposures"] if each["exposure"] == chosen.number)
    plane = Plane(direction(field["centre_ra_deg"], field["centre_dec_deg"]))
    points, edge = _points(rows[:MOST_DRAWN], plane), _edge(stored)

    half = 1.12 * max(np.abs(pd.concat([points, edge])[["xi", "eta"]].to_numpy()).max(), 1.0)
    scale: dict[str, Any] = {"domain": [-half, half], "nice": False}
    place = (
        alt.X("xi:Q", title="east of the centre (arcmin)").scale(**scale, reverse=True),
        alt.Y("eta:Q", title="north of the centre (arcmin)").scale(**scale),
    )
    outline = alt.Chart(edge).mark_line(color=GREY).encode(*place, order="corner:Q")
    bodies = alt.Chart(points).encode(*place)
    dots = bodies.mark_circle(color=OURS, opacity=0.85).encode(
        size=alt.Size("area:Q", scale=None),
        tooltip=[
            "body:N",
            alt.Tooltip("mag:Q", title="V", format=".1f"),
            alt.Tooltip("error_arcsec:Q", title="error (″)", format=",.1f"),
        ],
    )
    named = bodies.transform_filter(alt.datum.order < MOST_NAMED)
    names = named.mark_text(dy=-13, color=OURS).encode(text="body:N")
    chart = alt.LayerChart(layer=[outline, dots, names], width=SIDE, height=SIDE, autosize="pad")
    counts = f"Minor planets predicted at {chosen.tt:%Y-%m-%d %H:%M} TT: {len(rows):,}"
    counts += f", of which the {MOST_DRAWN:,} brightest are drawn" * (len(rows) > MOST_DRAWN)
    centre = f"The centre is at {field['centre_ra_deg']:.3f}°, {field['centre_dec_deg']:+.3f}°."
    return titled(chart, title, f"{counts}.", centre)


def _points(rows: list[dict[str, Any]], plane: Plane) -> pd.DataFrame:
    """The rows are in order of brightness."""
    points = pd.DataFrame(rows)
    places = direction(points["ra_deg"].to_numpy(), points["dec_deg"].to_numpy())
    xi, eta = np.degrees(plane.project(places)).T * 60
    mag = points["mag"].astype(float)
    return points[["error_arcsec"]].assign(
        xi=xi,
        eta=eta,
        mag=mag,
        area=(160 * 0.75 ** (mag - mag.min())).fillna(0).clip(lower=12),
        body=[body_label(row["body"], row["name"]) for row in rows],
        order=range(len(rows)),
    )


def _edge(plate: dict[str, Any]) -> pd.DataFrame:
    """The field's corners in the tangent plane, or only its centre if it has no size."""
    sides = np.radians([plate["width_deg"] or 0, plate["height_deg"] or 0])
    across, up = (CORNERS * np.degrees(np.tan(sides / 2)) * 60).T
    angle = np.radians(plate["rotation_deg"] or 0)
    xi, eta = (
        across * np.cos(angle) + up * np.sin(angle),
        up * np.cos(angle) - across * np.sin(angle),
    )
    return pd.DataFrame({"xi": xi, "eta": eta, "corner": range(len(CORNERS))})
