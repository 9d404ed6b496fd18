"""One run, a section at a time."""

from collections.abc import Callable

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views import run_checks, run_frames, run_residuals, run_results
from dashboard.views.welcome import offer_demo
from frametie import Run
from frametie.api.wording import calendar_date

# By their names in the address. Only the chosen one is drawn.
SECTIONS: dict[str, Callable[[Run], None]] = {
    "parameters": run_results.parameters,
    "checks": run_checks.checks,
    "residuals": run_residuals.residuals,
    "histogram": run_residuals.histogram,
    "phase correction": run_residuals.phase_correction,
    "statistics": run_residuals.statistics,
    "frames and maps": run_frames.frames_and_maps,
    "provenance": run_results.provenance,
    "difference": run_results.difference,
}


def show() -> None:
    runs = {each.label: each for each in reversed(archive().runs())}
    if runs and "run" not in st.session_state and (given := st.query_params.get("run")):
        st.session_state["run"] = archive().run(given).label
    if not runs:
        offer_demo()
        return

    key = widgets.remembered("run", next(iter(runs)), list(runs))
    run = runs[
        st.sidebar.selectbox("Run", runs, format_func=lambda label: runs[label].title, key=key)
    ]
    _heading(run)
    section = st.segmented_control(
        "Section",
        SECTIONS,
        format_func=str.capitalize,
        key=widgets.remembered("section", "parameters", list(SECTIONS)),
        required=True,
        label_visibility="collapsed",
    )
    SECTIONS[section or "parameters"](run)


def _heading(run: Run) -> None:
    st.subheader(f"Run {run.id}", anchor=False)
    st.text(
        f"{run.label}{': ' * bool(run.spec.description)}{run.spec.description}\n"
        f"{run.spec.frame.catalogue} minus {run.ephemeris.upper()} at {calendar_date(run.epoch_jd)}"
        f" · {run.bodies:,} bodies · {run.equations:,} equations, {run.rejected:,} rejected"
        f" · {run.goodness}"
    )
    if run.simulated:
        widgets.message(
            "warning", "SIMULATED observations: this is no measurement of the real sky."
        )
    if run.state != "converged":
        widgets.message("warning", f"The run had not converged after {run.iterations} iterations.")
