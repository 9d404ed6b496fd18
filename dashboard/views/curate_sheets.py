"""Uploading a sheet of plates: a dry run first, then all of it or none."""

import tempfile
from pathlib import Path

import streamlit as st

from archive.plates.adding import Added, add_plates
from archive.plates.sheets.template import write_template
from dashboard import widgets
from dashboard.connection import transaction
from dashboard.outcomes import finish, fresh
from dashboard.uploads import on_disk, safe_name
from dashboard.views.curate_files import show_problems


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

    def add(dry_run: bool) -> Added:
        with st.spinner("Reading"), on_disk(upload) as path, transaction() as connection:
            return add_plates(
                connection,
                path,
                encoding=encoding or None,
                sheet=sheet or None,
                replace_because=reason or None,
                dry_run=dry_run,
            )

    name, trial = safe_name(upload.name), add(dry_run=True)
    with st.container(border=True):
        st.text(f"{name}: {_summary(trial)}; dry run, nothing stored")
        if trial.problems:
            widgets.message("warning", "A sheet loads whole or not at all. Mend these lines first.")
            show_problems(trial.problems, "problems")
    can_load = bool(trial.new or trial.replaced) and not trial.problems
    if st.button("Ingest", type="primary", disabled=not can_load):
        text = f"{name}: {_summary(add(dry_run=False))}"
        finish([("done", f"{text}\nThey give positions once reduced, under View a plate.")])


def _summary(added: Added) -> str:
    return (
        f"{'simulated ' * added.simulated}plates: {len(added.new):,} new, "
        f"{len(added.replaced):,} replaced, {len(added.unchanged):,} already there"
    )


def _template() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return write_template(Path(folder))[0].read_bytes()
