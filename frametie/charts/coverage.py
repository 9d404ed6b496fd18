"""Where and when a selection was observed."""

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from archive.query.overview import CELL_DEG2, DEC_CELLS, RA_CELLS, Overview
from frametie.api.arguments import checked
from frametie.charts.style import GREY, PAGE_WIDTH, Chart

WIDTH, HEIGHT = PAGE_WIDTH, 420
# Each has its colour whatever is selected. None is a hue that the ties or the residuals use.
TECHNIQUES = {
    "photographic": "#8C6BB1",
    "ccd": "#35978F",
    "hipparcos": "#E7298A",
    "tycho": "#F4A6CD",
    "gaia": "#A6D854",
    "transit_circle": "#C9B98F",
    "radar": "#8C564B",
    "other": GREY,
}
MOST_YEARS_BY_MONTH = 12
DEC_TICKS_DEG = [-60, -30, -15, 0, 15, 30, 60]


def sky_axes(hours: str, sin_dec: str) -> tuple[alt.X, alt.Y]:
    """Lambert's cylindrical projection, which is equal-area. East is to the left."""
    dec_axis = alt.Axis(
        values=np.sin(np.radians(DEC_TICKS_DEG)).tolist(),
        labelExpr="format(round(asin(datum.value) * 180 / PI), 'd')",
        labelOverlap=False,
    )
    return (
        alt.X(f"{hours}:Q", title="Right ascension (h)")
        .scale(domain=[0, 24], reverse=True, nice=False)
        .axis(values=list(range(0, 25, 2)), grid=True),
        alt.Y(f"{sin_dec}:Q", title="Declination (°)", axis=dec_axis).scale(domain=[-1, 1]),
    )


@checked
def sky_map(found: Overview) -> Chart:
    """Where a selection was observed: its numbers in cells of equal area, from `Archive.overview`.

    >>> chart = frametie.charts.sky_map(archive.overview(simulated="only"))
    >>> chart.title
    'On the sky (simulated)'
    """
    _require_observations(found)
    east, north = np.array(list(found.sky)).T
    cells = pd.DataFrame(
        {
            "west": east * 24 / RA_CELLS,
            "east": (east + 1) * 24 / RA_CELLS,
            "south": north * 2 / DEC_CELLS - 1,
            "north": (north + 1) * 2 / DEC_CELLS - 1,
            "observations": list(found.sky.values()),
        }
    )
    return (
        alt.Chart(cells, title=_title("On the sky", found), width=WIDTH, height=HEIGHT)
        .mark_rect()
        .encode(
            *sky_axes("west", "south"),
            x2="east",
            y2="north",
            color=alt.Color("observations:Q", title=f"Observations in {CELL_DEG2:.1f} deg²")
            .scale(type="log", scheme=alt.SchemeParams("viridis", extent=[0.15, 1]))
            .legend(orient="bottom", titleOrient="left", format="d"),
            tooltip=["observations:Q"],
        )
    )


@checked
def timeline(found: Overview) -> Chart:
    """When a selection was observed, and by which techniques, from `Archive.overview`.

    A bar is a month, or a year if the span is twelve years or more.

    >>> chart = frametie.charts.timeline(archive.overview(simulated="only"))
    >>> chart.title
    'In time (simulated)'
    """
    _require_observations(found)
    years = [month.year for month, _ in found.months]
    by_month = max(years) - min(years) < MOST_YEARS_BY_MONTH
    step = 1 / 12 if by_month else 1
    shown = {name: name if name in TECHNIQUES else "other" for name in found.techniques}
    drawn = {name: colour for name, colour in TECHNIQUES.items() if name in shown.values()}
    counts = pd.DataFrame(
        [
            (month.year + by_month * (month.month - 1) / 12, shown[technique], n)
            for (month, technique), n in found.months.items()
        ],
        columns=["start", "technique", "observations"],
    )
    bars = counts.groupby(["start", "technique"], as_index=False).sum()
    span = [min(years), max(years) + 1]
    return (
        alt.Chart(bars.assign(end=bars["start"] + step), title=_title("In time", found))
        .mark_bar(binSpacing=0)
        .encode(
            x=alt.X("start:Q", bin="binned", title="Year")
            .scale(domain=span)
            .axis(format="d", tickMinStep=1),
            x2="end",
            y=alt.Y("observations:Q", title=f"Observations a {'month' if by_month else 'year'}"),
            color=alt.Color("technique:N", title=None)
            .scale(domain=list(drawn), range=list(drawn.values()))
            .legend(orient="bottom", columns=4),
            tooltip=[alt.Tooltip("start:Q", format=".6~g"), "technique:N", "observations:Q"],
        )
        .properties(width=WIDTH, height=HEIGHT)
    )


def _require_observations(found: Overview) -> None:
    if not found.observations:
        raise FrametieError("The selection holds no observations, so there is nothing to draw.")


def _title(title: str, found: Overview) -> str:
    if not found.simulated:
        return title
    return (
        f"{title} ({'simulated' if found.simulated == found.observations else 'partly simulated'})"
    )
