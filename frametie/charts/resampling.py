"""Charts of a run's checks: errors from resampling, and the influence of bodies."""

import altair as alt
import pandas as pd

from frametie.charts.style import COLOURS, GREY, SHAPES, Chart, colours

METHODS = ["jackknife", "bootstrap"]
WIDTH = 300


def error_ratios(data: pd.DataFrame) -> Chart:
    """Columns: parameter, method, and its error as a ratio to the formal one."""
    x = alt.X("ratio:Q", title="Error / formal error", scale=alt.Scale(zero=True, padding=8))
    points = (
        alt.Chart(data)
        .mark_point(filled=True, size=70, opacity=0.85)
        .encode(
            x,
            alt.Y("parameter:N", sort=None, title=None, axis=alt.Axis(grid=True, labelLimit=220)),
            alt.Color("method:N", scale=colours(METHODS), title=None).legend(orient="bottom"),
            alt.Shape("method:N", scale=alt.Scale(domain=METHODS, range=SHAPES), title=None),
            tooltip=["parameter", "method", alt.Tooltip("ratio", format=".2f")],
        )
    )
    formal = alt.Chart(pd.DataFrame({"ratio": [1]})).mark_rule(color=GREY, strokeDash=[3, 3])
    return alt.layer(formal.encode(x), points).properties(width=WIDTH, height=alt.Step(22))


def influence(data: pd.DataFrame, parameter: str) -> Chart:
    """Columns: body, and the parameter's change without it, also in formal errors as sigmas."""
    return (
        alt.Chart(data)
        .mark_bar(color=COLOURS[0])
        .encode(
            alt.X("sigmas:Q", title=f"Change of {parameter} (formal errors)"),
            alt.Y("body:N", sort=None, title="Without this body").axis(labelOverlap=False),
            tooltip=["body", *(alt.Tooltip(name, format="+.3g") for name in ("change", "sigmas"))],
        )
        .properties(width=WIDTH, height=alt.Step(18))
    )
