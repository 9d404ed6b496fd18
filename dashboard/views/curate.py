"""Bringing observations and plates in, and mending them."""

import streamlit as st

from dashboard import widgets
from dashboard.connection import may
from dashboard.outcomes import show_outcomes
from dashboard.views import (
    curate_files,
    curate_find,
    curate_identify,
    curate_measure,
    curate_observations,
    curate_plates,
    curate_report,
    curate_sheets,
)

TASKS = {
    "files": ("Upload observations", curate_files.show),
    "sheets": ("Upload plates", curate_sheets.show),
    "find": ("Find", curate_find.show),
    "measure": ("Measure a plate", curate_measure.show),
    "plate": ("View a plate", curate_plates.show),
    "identify": ("Identify", curate_identify.show),
    "report": ("Report", curate_report.show),
    "observation": ("Flag or correct", curate_observations.show),
}
FOR_READING = {"plate": "View a plate", "observation": "View observations", "find": "Find"}


def show() -> None:
    tasks = {task: label for task, (label, _) in TASKS.items()} if may("curate") else FOR_READING
    linked = next((task for task in FOR_READING if task in st.query_params), next(iter(tasks)))
    task = st.segmented_control(
        "Task",
        tasks,
        format_func=tasks.__getitem__,
        key=widgets.remembered("task", linked, list(tasks)),
        required=True,
        label_visibility="collapsed",
    )
    show_outcomes()
    TASKS[task or linked][1]()
