"""The Run page's section on the frames of series, and on maps of their errors."""

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views.run_results import table
from frametie import Run, charts
from frametie.api.wording import calendar_date, quantity


def frames_and_maps(run: Run) -> None:
    if run.spec.frames:
        _frames(run)
    if run.spec.maps:
        _map(run)
    if not (run.spec.frames or run.spec.maps):
        st.text("This run's spec has no [[frames]] and no [[maps]].")


def _frames(run: Run) -> None:
    st.markdown("**Each series minus the main catalogue,** in mas and mas/yr")
    terms = archive().report(run).frame_terms
    rows = [
        {
            "frame": frame.name,
            "observations": dict(run.applied).get(frame.label),
            "epoch": calendar_date(frame.epoch_jd or run.epoch_jd),
            **{term: quantity(run.parameters.get(f"{frame.name}_{term}")) for term in terms},
        }
        for frame in run.spec.frames
    ]
    table(run, pd.DataFrame(rows), "frames")


def _map(run: Run) -> None:
    names = [each.name for each in run.spec.maps]
    name = st.sidebar.selectbox("Map", names, key=widgets.remembered("map", names[0], names))
    values = archive().error_map(run, name)
    widgets.chart(charts.error_map(values), "map", width="content")
    with st.expander("The map's values"):
        widgets.table(values.to_pandas().round(3), "map")
