"""A chart of a sweep."""

from collections.abc import Iterator, Sequence

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.api.results.sweep import Sweep, heading_of, shown_parameters
from frametie.charts.style import OURS, PAGE_WIDTH, REJECTED, Chart, titled
from solver.spec.variants import written

COLUMNS, LABEL_WIDTH, ROW_HEIGHT, GAP = 3, 160, 20, 16
SHARE_REJECTED = "Rejected (%)"


@checked
def sweep_plot(
    sweep: Sweep, parameters: Sequence[str] | None = None, *, title: str | None = None
) -> Chart:
    """Each variant's values with their ±1σ bars, and how well it fits.

    There is a panel for each of `parameters`, by default those of the tie.

    >>> found = archive.sweep("simulated/demo", {"rejection.sigmas": [3, 4]})
    >>> chart = frametie.charts.sweep_plot(found, ["eps_z"])
    """
    if not sweep.runs:
        raise FrametieError(f"No variant of sweep {sweep.id} has a run to draw.")
    marks = pd.DataFrame(_marks(sweep, shown_parameters(sweep, parameters)))
    marks = marks.astype({"error": float, "jackknife": float})
    rows = alt.Y("variant:N", title=None).scale(domain=list(dict.fromkeys(marks["variant"])))
    rows = rows.axis(
        ticks=False, domain=False, grid=True, labelLimit=300, labelOverlap=False, labelFlush=False
    )
    colour = alt.Color("colour:N", scale=None)

    def x(field: str) -> alt.X:
        axis = alt.Axis(tickCount=3, grid=False, title=None, labelFlush=False, format=".6~g")
        return alt.X(f"{field}:Q", scale=alt.Scale(zero=False, padding=8), axis=axis)

    def bars(error: str, thickness: int) -> alt.Chart:
        ends = {"low": f"datum.value - datum.{error}", "high": f"datum.value + datum.{error}"}
        drawn = alt.Chart().transform_filter(f"datum.{error} > 0").transform_calculate(**ends)
        return drawn.mark_rule(strokeWidth=thickness).encode(x("low"), rows, colour, x2="high:Q")

    numbers = [alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("value", "error", "jackknife")]
    points = alt.Chart().mark_circle(size=50, opacity=1)
    points = points.encode(x("value"), rows, colour, tooltip=["variant:N", "run:N", *numbers])
    # Or one rejection more would fill its panel from edge to edge.
    from_zero = alt.Chart().transform_filter(alt.datum.panel == SHARE_REJECTED)
    from_zero = from_zero.transform_calculate(zero="0").mark_point(opacity=0).encode(x("zero"))
    layers = alt.layer(bars("jackknife", 1), bars("error", 3), points, from_zero, data=marks)
    layers = layers.properties(
        width=(PAGE_WIDTH - LABEL_WIDTH) // COLUMNS - GAP, height=alt.Step(ROW_HEIGHT)
    )
    panels = alt.Facet(
        "panel:N", title=None, sort=list(marks.sort_values("order")["panel"].unique())
    )
    panels = panels.header(labelFontSize=12, labelFontWeight="bold", labelPadding=3)
    chart = layers.facet(panels, columns=COLUMNS, spacing=GAP).resolve_scale(x="independent")
    return titled(chart, title or sweep.title, *_key(sweep, marks, bool(title)))


def _marks(sweep: Sweep, names: Sequence[str]) -> Iterator[dict[str, object]]:
    for each in sweep.variants:
        if not (run := each.run):
            continue
        about = {
            "variant": ", ".join(map(written, each.settings.values())),
            "run": run.id,
            "colour": OURS if run.state == "converged" else REJECTED,
            "error": np.nan,
            "jackknife": np.nan,
        }
        chi2, jackknife = run.chi2_per_dof, run.jackknife_sigmas
        panel, value = ("σ₀ (mas)", run.sigma0_mas) if chi2 is None else ("χ²/dof", chi2)
        yield about | {"order": len(names), "panel": panel, "value": value}
        rejected = 100 * run.rejected / run.equations
        yield about | {"order": len(names) + 1, "panel": SHARE_REJECTED, "value": rejected}
        for order, name in enumerate(names):
            if fitted := run.parameters.get(name):
                yield about | {
                    **{"order": order, "panel": heading_of(sweep, name), "value": fitted.value},
                    **{"error": fitted.sigma, "jackknife": jackknife[name]},
                }


def _key(sweep: Sweep, marks: pd.DataFrame, retitled: bool) -> Iterator[str]:
    if retitled and any(run.simulated for run in sweep.runs):
        yield "Simulated observations."
    yield f"Rows: {', '.join(sweep.keys)}."
    thin = " Thin bars: ±1σ by the jackknife." * marks["jackknife"].notna().any().item()
    yield f"Thick bars: ±1σ, formal.{thin}"
    if (marks["colour"] == REJECTED).any():
        yield "Red: the run did not converge."
    if len(meanings := sweep.meanings) == 1:
        yield f"The tie is {meanings[0]}."
    elif meanings:
        yield "The rows are not ties of the same frames at one epoch."
