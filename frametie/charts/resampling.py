"""Charts of a run's checks: errors from resampling, and the influence of bodies."""

import altair as alt
import pandas as pd

from archive.base.errors import FrametieError, name_some
from frametie.api.arguments import checked
from frametie.charts.style import GREY, OURS, OURS_LIGHT, SHAPES, Chart, titled
from solver.runs.products.resampling import Resampling

METHODS = ["jackknife", "bootstrap"]
SHADES = alt.Scale(domain=METHODS, range=[OURS, OURS_LIGHT])
WIDTH = 300


@checked
def error_ratios(resampling: Resampling) -> Chart:
    """Each parameter's jackknife and bootstrap errors, as ratios to its formal error.

    >>> chart = frametie.charts.error_ratios(archive.resample("simulated/demo"))
    """
    rows = [
        (resampling.run.symbols[name], method, error / formal)
        for name, each in resampling.parameters.items()
        for method in METHODS
        if (error := getattr(each, f"{method}_sigma"))
        and (formal := resampling.run.parameters[name].sigma)
    ]
    data = pd.DataFrame(rows, columns=["parameter", "method", "ratio"])
    x = alt.X("ratio:Q", title="Error / formal error", scale=alt.Scale(zero=True, padding=8))
    points = (
        alt.Chart(data)
        .mark_point(filled=True, size=70, opacity=0.85)
        .encode(
            x,
            alt.Y(
                "parameter:N",
                sort=None,
                title=None,
                axis=alt.Axis(grid=True, labelLimit=220, labelFlush=False),
            ),
            alt.Color("method:N", scale=SHADES, title=None).legend(orient="bottom"),
            alt.Shape("method:N", scale=alt.Scale(domain=METHODS, range=SHAPES), title=None),
            tooltip=["parameter", "method", alt.Tooltip("ratio", format=".2f")],
        )
    )
    formal = alt.Chart(pd.DataFrame({"ratio": [1]})).mark_rule(color=GREY, strokeDash=[3, 3])
    chart = alt.layer(formal.encode(x), points).properties(width=WIDTH, height=alt.Step(22))
    return titled(chart, resampling.run.title)


@checked
def body_influence(resampling: Resampling, parameter: str) -> Chart:
    """How a parameter would change without each of its most influential bodies.

    >>> chart = frametie.charts.body_influence(archive.resample("simulated/demo"), "eps_z")
    """
    run = resampling.run
    if parameter not in run.parameters:
        raise FrametieError(
            f"Run {run.label} has no {parameter}. It has {name_some(list(run.parameters))}."
        )
    bodies = resampling.parameters[parameter].influential
    known = [(resampling.labels[body], change) for body, change in bodies if change is not None]
    data = pd.DataFrame(known, columns=["body", "change"])
    data["sigmas"] = data["change"] / run.parameters[parameter].sigma
    chart = (
        alt.Chart(data)
        .mark_bar(color=OURS)
        .encode(
            alt.X("sigmas:Q", title=f"Change of {run.symbols[parameter]} (formal errors)"),
            alt.Y("body:N", sort=None, title="Without this body").axis(
                labelOverlap=False, labelFlush=False
            ),
            tooltip=["body", *(alt.Tooltip(name, format="+.3g") for name in ("change", "sigmas"))],
        )
        .properties(width=WIDTH, height=alt.Step(18))
    )
    return titled(chart, run.title)
