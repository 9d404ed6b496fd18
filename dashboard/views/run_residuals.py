"""The Run page's sections on residuals."""

from dataclasses import dataclass
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import transaction
from dashboard.views.run_results import named, table
from frametie.charts import residuals as charts
from frametie.charts.style import Chart
from solver.results import residual_tables as tables
from solver.results.residuals import Summary
from solver.runs.products.provenance import origin_of
from solver.runs.store.records import Run
from solver.runs.store.summaries import summarise

AGAINST = {
    "time": "year",
    "phase angle": "phase_angle_deg",
    "body": "body",
    "station": "station",
    "sky": "sky",
}
UNITS: dict[tables.Unit, str] = {"mas": "mas", "sigma": "their errors"}
GROUPS: tuple[tables.Group, ...] = ("station", "body")
ALL = "all"
MOST_GROUPS, LARGEST = 60, 100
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
    "residual_sigma": "residual (σ)",
}
COLUMNS = {name: st.column_config.NumberColumn(h, format="%.2f") for name, h in HEADINGS.items()}


@dataclass(frozen=True)
class Chosen:
    summary: Summary
    unit: tables.Unit
    title: str


def residuals(run: Run) -> None:
    key = widgets.remembered("against", "time", list(AGAINST))
    name = AGAINST[st.radio("Against", AGAINST, key=key, horizontal=True)]
    if not (chosen := _choose(run)):
        return
    summary, points = chosen.summary, tables.points(chosen.summary)
    notes = "The means are of all the kept equations. Points beyond the scale stand at its edge."
    if name == "sky":
        figure = charts.sky(points, tables.sky(summary), chosen.unit)
        notes = "A cell's colour is the mean of its kept equations."
    elif name in GROUPS:
        means = tables.statistics(summary, "body" if name == "body" else "station")
        sizes = means.groupby(name)["equations"].sum()
        means = means[means[name].isin(sizes.nlargest(MOST_GROUPS).index)]
        figure = charts.against(points, means, name, chosen.unit)
        if len(sizes) > MOST_GROUPS:
            notes += f" These are the {MOST_GROUPS} most observed of {len(sizes):,}."
    else:
        figure = charts.against(points, tables.trend(summary, name), name, chosen.unit)
    _clickable(chosen, figure, "residuals", notes)
    _largest(run, points.head(LARGEST))


def histogram(run: Run) -> None:
    if not (chosen := _choose(run)):
        return
    bins, outside = tables.histogram(chosen.summary, chosen.unit)
    figure = charts.titled(charts.histogram(bins, chosen.unit), chosen.title)
    widgets.chart(figure, "histogram", width="content")
    st.caption(
        f"Of {chosen.summary.equations:,} equations, {outside:,} lie beyond the scale."
        + " The curve is the normal law of unit width." * (chosen.unit == "sigma")
    )


def phase_correction(run: Run) -> None:
    if not (chosen := _choose(run)):
        return
    points = tables.before_and_after(tables.points(chosen.summary))
    if points.empty:
        st.text("The run made no phase correction to these observations.")
        return
    means = pd.concat(
        tables.trend(chosen.summary, stage).assign(stage=stage) for stage in ("before", "after")
    )
    notes = (
        "Residuals count positive towards the photocentre. “Before” is the residual with the "
        "correction put back, on the same orbits. Uncorrected observations are left out."
    )
    _clickable(chosen, charts.before_and_after(points, means, chosen.unit), "phase", notes)


def statistics(run: Run) -> None:
    if not (chosen := _choose(run, with_unit=False)):
        return
    for group in GROUPS:
        st.markdown(f"**For each {group}**")
        data = tables.statistics(chosen.summary, group).drop(columns="mean_error_sigma")
        table(run, data, f"{group}-statistics", column_config=COLUMNS)
    st.caption(
        "Of the kept equations. The mean in mas is weighted; its error ignores correlations."
    )


def _choose(run: Run, with_unit: bool = True) -> Chosen | None:
    """The side bar's filters, and what they leave."""
    with transaction() as connection:
        summary = summarise(connection, run)
    picked = {}
    for group in GROUPS:
        options = [ALL, *tables.names(summary, group)]
        key = widgets.remembered(group, ALL, options)
        if (choice := st.sidebar.selectbox(group.capitalize(), options, key=key)) != ALL:
            picked[group] = choice
    unit: tables.Unit = "mas"
    if with_unit:
        unit = st.sidebar.radio(
            "Residuals in",
            UNITS,
            format_func=UNITS.__getitem__,
            key=widgets.remembered("unit", "mas", list(UNITS)),
            horizontal=True,
            help="An equation's error is σ₀/√weight. Huber's method lowers an outlier's weight.",
        )
    if picked:
        with transaction() as connection:
            summary = summarise(connection, run, picked.get("body"), picked.get("station"))
    if not summary.equations:
        st.text("The run has no such residuals.")
        return None
    title = ", ".join([named(run), *(f"{group} {name}" for group, name in picked.items())])
    return Chosen(summary, unit, title)


def _clickable(chosen: Chosen, figure: Chart, name: str, notes: str) -> None:
    shown, total = len(chosen.summary.sample), chosen.summary.equations
    title = chosen.title + f": the worst and an even sample of {total:,}" * (shown < total)
    widgets.chart(
        charts.titled(figure, title), name, width="content", on_select=partial(_clicked, name)
    )
    st.caption(f"Observed minus computed. {notes} Click a point for its source.")
    key = widgets.remembered("observation", "")
    if given := st.sidebar.text_input("Observation", key=key, help="Its id, or click a point."):
        with st.sidebar, widgets.errors_as_messages():
            _origin(given.strip())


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
    columns = ["observation_id", "body", "station", "axis", "rejected"]
    data = points[[*columns, *(name for name in HEADINGS if name in points)]]
    table(
        run, data, "largest", column_config=COLUMNS, on_select=select, selection_mode="single-row"
    )


def _origin(observation_id: str) -> None:
    with transaction() as connection:
        origin = origin_of(connection, observation_id)
    st.text(
        f"{'SIMULATED. ' * origin.simulated}Body {origin.designation}, station {origin.station}\n"
        f"{origin.obs_time} {origin.time_scale.upper()}\n{origin.source}, line {origin.line:,}"
    )
    if origin.text is not None:
        st.code(origin.text, None, wrap_lines=True)
    if origin.plate:
        st.text(f"Plate {origin.plate}")
        widgets.link("curate", "Open the plate", plate=origin.plate)
    widgets.link("curate", "Flag or correct it", observation=observation_id)
