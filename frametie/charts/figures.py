"""The papers' figures, redrawn."""

import altair as alt
import pandas as pd

from frametie.charts.style import Chart, colours
from solver.reproduce.report import Figure


def figure_chart(figure: Figure) -> Chart:
    data = pd.concat(
        pd.DataFrame(
            {"x": each.x, "y": each.y, "label": each.label, "panel": each.panel, "line": each.line}
        )
        for each in figure.points
    )
    labels = list(dict.fromkeys(data["label"]))
    base = alt.Chart(width=400 if data["panel"].nunique() > 1 else 640, height=280).encode(
        alt.X(
            "x:Q",
            title=figure.x_label,
            scale=alt.Scale(zero=False),
            axis=alt.Axis(format="~g", tickCount=7),
        ),
        alt.Y("y:Q", title=figure.y_label, scale=alt.Scale(zero=False)),
        alt.Color(
            "label:N",
            scale=colours(labels),
            legend=alt.Legend(title=None, orient="bottom") if labels[1:] else None,
        ),
    )
    layers = alt.layer(
        base.transform_filter(~alt.datum.line).mark_circle(size=22, opacity=0.7),
        base.transform_filter(alt.datum.line).mark_line(strokeWidth=1.5),
        data=data,
    )
    title = figure.title + " (simulated)" * (figure.data == "simulated")
    panels = alt.Facet("panel:N", title=None, sort=list(dict.fromkeys(data["panel"])))
    return layers.facet(panels, columns=2).properties(title=title)
