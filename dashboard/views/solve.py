"""Writing a spec, launching it, and following it."""

import re

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from dashboard.views.solve_draft import LONGEST_PACKED, Draft, packed, unpacked
from dashboard.views.solve_form import draw_form, synced
from dashboard.views.solve_jobs import draw_jobs
from dashboard.views.solve_sweep import offer_sweep
from frametie import FrametieError, Spec, presets

FIRST_PRESET = "batrakov/table8-4"
BLANK = "blank"


def show() -> None:
    left, right = st.columns([3, 2], gap="large")
    with left:
        draft = _draft()
    with right:
        launching, following = st.container(), st.container()
        _editor(draft)
    with launching, widgets.errors_as_messages():
        spec = Spec.from_toml(draft.text)
        with left:
            draw_form(draft, spec)
        if draft.fault:
            raise FrametieError(draft.fault)
        can_launch = False
        with widgets.errors_as_messages():
            can_launch = _draw_counts(spec)
        _offer(spec, can_launch)
        if may("solve"):
            offer_sweep(spec)
    with following:
        draw_jobs()


def _draft() -> Draft:
    """The visitor's draft, which outlasts a visit to another page, or a new one."""
    runs = {f"run:{run.id}": run for run in reversed(archive().runs())}
    labels = {
        BLANK: "the defaults",
        **{key: f"run {run.id}: {run.label}" for key, run in runs.items()},
        **{name: name for name in presets()},
    }
    draft: Draft | None = st.session_state.get("draft")
    asked = st.query_params.get("from", "")
    if asked.isdigit():
        asked = st.query_params["from"] = f"run:{asked}"
    if asked and asked not in labels:
        widgets.message("warning", f"There is no preset or run {asked}.")
    key = widgets.remembered("from", draft.origin if draft else FIRST_PRESET, list(labels))
    origin = st.selectbox("Start from", labels, format_func=labels.__getitem__, key=key)

    if draft is None or draft.origin != origin:
        if origin in runs:
            text = Spec(runs[origin]).to_toml()
        elif origin == BLANK:
            text = Spec().to_toml()
        else:  # by its text, since a file in the server's folder could bear the preset's name
            text = Spec.from_toml(presets()[origin].text).edited({"name": origin}).to_toml()
        if draft is not None and st.query_params.get("spec") == packed(draft.text):
            del st.query_params["spec"]  # the edits of the draft that is being left
        draft = st.session_state["draft"] = Draft(origin, text, text)
        if "spec" in st.query_params:
            with widgets.errors_as_messages():
                draft.retype(unpacked(st.query_params["spec"]))
    _keep_in_address(draft)
    return draft


def _keep_in_address(draft: Draft) -> None:
    """So that a reload, or a colleague who is sent the address, finds the edits."""
    if draft.text == draft.unedited:
        st.query_params.pop("spec", None)
    elif len(edits := packed(draft.text)) <= LONGEST_PACKED:
        st.query_params["spec"] = edits
    else:
        st.query_params.pop("spec", None)
        widgets.message("warning", "This spec is too long to outlast a reload. Download it.")


def _editor(draft: Draft) -> None:
    st.html("<style>.st-key-toml textarea { font: 0.8rem/1.4 monospace }</style>")
    st.text_area(
        "The whole spec, in TOML",
        height=560,
        help="Every key of a spec can be set here. Ctrl-Enter applies a change.",
        **synced("toml", draft.text, draft.retype),
    )


def _draw_counts(spec: Spec) -> bool:
    """Returns whether there is anything to fit."""
    if spec["campaign"]:
        widgets.message("warning", "This spec simulates its observations when it is launched.")
        return True
    counts = archive().preview(spec)
    observations, bodies, left_out = st.columns(3)
    observations.metric("Observations", f"{counts.observations:,}")
    bodies.metric("Bodies", f"{counts.bodies:,}")
    left_out.metric(
        "Left out", f"{counts.left_out:,}", help="Unusable by their source, or without an orbit."
    )
    if not counts.observations:
        widgets.message("warning", "The dataset holds nothing to fit. The Curate page loads files.")
    elif counts.applied:
        applied = pd.DataFrame(counts.applied, columns=["part of the model", "observations"])
        st.dataframe(applied, hide_index=True)
    return counts.observations > 0


def _offer(spec: Spec, can_launch: bool) -> None:
    with st.container(horizontal=True):
        launched = may("solve") and st.button("Launch", type="primary", disabled=not can_launch)
        file = re.sub(r"[^\w.-]+", "-", spec["name"]) + ".toml"
        st.download_button(
            "Download the spec", spec.to_toml(), file, "application/toml", on_click="ignore"
        )
    if launched and can_launch:
        archive().jobs.submit(spec)
