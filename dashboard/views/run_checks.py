"""The Run page's section on resampled errors, influential bodies and the estimated noise."""

import datetime

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, visitor
from frametie import Run, charts
from frametie.api.results import LEAST_BODIES, Resampling
from frametie.api.wording import decimals

MOST_BODIES = 15
DOWNLOADED = ("jackknife_sigma", "bootstrap_sigma", "effective_bodies", "per_clock_second")


def checks(run: Run) -> None:
    if run.parameters:
        found = _checked(run.id, run.finished_at, visitor(), run)
        has_more = 0 < len(run.main_parameters) < len(run.parameters)
        if has_more and not st.sidebar.toggle("With the frames of subsets and the maps"):
            found = found.of_main_parameters()
        _errors(run, found)
        with st.container(horizontal=True, gap="large"):  # side by side only where both fit
            with st.container(width="content"):
                _ratios(found)
            with st.container(width="content"):
                _influence(found)
    else:
        st.text("This run fitted no shared parameters, so there are none to resample.")
    if run.noise:
        st.markdown("**The noise model, as estimated from the residuals**")
        heading = ["what", "value", "equations"]
        noise = pd.DataFrame(run.noise, columns=heading).assign(simulated=run.simulated)
        rows = [(what, f"{value:.3f}", count) for what, value, count in run.noise]
        widgets.text_table(heading, rows, "noise", lambda: noise)


@st.cache_data(max_entries=16, show_spinner="Resampling the bodies")
def _checked(run_id: int, finished_at: datetime.datetime, visitor: str, _run: Run) -> Resampling:
    """Kept under the first three arguments, for a run never changes."""
    return archive().resample(_run, most=MOST_BODIES)


def _errors(run: Run, found: Resampling) -> None:
    heading, rows = found.errors()
    numbers = []
    for row, (name, each) in zip(rows, found.parameters.items(), strict=True):
        row.append(f"{each.per_clock_second:+z.{decimals(run.parameters[name].sigma)}f}")
        about = {"parameter": name, **run.parameters[name]._asdict()}
        numbers.append(about | {column: getattr(each, column) for column in DOWNLOADED})
    data = pd.DataFrame(numbers).assign(simulated=run.simulated)
    widgets.text_table([*heading, "for +1 s on the clock"], rows, "checks", lambda: data)
    st.caption(
        f"The jackknife leaves out each of the {found.bodies:,} bodies in turn, and the bootstrap "
        "draws them at random; linked bodies count as one. “Effective bodies” is how many really "
        f"carry a parameter. It needs {LEAST_BODIES}, and must be able to do without each. The "
        "last column is its change if every observation had been made a second later."
    )


def _ratios(found: Resampling) -> None:
    if any(each.jackknife_sigma for each in found.parameters.values()):
        widgets.chart(charts.error_ratios(found), "errors", width="content")
    else:
        st.text("Every parameter rests on too few bodies for resampled errors.")


def _influence(found: Resampling) -> None:
    names = list(found.parameters)
    key = widgets.remembered("parameter", names[0], names)
    symbols = found.run.symbols
    name = st.sidebar.selectbox("Influence on", names, format_func=symbols.__getitem__, key=key)
    bodies = found.parameters[name].influential
    if needed := [found.labels[body] for body, change in bodies if change is None]:
        st.text(f"{symbols[name]} is undetermined without {' or '.join(needed)}.")
    if len(needed) < len(bodies):
        widgets.chart(charts.body_influence(found, name), "influence", width="content")
