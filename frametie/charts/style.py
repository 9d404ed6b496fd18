"""What all charts share."""

import altair as alt
import vl_convert
from altair.utils.schemapi import disable_debug_mode

from frametie.api.arguments import checked

# Okabe and Ito's colours, less black and yellow: told apart by colour-blind readers, and on both a
# light and a dark ground.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#999999"]
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left"]
GREY = "#888888"

Chart = (
    alt.Chart
    | alt.LayerChart
    | alt.FacetChart
    | alt.ConcatChart
    | alt.HConcatChart
    | alt.VConcatChart
)

# Altair's limit of 5,000 rows guards notebooks. Our charts aggregate large data before they get it.
alt.data_transformers.disable_max_rows()
# Checking each part as it is made takes a third of a page's time. The whole is still checked.
disable_debug_mode()


def colours(domain: list[str]) -> alt.Scale:
    return alt.Scale(domain=domain, range=COLOURS)


def diverging(limit: float) -> alt.Scale:
    ends = [COLOURS[0], "#F2F2F2", COLOURS[3]]
    return alt.Scale(domain=[-limit, 0, limit], range=ends, clamp=True, interpolate="lab")


def titled(chart: Chart, title: str, *subtitle: str) -> Chart:
    heading = alt.Title(
        title,
        subtitle=list(subtitle) or alt.Undefined,
        subtitleColor=GREY,
        anchor="start",
        fontSize=13,
    )
    return chart.properties(title=heading).configure_legend(labelLimit=300)


@checked
def as_svg(chart: Chart) -> str:
    """A chart as SVG on white, for a paper. Nothing is fetched to draw it.

    >>> frametie.charts.as_svg(frametie.charts.forest_plot(archive.compare()))[:4]
    '<svg'
    """
    return vl_convert.vegalite_to_svg(
        chart.to_dict() | {"background": "white"}, allowed_base_urls=[]
    )
