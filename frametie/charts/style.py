"""What all charts share."""

import altair as alt
from altair.utils.schemapi import disable_debug_mode

# Okabe and Ito's colours, less black and yellow: told apart by colour-blind readers, and on both a
# light and a dark ground.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#999999"]
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left"]
GREY = "#888888"

# A colour means one thing on every chart: blues are our own fits, warm colours are published
# results, green is the direct tie, and vermilion is what was rejected or disagrees. Grey is what
# the rest is measured against. Tell other things apart by shape or by dashes.
OURS, OURS_LIGHT = COLOURS[0], COLOURS[4]
PUBLISHED, DIRECT, REJECTED, REFERENCE = COLOURS[1], COLOURS[2], COLOURS[3], GREY
SHADES = {
    "run": [OURS, OURS_LIGHT, "#7570D8", "#4A6B8A"],
    "published": [PUBLISHED, "#A6611A", COLOURS[5], "#B5AE00", "#F4A582", "#B0407A"],
    "direct": [DIRECT, "#7FBC41"],
}

# A page 1024 pixels wide has this room for a chart with its labels. A wider one is scaled down.
PAGE_WIDTH = 700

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
    ends = ["#542788", "#F2F2F2", "#01665E"]
    return alt.Scale(domain=[-limit, 0, limit], range=ends, clamp=True, interpolate="lab")


def titled(chart: Chart, title: str, *subtitle: str) -> Chart:
    heading = alt.Title(
        title,
        subtitle=list(subtitle) or alt.Undefined,
        subtitleColor=GREY,
        anchor="start",
        fontSize=13,
    )
    # Altair's `configure` would copy the whole chart, which takes as long as making it.
    return chart.properties(title=heading, config=alt.Config(legend={"labelLimit": 300}))
