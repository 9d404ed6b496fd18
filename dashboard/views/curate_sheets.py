"""Uploading a logbook or a sheet of measured plates: a dry run first, and then the plates."""

import tempfile
from contextlib import ExitStack
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import widgets
from dashboard.connection import archive
from dashboard.outcomes import finish, fresh
from dashboard.uploads import on_disk, safe_name
from dashboard.views.curate_files import show_problems
from frametie.api.plates.sheets import AddedPlates, Sheets, by_key

# By the keyword of `plates.add`: a label with the flag that messages name, and an example.
PAIRS = {
    "values": ("Values for every row (`--value`)", "station=089\nclock=UT+3\nwidth_deg=5"),
    "columns": ("Headings of columns (`--column`)", "plate=No.\nstart=Begin"),
    "units": ("Units (`--unit`)", "duration_s=min"),
}
NEXT = "Look for minor planets on them under Find, or reduce measured ones under View a plate."


def show() -> None:
    upload = st.file_uploader(
        "A logbook or a sheet of measured plates: your own table, APPLAUSE's or the WFPDB's",
        key=fresh("sheet"),
    )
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
        files, options = _ask_how_to_read()
    if upload is None:
        return

    def add(**how: Any) -> AddedPlates:
        with st.spinner("Reading"), ExitStack() as kept:
            paths: Any = {key: kept.enter_context(on_disk(file)) for key, file in files.items()}
            path = kept.enter_context(on_disk(upload))
            return archive().plates.add(path, **paths, **options, **how)

    name, trial = safe_name(upload.name), add(dry_run=True)
    _report(name, trial)
    has_news = bool(trial.new or trial.replaced or trial.completed)
    keep_bad = bool(has_news and trial.problems) and st.checkbox(
        "Load the plates that have no problem", key=fresh("keep bad plates")
    )
    can_load = has_news and (keep_bad or not trial.problems)
    if st.button("Ingest", type="primary", disabled=not can_load):
        finish([("done", f"{name}: {add(keep_bad=keep_bad).summary}\n{NEXT}")])


def _ask_how_to_read() -> tuple[dict[str, UploadedFile], dict[str, Any]]:
    """The files that go with the sheet, and the other keywords of `plates.add`."""
    st.caption("Reading options, one to a line. Left empty, each is taken from the file.")
    typed = {key: _lines(label, example) for key, (label, example) in PAIRS.items()}
    options: dict[str, Any] = {
        "ignore": _lines("Only to be kept (`--ignore`)", "Epoch"),
        "date_order": st.selectbox("Date order", ("dmy", "mdy"), None, placeholder=""),
        "encoding": st.text_input("Encoding", placeholder="e.g. cp1251").strip(),
        "sheet": st.text_input("Sheet", placeholder="e.g. Sheet2").strip(),
        "replace": st.text_input(
            "Replace stored plates, because",
            help="With a reason, plates that differ replace the stored ones.",
            key=fresh("replace"),
        ).strip(),
    }
    files = {
        "mapping": st.file_uploader("A mapping (TOML)", key=fresh("plate mapping")),
        "companion": st.file_uploader(
            "A second table (`--companion`)",
            help="APPLAUSE's table `plate`, or the WFPDB's `archives`.",
            key=fresh("companion"),
        ),
    }
    options |= {key: by_key(pairs) for key, pairs in typed.items()}
    return (
        {key: file for key, file in files.items() if file},
        {key: value for key, value in options.items() if value},
    )


def _lines(label: str, example: str) -> list[str]:
    written = st.text_area(label, placeholder=f"e.g. {example}", height="content")
    return [line.strip() for line in written.splitlines() if line.strip()]


def _report(name: str, trial: AddedPlates) -> None:
    with st.container(border=True):
        st.text(f"{name}: {trial.summary}")
        if trial.problems:
            widgets.message("warning", "These lines cannot be loaded as they are.")
            show_problems(trial.problems, "problems")
        if trial.warnings:
            widgets.message("warning", "\n".join(trial.warnings))
        if trial.account:
            widgets.text_table(("in the file", "is read as"), trial.account.rows, "columns")


def _template() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return Sheets.template(folder)[0].read_bytes()
