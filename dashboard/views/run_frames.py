"""The Run page's section on the frames of subsets, and on maps of a catalogue's errors."""

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views.run_results import numbers_of
from frametie import Run, charts


def frames_and_maps(run: Run) -> None:
    if run.subset_frames:
        _frames(run)
    if run.spec.maps:
        _map(run)
    if not (run.subset_frames or run.spec.maps):
        st.text(
            "This run gave no subset of its observations a frame or a map of errors of its own."
        )


def _frames(run: Run) -> None:
    st.markdown("**Each subset's frame minus the main catalogue,** in mas and mas/yr")
    st.caption(
        "Observations that were measured against other star catalogues get a rotation ε, a spin ω "
        "and a declination offset ΔD of their own, so that they do not pull on the tie. "
        "“Few” means too few bodies for a jackknife."
    )
    names = [parameter.name for frame in run.subset_frames for parameter in frame.parameters]
    widgets.text_table(*archive().report(run).frame_rows(), "frames", numbers_of(run, names))


def _map(run: Run) -> None:
    names = [each.name for each in run.spec.maps]
    name = st.sidebar.selectbox("Map", names, key=widgets.remembered("map", names[0], names))
    values = archive().error_map(run, name)
    widgets.chart(charts.error_map(values), "map", width="content")
    with st.expander("The map's values, with formal errors"):
        widgets.table(values.to_pandas().round(3), "map")
