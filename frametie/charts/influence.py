"""A chart of what drives a parameter."""

import altair as alt
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.analysis.influence import By
from frametie.api.arguments import checked
from frametie.api.results.influence import Influences, caption, headline
from frametie.charts.style import OURS_LIGHT, REFERENCE, Chart, titled
from solver.results.symbols import unit_symbol

WIDTH = 420
MOST_BARS = 40


@checked
def influence_plot(influences: Influences, by: By | None = None) -> Chart:
    """How a parameter would change without each body, station, catalogue, year or observation.

    There is a panel for each kind that `influences` has, or only for the one given as `by`. A
    thin line shows how far chance alone would move the parameter, at one standard deviation.

    >>> chart = frametie.charts.influence_plot(archive.influence("simulated/demo", "eps_z"), "year")
    """
    if by is not None and by not in influences.by:
        raise FrametieError(f"These influences are by {', '.join(influences.by)}, and not by {by}.")
    panels = [_panel(influences, kind) for kind in ([by] if by else influences.by)]
    key = "Bars: the change. Grey lines: how far chance would move it (±1σ)."
    return titled(alt.vconcat(*panels), headline(influences), key)


def _panel(influences: Influences, kind: By) -> Chart:
    data = pd.DataFrame(
        [(e.key, e.label, e.observations, e.change, e.sigma_without) for e in influences.by[kind]],
        columns=["key", "without", "observations", "change", "error"],
    )[:MOST_BARS].astype({"change": float, "error": float})
    if kind == "year":
        data = data.sort_values("key")
    data["high"] = (data["error"] ** 2 - (influences.fitted.sigma or 0.0) ** 2).clip(0) ** 0.5
    data["low"] = -data["high"]
    unit = f" ({unit_symbol(influences.fitted.unit)})" * bool(influences.fitted.unit)
    y = alt.Y("without:N", title=None, scale=alt.Scale(domain=list(data["without"]))).axis(
        labelLimit=250, labelOverlap=False, labelFlush=False
    )
    x = alt.X("change:Q", title=f"Change of {influences.symbol} without it{unit}")
    x = x.axis(format=".6~g", tickCount=6, labelFlush=False)
    known, lost = (alt.Chart(data[data["change"].isna() == each]) for each in (False, True))
    tooltip = ["without", "observations", alt.Tooltip("change", format="+.3g")]
    shown = caption(influences, kind) if len(data) == len(influences.by[kind]) else f"By {kind}"
    return alt.layer(
        known.mark_bar(color=OURS_LIGHT).encode(x, y, tooltip=tooltip),
        known.mark_rule(color=REFERENCE, strokeWidth=1.5).encode(y, x="low:Q", x2="high"),
        lost.mark_text(text="undetermined without it", color=REFERENCE).encode(y),
    ).properties(width=WIDTH, height=alt.Step(18), title=alt.Title(shown, fontSize=12))
