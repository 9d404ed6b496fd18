"""The papers' figures, redrawn."""

import altair as alt
import pandas as pd

from frametie.charts.style import PAGE_WIDTH, SHADES, SHAPES, Chart
from solver.reproduce.report import Figure


def figure_chart(figure: Figure) -> Chart:
    data = pd.concat(
        pd.DataFrame(
            {"x": each.x, "y": each.y, "label": each.label, "panel": each.panel, "line": each.line}
        )
        for each in figure.points
    )
    labels = list(dict.fromkeys(data["label"]))
    legend = alt.Legend(title=None, orient="bottom") if labels[1:] else None
    width = PAGE_WIDTH // min(data["panel"].nunique(), 2) - 60
    base = alt.Chart(width=width, height=280).encode(
        alt.X(
            "x:Q",
            title=figure.x_label,
            scale=alt.Scale(zero=False),
            axis=alt.Axis(format="~f", tickCount=width // 80),
        ),
        alt.Y("y:Q", title=figure.y_label, scale=alt.Scale(zero=False)),
        alt.Color("label:N", legend=legend).scale(domain=labels, range=SHADES["run"]),
    )
    layers = alt.layer(
        base.transform_filter(~alt.datum.line)
        .mark_point(size=24, opacity=0.7, filled=True)
        .encode(alt.Shape("label:N", legend=legend).scale(domain=labels, range=SHAPES)),
        base.transform_filter(alt.datum.line).mark_line(strokeWidth=1.5),
        data=data,
    )
    title = figure.title + " (simulated)" * (figure.data == "simulated")
    panels = alt.Facet("panel:N", title=None, sort=list(dict.fromkeys(data["panel"])))
    return layers.facet(panels, columns=2).properties(title=title)
