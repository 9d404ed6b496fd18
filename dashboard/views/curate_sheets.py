"""Uploading a sheet of plates: a dry run first, then all of it or none."""

import tempfile

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.outcomes import finish, fresh
from dashboard.uploads import on_disk, safe_name
from dashboard.views.curate_files import show_problems
from frametie.api.plates.sheets import AddedPlates, Sheets


def show() -> None:
    upload = st.file_uploader("A sheet of plates, as CSV or xlsx", key=fresh("sheet"))
    st.download_button(
        "The empty sheet, to fill in",
        _template,
        "plates.csv",
        "text/csv",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )
    with st.sidebar:
        encoding = st.text_input("Encoding", placeholder="e.g. cp1251").strip()
        sheet = st.text_input("Sheet", placeholder="e.g. Sheet2").strip()
        reason = st.text_input(
            "Replace stored plates, because",
            help="With a reason, plates that differ replace the stored ones.",
            key=fresh("replace"),
        ).strip()
    if upload is None:
        return

    def add(dry_run: bool) -> AddedPlates:
        with st.spinner("Reading"), on_disk(upload) as path:
            return archive().plates.add(
                path,
                dry_run=dry_run,
                replace=reason or None,
                encoding=encoding or None,
                sheet=sheet or None,
            )

    name, trial = safe_name(upload.name), add(dry_run=True)
    with st.container(border=True):
        st.text(f"{name}: {trial.summary}")
        if trial.problems:
            widgets.message("warning", "A sheet loads whole or not at all. Mend these lines first.")
            show_problems(trial.problems, "problems")
    can_load = bool(trial.new or trial.replaced) and not trial.problems
    if st.button("Ingest", type="primary", disabled=not can_load):
        text = f"{name}: {add(dry_run=False).summary}"
        finish([("done", f"{text}\nThey give positions once reduced, under View a plate.")])


def _template() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return Sheets.template(folder)[0].read_bytes()
