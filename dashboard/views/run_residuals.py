"""The Run page's sections on residuals."""

from functools import partial
from typing import Literal

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from dashboard.views import run_loop
from dashboard.views.run_results import table
from frametie import Run, charts
from frametie.api.results.residuals import ResidualSummary
from frametie.charts.residuals import AGAINST, MOST_GROUPS
from frametie.charts.style import Chart

UNITS: dict[Literal["mas", "sigma"], str] = {"mas": "mas", "sigma": "their errors"}
GROUPS: tuple[Literal["station", "body"], ...] = ("station", "body")
ALL = "all"
LARGEST = 100
HEADINGS = {
    "mean_mas": "mean (mas)",
    "mean_error_mas": "its error (mas)",
    "rms_mas": "rms (mas)",
    "mean_sigma": "mean (σ)",
    "rms_sigma": "rms (σ)",
    "year": "year",
    "phase_angle_deg": "phase angle (°)",
    "residual_mas": "residual (mas)",
    "error_mas": "σ (mas)",
    "residual_sigma": "in σ",
}
COLUMNS = {name: st.column_config.NumberColumn(h, format="%.2f") for name, h in HEADINGS.items()}
COLUMNS["observation_id"] = st.column_config.NumberColumn("id", format="%d")


def residuals(run: Run) -> None:
    run_loop.follow(run)
    key = widgets.remembered("against", "time", list(AGAINST))
    against = st.radio("Against", AGAINST, key=key, horizontal=True)
    if not (summary := _chosen(run)):
        return
    notes = "The means are of all the kept equations. Points beyond the scale stand at its edge."
    groups = len({"body": summary.bodies, "station": summary.stations}.get(against, []))
    if against == "sky":
        notes = "A cell's colour is the mean of its kept equations."
    elif groups > MOST_GROUPS:
        notes += f" These are the {MOST_GROUPS} most observed of {groups:,}."
    clickable(run, charts.residual_plot(summary, against, _unit()), "residuals", notes)
    _largest(run, _named(summary.sample()[:LARGEST].to_pandas(), summary))


def histogram(run: Run) -> None:
    if not (summary := _chosen(run)):
        return
    unit = _unit()
    widgets.chart(charts.residual_histogram(summary, unit), "histogram", width="content")
    if unit == "sigma":
        st.caption("The curve is the normal law of unit width.")


def phase_correction(run: Run) -> None:
    run_loop.follow(run)
    if not (summary := _chosen(run)):
        return
    if not summary.has_phase_correction:
        st.text("The run made no phase correction to these observations.")
        return
    notes = (
        "Residuals count positive towards the photocentre. “Before” is the residual with the "
        "correction put back, on the same orbits. Uncorrected observations are left out."
    )
    clickable(run, charts.phase_correction(summary, _unit()), "phase", notes)


def statistics(run: Run) -> None:
    if not (summary := _chosen(run)):
        return
    for group in GROUPS:
        st.markdown(f"**For each {group}**")
        data = _named(summary.statistics(group).to_pandas(), summary).drop(
            columns="mean_error_sigma"
        )
        table(run, data, f"{group}-statistics", column_config=COLUMNS)
    st.caption(
        "Of the kept equations. The mean in mas is weighted; its error ignores correlations. "
        "The rms is the root mean square, and σ is an equation's own error. The axis “scan” is "
        "along a satellite's scan, “ra” is Δα cos δ, and “dec” is Δδ."
    )


def _named(data: pd.DataFrame, summary: ResidualSummary) -> pd.DataFrame:
    return data.assign(body=data["body"].map(summary.labels)) if "body" in data else data


def _chosen(run: Run) -> ResidualSummary | None:
    """The side bar's filters, and what they leave."""
    summary, picked = archive().residual_summary(run), {}
    for group, names in zip(GROUPS, (summary.stations, summary.bodies), strict=True):
        key = widgets.remembered(group, ALL, [ALL, *names])
        labels = summary.labels if group == "body" else {}
        shown = {name: labels.get(name, name) for name in (ALL, *names)}
        choice = st.sidebar.selectbox(
            group.capitalize(), shown, format_func=shown.__getitem__, key=key
        )
        if choice != ALL:
            picked[group] = choice
    if picked:
        summary = archive().residual_summary(
            run, body=picked.get("body"), station=picked.get("station")
        )
    if not summary.equations:
        st.text("The run has no such residuals.")
        return None
    return summary


def _unit() -> Literal["mas", "sigma"]:
    return st.sidebar.radio(
        "Residuals in",
        UNITS,
        format_func=UNITS.__getitem__,
        key=widgets.remembered("unit", "mas", list(UNITS)),
        horizontal=True,
        help="An equation's error is σ₀/√weight. Huber's method lowers an outlier's weight.",
    )


def clickable(run: Run, figure: Chart, name: str, notes: str) -> None:
    widgets.chart(figure, name, width="content", on_select=partial(_clicked, name))
    offer = ", and to leave it out or mend it" * may("solve")
    st.caption(f"Observed minus computed. {notes} Click a point to see its source{offer}.")
    run_loop.open_observation(run)


def _clicked(name: str) -> None:
    """Each panel keeps its own selection, so the click is the one that is new."""
    selections = st.session_state[f"chart {name}"]["selection"].values()
    now = {str(point["observation_id"]) for points in selections for point in points}
    for new in now - st.session_state.get("clicked", set()):
        st.session_state["observation"] = new
    st.session_state["clicked"] = now


def _largest(run: Run, points: pd.DataFrame) -> None:
    def select() -> None:
        for row in st.session_state["table largest"]["selection"]["rows"]:
            st.session_state["observation"] = str(points["observation_id"].iloc[row])

    st.markdown("**The largest residuals, in units of their errors**")
    columns = ["observation_id", "body", "station", "axis", "date", "rejected"]
    ids = points["observation_id"].tolist()
    rows = archive().first_rows(len(ids), ids=ids, all=True, simulated="include")
    dates = points["observation_id"].map({row["id"]: f"{row['tt']:%Y-%m-%d}" for row in rows})
    data = points.assign(date=dates)[[*columns, *(name for name in HEADINGS if name in points)]]
    table(
        run,
        data,
        "largest",
        column_config=COLUMNS,
        column_order=[*columns, "residual_mas", "residual_sigma"],  # the download has the rest
        on_select=select,
        selection_mode="single-row",
    )
