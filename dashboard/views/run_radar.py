"""The Run page's section on radar."""

from typing import Literal

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views import run_loop
from dashboard.views.run_residuals import clickable
from frametie import Run, charts
from frametie.api.results.radar import echo_rows, radar_fit_rows

UNITS: dict[Literal["own", "sigma"], str] = {"own": "their units", "sigma": "their errors"}


def radar(run: Run) -> None:
    run_loop.follow(run)
    report = archive().report(run)
    if not report.echoes:
        st.text("This run fitted no radar.")
        return
    labels = report.labels
    widgets.text_table(*radar_fit_rows(report.radar_fits, labels), "radar")

    key = widgets.remembered("echoes of", next(iter(labels)), list(labels))
    body = st.sidebar.selectbox("Body", labels, format_func=labels.__getitem__, key=key)
    key = widgets.remembered("echoes in", "own", list(UNITS))
    unit = st.sidebar.radio(
        "Residuals in", UNITS, format_func=UNITS.__getitem__, key=key, horizontal=True
    )
    notes = "A microsecond of delay is 150 m of distance."
    clickable(run, charts.radar_plot(report, body, unit), "echoes", notes)
    own = [echo for echo in report.echoes if echo.body == body]
    every = archive().radar_residuals(run)
    widgets.text_table(*echo_rows(own), "radar-residuals", every[every["body"] == body].to_pandas)
