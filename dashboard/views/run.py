"""One run, a section at a time."""

from collections.abc import Callable

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views import (
    run_checks,
    run_frames,
    run_influence,
    run_radar,
    run_residuals,
    run_results,
)
from dashboard.views.welcome import offer_demo
from frametie import Run
from frametie.api.wording import calendar_date

# By their names in the address. Only the chosen one is drawn.
SECTIONS: dict[str, Callable[[Run], None]] = {
    "results": run_results.results,
    "orbits": run_results.orbits,
    "checks": run_checks.checks,
    "influence": run_influence.influence,
    "residuals": run_residuals.residuals,
    "histogram": run_residuals.histogram,
    "phase correction": run_residuals.phase_correction,
    "statistics": run_residuals.statistics,
    "radar": run_radar.radar,
    "frames and maps": run_frames.frames_and_maps,
    "provenance": run_results.provenance,
    "difference": run_results.difference,
}


def show() -> None:
    titles = archive().run_titles()
    if not titles:
        offer_demo()
        return
    if "run" not in st.session_state:
        st.session_state["run"] = archive().run(st.query_params.get("run")).label

    key = widgets.remembered("run", next(iter(titles)), list(titles))
    run = archive().run(
        st.sidebar.selectbox("Run", titles, format_func=titles.__getitem__, key=key)
    )
    _heading(run)
    offered = [name for name in SECTIONS if name != "radar" or run.spec.fits_radar]
    section = st.segmented_control(
        "Section",
        offered,
        format_func=str.capitalize,
        key=widgets.remembered("section", "results", offered),
        required=True,
        label_visibility="collapsed",
    )
    SECTIONS[section or "results"](run)


def _heading(run: Run) -> None:
    st.subheader(f"Run {run.id}", anchor=False)
    what = run.frames if run.tie_parameters else f"Orbits on {run.ephemeris.upper()}"
    st.text(
        f"{run.label}{': ' * bool(run.spec.description)}{run.spec.description}\n"
        f"{what} at {calendar_date(run.epoch_jd)}"
        f" · {run.totals} · {run.rejected:,} rejected",
        help="σ₀ is the scatter of an equation of unit weight. χ²/dof is χ² for each degree of "
        "freedom, and is 1 if the observations' errors are right.",
    )
    if run.simulated:
        widgets.message(
            "warning", "SIMULATED observations: this is no measurement of the real sky."
        )
    if run.state != "converged":
        widgets.message("warning", f"The run had not converged after {run.iterations} iterations.")
