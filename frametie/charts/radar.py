"""A chart of a run's radar residuals, with a panel for each unit."""

from typing import Literal

import altair as alt
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.api.results.report import Report
from frametie.charts.style import OURS, REFERENCE, REJECTED, Chart, titled
from solver.results.wording import RADAR_AXES, RADAR_UNITS

WIDTH, HEIGHT = 620, 190
KINDS = {"kept": OURS, "rejected": REJECTED}


@checked
def radar_plot(
    report: Report, body: int | str | None = None, unit: Literal["own", "sigma"] = "own"
) -> Chart:
    """The residuals of a run's delays and Doppler shifts with their errors, in order of time.

    Echoes come in runs of a few days, years apart, so they are spaced evenly and not by date.
    `body` is a number or provisional designation, and by default every body has its own panels.
    `unit="sigma"` divides each residual by its error.

    >>> frametie.charts.radar_plot(archive.report("simulated/demo"))
    Traceback (most recent call last):
    archive.base.errors.FrametieError: The run simulated/demo@1 fitted no radar.
    """
    echoes = [echo for echo in report.echoes if body is None or echo.body == str(body)]
    if not echoes:
        of_body = f" of {body}" * (body is not None)
        raise FrametieError(f"The run {report.run.label} fitted no radar{of_body}.")
    data = pd.DataFrame(map(vars, echoes))
    groups = data.groupby(["body", "axis"], sort=False)
    panels = [
        _panel(own, report.labels[own["body"].iloc[0]], unit, f"pick_{i}")
        for i, (_, own) in enumerate(groups)
    ]
    key = "Observed minus computed, with the stated errors, in order of time."
    return titled(alt.vconcat(*panels), f"Radar residuals of {report.run.title}", key)


def _panel(echoes: pd.DataFrame, title: str, unit: Literal["own", "sigma"], pick: str) -> Chart:
    axis, own_unit = echoes.iloc[0][["axis", "unit"]]
    scale = echoes["sigma"] if unit == "sigma" else 1
    data = echoes[["observation_id", "transmitter", "receiver", "residual", "sigma"]].assign(
        received=echoes["tt"].dt.strftime("%Y-%m-%d %H:%M"),
        kind=echoes["rejected"].map({False: "kept", True: "rejected"}),
        y=echoes["residual"] / scale,
        low=(echoes["residual"] - echoes["sigma"]) / scale,
        high=(echoes["residual"] + echoes["sigma"]) / scale,
    )
    x = alt.X("received:O", title="Received (TT)").axis(
        labelExpr="slice(datum.label, 0, 10)", labelAngle=-45, labelOverlap="greedy"
    )
    name = RADAR_AXES[axis][0].upper() + RADAR_AXES[axis][1:]
    y = alt.Y("y:Q", title=f"{name} ({'σ' if unit == 'sigma' else RADAR_UNITS[own_unit]})")
    colour = alt.Color("kind:N", scale=alt.Scale(domain=list(KINDS), range=list(KINDS.values())))
    base = alt.Chart(data).encode(x, colour.legend(title=None, orient="top"))
    tooltip = [
        *(alt.Tooltip(each) for each in ("observation_id", "received", "transmitter", "receiver")),
        *(alt.Tooltip(each, format=".3f") for each in ("residual", "sigma")),
    ]
    points = base.mark_point(filled=True, size=40, opacity=1, cursor="pointer")
    return alt.layer(
        alt.Chart(pd.DataFrame({"y": [0]})).mark_rule(color=REFERENCE).encode(y),
        base.mark_rule(opacity=0.6).encode(y="low:Q", y2="high"),
        points.encode(y, tooltip=tooltip).add_params(
            alt.selection_point(pick, fields=["observation_id"], toggle=False)
        ),
    ).properties(width=WIDTH, height=HEIGHT, title=alt.Title(title, fontSize=12))
