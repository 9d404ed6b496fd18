"""Charts of a run's residuals, with a panel for each measured axis."""

from collections.abc import Callable
from typing import Literal

import altair as alt
import numpy as np
import pandas as pd

from archive.base.errors import FrametieError
from frametie.api.arguments import checked
from frametie.api.results.residuals import ResidualSummary
from frametie.charts.style import GREY, OURS, OURS_LIGHT, REJECTED, Chart, diverging, titled
from solver.results import residual_tables as tables
from solver.results.residual_tables import Unit
from solver.results.residuals import SKY_BIN_DEG, Summary

Against = Literal["time", "phase angle", "body", "station", "sky"]

AGAINST: dict[Against, str] = {
    "time": "year",
    "phase angle": "phase_angle_deg",
    "body": "body",
    "station": "station",
    "sky": "sky",
}
MOST_GROUPS = 60
AXES = {"scan": "Along the scan", "ra": "Δα cos δ", "dec": "Δδ"}
UNITS: dict[Unit, str] = {"mas": "mas", "sigma": "σ"}
TITLES = {
    "year": "Year",
    "phase_angle_deg": "Phase angle (°)",
    "body": "Body",
    "station": "Station",
}
KINDS = {"kept": OURS_LIGHT, "rejected": REJECTED, "mean ± error": OURS}

WIDTH, HEIGHT = 620, 210
OF_POINTS = {kind: KINDS[kind] for kind in ("kept", "rejected")}
OF_POINT = ["observation_id", "body", "station", "rejected"]


@checked
def residual_plot(summary: ResidualSummary, against: Against = "time", unit: Unit = "mas") -> Chart:
    """Single residuals and the means of all, against time, phase angle, body, station or sky.

    `unit="sigma"` divides each residual by its error. Of many bodies or stations, the 60 most
    observed are drawn.

    >>> summary = archive.residual_summary("simulated/demo")
    >>> chart = frametie.charts.residual_plot(summary, against="body", unit="sigma")
    """
    sums, name = _with_residuals(summary), AGAINST[against]
    points = _named(tables.points(sums), summary)
    if against == "sky":
        chart = _sky(points, tables.sky(sums), unit)
    elif against == "body" or against == "station":
        means = _named(tables.statistics(sums, against), summary)
        most = means.groupby(name)["equations"].sum().nlargest(MOST_GROUPS).index
        chart = _against(points, means[means[name].isin(most)], name, unit)
    else:
        chart = _against(points, tables.trend(sums, name), name, unit)
    return titled(chart, _title_of_sample(summary))


@checked
def residual_histogram(summary: ResidualSummary, unit: Unit = "mas") -> Chart:
    """The distribution of all the residuals. With `unit="sigma"` the normal law is drawn over it.

    >>> chart = frametie.charts.residual_histogram(archive.residual_summary("simulated/demo"))
    """
    bins, outside = tables.histogram(_with_residuals(summary), unit)
    beyond = f"Of {summary.equations:,} equations, {outside:,} lie beyond the scale."
    return titled(_histogram(bins, unit), summary.title, beyond)


@checked
def phase_correction(summary: ResidualSummary, unit: Unit = "mas") -> Chart:
    """Residuals towards the photocentre against phase angle, without the correction and with it.

    >>> chart = frametie.charts.phase_correction(archive.residual_summary("simulated/demo"))
    """
    if not summary.has_phase_correction:
        raise FrametieError("The run made no phase correction to these observations.")
    points = tables.before_and_after(_named(tables.points(summary.sums), summary))
    means = pd.concat(
        tables.trend(summary.sums, stage).assign(stage=stage) for stage in ("before", "after")
    )
    return titled(_before_and_after(points, means, unit), _title_of_sample(summary))


def _with_residuals(summary: ResidualSummary) -> Summary:
    if not summary.equations:
        raise FrametieError("The run has no such residuals.")
    return summary.sums


def _named(table: pd.DataFrame, summary: ResidualSummary) -> pd.DataFrame:
    return table.assign(body=table["body"].map(summary.labels)) if "body" in table else table


def _title_of_sample(summary: ResidualSummary) -> str:
    shown, total = len(summary.sums.sample), summary.equations
    return summary.title + f": the largest of {total:,} residuals, and a sample of the rest" * (
        shown < total
    )


def _against(points: pd.DataFrame, means: pd.DataFrame, name: str, unit: Unit) -> Chart:
    """Single residuals and their means, against a column of both tables."""

    def panel(axis: str) -> Chart:
        own, mean = _on(points, axis), _on(means, axis)
        if name not in ("body", "station"):
            return _scatter(own, mean, _along(name), name, axis, unit)
        order = list(dict.fromkeys(mean[name]))
        x = alt.X(f"{name}:N", title=TITLES[name], scale=alt.Scale(domain=order))
        x = x.axis(labelOverlap=False, labelFontSize=9 if len(order) > 40 else 11)
        return _scatter(own[own[name].isin(order)], mean, x, name, axis, unit)

    return _rows(points, panel)


def _before_and_after(points: pd.DataFrame, means: pd.DataFrame, unit: Unit) -> Chart:
    """Both tables have a column `stage`."""
    name = "phase_angle_deg"

    def pair(axis: str) -> Chart:
        own, mean = _on(points, axis), _on(means, axis)
        panels = (
            _scatter(
                own[own["stage"] == stage],
                mean[mean["stage"] == stage],
                _along(name),
                name,
                axis,
                unit,
                stage,
            ).properties(width=WIDTH // 2 - 25, title=f"{stage.capitalize()} the phase correction")
            for stage in ("before", "after")
        )
        return alt.hconcat(*panels).resolve_scale(y="shared")

    return _rows(points, pair)


def _sky(points: pd.DataFrame, cells: pd.DataFrame, unit: Unit) -> Chart:
    """Cells coloured by their mean residual, under the observed places."""
    mean = f"mean_{unit}"
    cells = cells.assign(
        ra_end=cells["ra_deg"] + SKY_BIN_DEG, dec_end=cells["dec_deg"] + SKY_BIN_DEG
    ).dropna()
    right_ascension = alt.Scale(domain=[360, 0], nice=False)
    x = alt.X("ra_deg:Q", title="Right ascension (°)", scale=right_ascension).axis(
        values=list(range(0, 361, 30))
    )
    y = alt.Y("dec_deg:Q", title="Declination (°)", scale=alt.Scale(zero=False))

    def panel(axis: str) -> Chart:
        own = _on(cells, axis)
        limit = float(own[mean].abs().quantile(0.95)) if len(own) else 1
        colour = alt.Fill(f"{mean}:Q", scale=diverging(limit), title=f"Mean ({UNITS[unit]})")
        ground = (
            alt.Chart(own)
            .mark_rect()
            .encode(x, y, colour.legend(gradientLength=HEIGHT - 40), x2="ra_end", y2="dec_end")
        )
        dots = _dots(_on(points, axis), ["ra_deg", "dec_deg"], axis, size=6)
        dots = dots.encode(x, y, _kind(OF_POINTS))
        return (ground + dots).properties(width=WIDTH, height=HEIGHT, title=AXES[axis])

    return _rows(points, panel).resolve_scale(fill="independent")


def _histogram(bins: pd.DataFrame, unit: Unit) -> Chart:
    kept = bins["equations"] - bins["rejected"]
    bars = pd.concat(
        [
            bins.assign(kind="kept", bottom=0, top=kept),
            bins.assign(kind="rejected", bottom=kept, top=bins["equations"]),
        ]
    ).assign(middle=lambda each: (each["low"] + each["high"]) / 2)

    def panel(axis: str) -> Chart:
        base = alt.Chart(
            _on(bars, axis), width=180 if bins["axis"].nunique() > 2 else 280, height=240
        )
        drawn = base.mark_rect().encode(
            alt.X("low:Q", title=f"{AXES[axis]} ({UNITS[unit]})"),
            alt.Y("top:Q", title="Equations"),
            _kind(OF_POINTS),
            x2="high",
            y2="bottom",
            tooltip=["low", "high", "equations", "rejected"],
        )
        if "normal" not in bins:
            return drawn
        curve = base.transform_filter(alt.datum.kind == "kept").mark_line(
            color=GREY, interpolate="monotone"
        )
        return drawn + curve.encode(x="middle:Q", y="normal:Q")

    return alt.hconcat(*(panel(axis) for axis in AXES if axis in set(bins["axis"])))


def _rows(points: pd.DataFrame, panel: Callable[[str], Chart]) -> alt.VConcatChart:
    return alt.vconcat(*(panel(axis) for axis in AXES if axis in set(points["axis"])))


def _on(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    return table[table["axis"] == axis]


def _along(name: str) -> alt.X:
    axis = alt.Axis(format="~f", tickCount=8)
    return alt.X(f"{name}:Q", title=TITLES[name], scale=alt.Scale(zero=False), axis=axis)


def _scatter(
    points: pd.DataFrame,
    means: pd.DataFrame,
    x: alt.X,
    name: str,
    axis: str,
    unit: Unit,
    stage: str = "",
) -> Chart:
    """A blunder would flatten all else, so points beyond the axis stand on its edge."""
    value, mean, error = f"residual_{unit}", means[f"mean_{unit}"], means[f"mean_error_{unit}"]
    kept = points.loc[~points["rejected"], value]
    reach = 2 * float((kept if len(kept) else points[value]).abs().quantile(0.99))
    y = alt.Y("y:Q", title=f"{AXES[axis]} ({UNITS[unit]})")
    shown = points.assign(y=points[value].clip(-reach, reach))
    bars = alt.Chart(
        means[[name]]
        .assign(y=mean, low=mean - error, high=mean + error, kind="mean ± error")
        .dropna()
    ).encode(x, _kind(KINDS))
    return alt.layer(
        alt.Chart(pd.DataFrame({"y": [0]})).mark_rule(color=GREY).encode(y),
        _dots(shown, [name, "y"], axis + stage, size=14).encode(x, y),
        bars.mark_rule(strokeWidth=2).encode(y="low:Q", y2="high"),
        bars.mark_point(
            shape="square", filled=True, size=30, opacity=1, stroke="white", strokeWidth=0.7
        ).encode(y),
    ).properties(width=WIDTH, height=HEIGHT)


def _dots(points: pd.DataFrame, place: list[str], panel: str, size: int) -> alt.Chart:
    columns = list(dict.fromkeys([*OF_POINT, *place, "residual_mas", "residual_sigma"]))
    data = points[columns].assign(kind=np.where(points["rejected"], "rejected", "kept"))
    rejected = alt.when(alt.datum.rejected)
    pick = alt.selection_point(f"pick_{panel}", fields=["observation_id"], toggle=False)
    return (
        alt.Chart(data.sort_values("rejected"))
        .mark_point(filled=True, cursor="pointer")
        .encode(
            _kind(KINDS),
            shape=rejected.then(alt.value("cross")).otherwise(alt.value("circle")),
            size=rejected.then(alt.value(2.5 * size)).otherwise(alt.value(size)),
            opacity=rejected.then(alt.value(0.9)).otherwise(alt.value(0.45)),
            tooltip=[
                *(alt.Tooltip(each) for each in OF_POINT),
                alt.Tooltip("residual_mas", title="residual (mas)", format=".1f"),
                alt.Tooltip("residual_sigma", title="residual (σ)", format=".2f"),
            ],
        )
        .add_params(pick)
    )


def _kind(kinds: dict[str, str]) -> alt.Color:
    scale = alt.Scale(domain=list(kinds), range=list(kinds.values()))
    return alt.Color("kind:N", scale=scale, legend=alt.Legend(title=None, orient="top"))
