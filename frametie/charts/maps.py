"""A map of a catalogue's errors, as arrows on the sky."""

import altair as alt
import numpy as np
import pandas as pd
from astropy.table import Table

from archive.base.errors import FrametieError
from archive.base.units import OBLIQUITY_RAD
from frametie.api.arguments import checked
from frametie.charts.coverage import sky_axes
from frametie.charts.style import GREY, OURS, PAGE_WIDTH, Chart
from solver.runs.products.maps import MapValues

WIDTH, HEIGHT = PAGE_WIDTH, 520
LONGEST_PX = 26
ARROW = "M0 1L0 -1M-0.3 -0.5L0 -1L0.3 -0.5"  # points north; Vega makes it √size pixels long
CLEAR, FADED = "larger than its error", "smaller than its error"


@checked
def error_map(table: Table) -> Chart:
    """The table of `Archive.error_map` as arrows on the sky, faded where they are doubtful.

    Arrows keep their position angles, which the projection itself would distort.

    >>> from astropy.table import Table
    >>> names = "ra_deg dec_deg east_mas north_mas east_sigma_mas north_sigma_mas".split()
    >>> chart = frametie.charts.error_map(Table(rows=[(10, 0, 5, 0, 1, 1)], names=names))
    """
    if missing := [name for name in MapValues._fields if name not in table.colnames]:
        raise FrametieError(f"The table of a map needs the columns {', '.join(missing)}.")
    values = MapValues(*(np.asarray(table[name], float) for name in MapValues._fields))
    title = f"The map {table.meta['map']} of {table.meta['run']}" if "map" in table.meta else ""
    title += " (simulated)" * ("simulated" in table.colnames)
    size = np.hypot(values.east_mas, values.north_mas)
    error = np.hypot(values.east_sigma_mas, values.north_sigma_mas)
    # Far from the zodiac a map is extrapolated, and would dwarf the part that was measured.
    longest_mas = float(f"{size[error <= np.median(error)].max() or size.max() or 1:.2g}")
    places = pd.DataFrame(values._asdict()).assign(
        hours=values.ra_deg / 15,
        sin_dec=np.sin(np.radians(values.dec_deg)),
        clockwise_deg=-np.degrees(np.arctan2(values.east_mas, values.north_mas)) % 360,
        area=(LONGEST_PX * np.minimum(size / longest_mas, 1)) ** 2,
        shift=np.where(size > error, CLEAR, FADED),
    )
    drawn = (
        alt.Chart(places)
        .mark_point(shape=ARROW, color=OURS, strokeWidth=1.6)
        .encode(
            *sky_axes("hours", "sin_dec"),
            angle=alt.Angle("clockwise_deg:Q", scale=None),
            size=alt.Size("area:Q", scale=None),
            opacity=alt.Opacity("shift:N", title=None)
            .scale(domain=[CLEAR, FADED], range=[1, 0.25])
            .legend(orient="bottom", symbolType=ARROW, symbolSize=250),
            tooltip=[alt.Tooltip(f"{name}:Q", format=".1f") for name in values._fields],
        )
    )
    subtitle = [
        f"A full-length arrow is {longest_mas:g} mas or more.",
        "Far from the ecliptic, which is dashed, the map is extrapolated.",
    ]
    return (_ecliptic() + drawn).properties(
        title=alt.Title(title, subtitle=subtitle, subtitleColor=GREY), width=WIDTH, height=HEIGHT
    )


def _ecliptic() -> alt.Chart:
    hours = np.linspace(0, 24, 97)
    dec = np.arctan(np.tan(OBLIQUITY_RAD) * np.sin(np.radians(15 * hours)))
    return (
        alt.Chart(pd.DataFrame({"hours": hours, "sin_dec": np.sin(dec)}))
        .mark_line(color=GREY, strokeDash=[4, 4], strokeWidth=1)
        .encode(*sky_axes("hours", "sin_dec"))
    )
