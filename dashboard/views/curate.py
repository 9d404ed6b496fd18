"""Bringing observations and plates in, and mending them."""

import streamlit as st

from dashboard import widgets
from dashboard.outcomes import show_outcomes
from dashboard.views import curate_files, curate_observations, curate_plates, curate_sheets

TASKS = {
    "files": ("Upload observations", curate_files.show),
    "sheets": ("Upload plates", curate_sheets.show),
    "plate": ("View a plate", curate_plates.show),
    "observation": ("Flag or correct", curate_observations.show),
}


def show() -> None:
    linked = next((task for task in ("plate", "observation") if task in st.query_params), "files")
    task = st.segmented_control(
        "Task",
        TASKS,
        format_func=lambda task: TASKS[task][0],
        key=widgets.remembered("task", linked, list(TASKS)),
        required=True,
        label_visibility="collapsed",
    )
    show_outcomes()
    TASKS[task or linked][1]()
