"""The Run page's section on resampled errors, influential bodies and the estimated noise."""

import datetime

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, visitor
from dashboard.views.run_results import table
from frametie import Run, charts
from frametie.api.results import LEAST_BODIES, Resampling
from frametie.api.wording import quantity

MOST_BODIES = 15
COLUMNS = {
    "jackknife_sigma": st.column_config.NumberColumn("jackknife", format="%.3g"),
    "bootstrap_sigma": st.column_config.NumberColumn("bootstrap", format="%.3g"),
    "effective_bodies": st.column_config.NumberColumn("effective bodies", format="%.1f"),
    "per_clock_second": st.column_config.NumberColumn("for +1 s on the clock", format="%+.3f"),
}


def checks(run: Run) -> None:
    if run.parameters:
        found = _checked(run.id, run.finished_at, visitor(), run)
        _errors(run, found)
        left, right = st.columns(2, gap="large")
        with left:
            _ratios(found)
        with right:
            _influence(found)
    else:
        st.text("This run fitted no shared parameters, so there are none to resample.")
    if run.noise:
        st.markdown("**The noise model, as estimated from the residuals**")
        noise = pd.DataFrame(run.noise, columns=["what", "value", "equations"]).round(3)
        table(run, noise, "noise", width="content")


@st.cache_data(max_entries=16, show_spinner="Resampling the bodies")
def _checked(run_id: int, finished_at: datetime.datetime, visitor: str, _run: Run) -> Resampling:
    """Kept under the first three arguments, for a run never changes."""
    return archive().resample(_run, most_influential=MOST_BODIES)


def _errors(run: Run, found: Resampling) -> None:
    rows = [
        {
            "parameter": name,
            "unit": run.parameters[name].unit,
            "value ± formal error": quantity(run.parameters[name]),
            **{column: getattr(each, column) for column in COLUMNS},
            "note": "rests on too few bodies" * (each.jackknife_sigma is None),
        }
        for name, each in found.parameters.items()
    ]
    data = pd.DataFrame(rows).astype(dict.fromkeys(COLUMNS, float))
    table(run, data, "checks", column_config=COLUMNS)
    st.caption(
        f"Resampled over {found.bodies:,} bodies; linked bodies count as one. A parameter needs "
        f"{LEAST_BODIES} effective bodies, and must be able to do without each."
    )


def _ratios(found: Resampling) -> None:
    if any(each.jackknife_sigma for each in found.parameters.values()):
        widgets.chart(charts.error_ratios(found), "errors", width="content")
    else:
        st.text("Every parameter rests on too few bodies for resampled errors.")


def _influence(found: Resampling) -> None:
    names = list(found.parameters)
    key = widgets.remembered("parameter", names[0], names)
    name = st.sidebar.selectbox("Influence on", names, key=key)
    bodies = found.parameters[name].influential
    if needed := [body for body, change in bodies if change is None]:
        st.text(f"{name} is undetermined without body {' or '.join(needed)}.")
    if len(needed) < len(bodies):
        widgets.chart(charts.body_influence(found, name), "influence", width="content")
