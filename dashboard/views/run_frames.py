"""The Run page's section on the frames of series, and on maps of their errors."""

import pandas as pd
import streamlit as st

from archive.base.timescales import calendar_date
from dashboard import widgets
from dashboard.views.run_results import named, table
from frametie.charts.maps import arrows
from solver.parameters.subset_frames import TERMS, SubsetFrame
from solver.results.wording import quantity
from solver.runs.products.maps import evaluate_map, sky_grid
from solver.runs.store.records import Run


def frames_and_maps(run: Run) -> None:
    if run.spec.frames:
        st.markdown("**Each series minus the main catalogue,** in mas and mas/yr")
        rows = pd.DataFrame([_row(run, frame) for frame in run.spec.frames])
        table(run, rows.loc[:, (rows != "").any()], "frames")
    if run.spec.maps:
        _map(run)
    if not (run.spec.frames or run.spec.maps):
        st.text("This run's spec has no [[frames]] and no [[maps]].")


def _row(run: Run, frame: SubsetFrame) -> dict[str, object]:
    return {
        "frame": frame.name,
        "observations": dict(run.applied).get(frame.label),
        "epoch": calendar_date(frame.epoch_jd or run.epoch_jd),
        **{term.name: quantity(run.parameters.get(f"{frame.name}_{term.name}")) for term in TERMS},
    }


def _map(run: Run) -> None:
    maps = {each.name: each for each in run.spec.maps}
    key = widgets.remembered("map", next(iter(maps)), list(maps))
    name = st.sidebar.selectbox("Map", maps, key=key)
    values = evaluate_map(run, maps[name], *sky_grid())
    widgets.chart(arrows(values, f"The map {name} of {named(run)}"), "map", width="content")
    with st.expander("The map's values"):
        table(run, pd.DataFrame(values._asdict()).round(3), "map")
