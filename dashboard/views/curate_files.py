"""Uploading observations: a dry run first, and nothing stored until the curator says so."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from archive.base.errors import FrametieError, Problem, name_some
from archive.base.selection import Query
from archive.formats.options import ReadOptions
from archive.ingest.loading import ingest_file
from archive.ingest.source_reports import Ingested
from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import engine, transaction
from dashboard.outcomes import Outcome, finish, fresh
from dashboard.uploads import on_disk, safe_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

# Each label is the flag of `frametie ingest`, which messages name, and has an example.
OPTIONS = {
    "format": "obs80, ades, table",
    "encoding": "cp1251",
    "sheet": "Sheet2",
    "time_scale": "UT",
    "frame": "ICRS",
    "ra_unit": "hours or degrees",
    "date_order": "dmy",
    "station": "089",
    "body": "Pallas",
}


@dataclass(frozen=True)
class Upload:
    file: UploadedFile
    mapping: UploadedFile | None
    options: ReadOptions

    @property
    def name(self) -> str:
        return safe_name(self.file.name)

    def ingest(self, connection: "Connection", keep_bad: bool, dry_run: bool = False) -> Ingested:
        with ExitStack() as files:
            path = files.enter_context(on_disk(self.file))
            mapping = files.enter_context(on_disk(self.mapping)) if self.mapping else None
            options = replace(self.options, mapping=mapping)
            return ingest_file(connection, path, options, keep_bad=keep_bad, dry_run=dry_run)


def show() -> None:
    files = st.file_uploader(
        "Files of observations: MPC 80 columns, ADES, OrbFit, Hipparcos, Gaia, or your own table",
        accept_multiple_files=True,
        key=fresh("files"),
    )
    with st.sidebar:
        st.caption("Reading options. Left empty, each is taken from the file.")
        mapping = st.file_uploader("Mapping of a table's columns (TOML)", key=fresh("mapping"))
        told: dict[str, Any] = {
            key: st.text_input(_label(key), placeholder=f"e.g. {example}").strip()
            for key, example in OPTIONS.items()
        }
    options = ReadOptions(**{key: value for key, value in told.items() if value})
    uploads = [Upload(file, mapping, options) for file in files]
    if not uploads:
        st.caption("You will see each file's counts and problems before anything is stored.")
        return

    trials = _dry_runs(uploads)
    for number, (upload, trial) in enumerate(zip(uploads, trials, strict=True), 1):
        _report(upload.name, trial, number)
    new = [
        (upload, trial)
        for upload, trial in zip(uploads, trials, strict=True)
        if isinstance(trial, Ingested) and trial.new
    ]
    keep_bad = any(trial.problems for _, trial in new) and st.checkbox(
        "Load the good lines, and keep the bad ones for later", key=fresh("keep bad")
    )
    can_load = any(keep_bad or not trial.problems for _, trial in new)
    with st.container(horizontal=True):
        is_ingesting = st.button("Ingest", type="primary", disabled=not can_load)
        is_checking = st.button("Check against known orbits", disabled=not new)
    if is_ingesting:
        with st.spinner("Storing"):
            outcomes = list(_ingest(uploads, keep_bad))
        del st.session_state["dry runs"]
        finish(outcomes)
    if is_checking:
        _check([upload for upload, _ in new])


def _label(option: str) -> str:
    return option.replace("_", " ").capitalize().replace("Ra ", "RA ")


def show_problems(problems: Sequence[Problem], name: str) -> None:
    rows = pd.DataFrame(problems).drop(columns="lines")
    widgets.table(rows, name, column_config={"line": st.column_config.Column(width=50)})


def _dry_runs(uploads: list[Upload]) -> list[Ingested | str]:
    """Each file's report or its error. A large file is read again only if something changes."""
    before, now = st.session_state.get("dry runs", {}), {}
    for upload in uploads:
        key = (upload.file.file_id, upload.mapping and upload.mapping.file_id, upload.options)
        now[key] = before.get(key) or _dry_run(upload)
    st.session_state["dry runs"] = now
    return list(now.values())


def _dry_run(upload: Upload) -> Ingested | str:
    try:
        with st.spinner("Reading"), transaction() as connection:
            return upload.ingest(connection, keep_bad=True, dry_run=True)
    except FrametieError as error:
        return str(error)


def _report(name: str, trial: Ingested | str, number: int) -> None:
    if isinstance(trial, str):
        widgets.message("error", trial)
        return
    with st.container(border=True):
        st.text(f"{name}: {trial.summary}")
        if trial.new and trial.problems:
            show_problems(trial.problems, f"problems-{number}")


def _ingest(uploads: list[Upload], keep_bad: bool) -> Iterator[Outcome]:
    """One transaction a file: if one fails, the others go on."""
    for upload in uploads:
        try:
            with transaction() as connection:
                ingested = upload.ingest(connection, keep_bad)
        except FrametieError as error:
            yield "error", str(error)
        else:
            yield "done", f"{upload.name}: {ingested.summary}"


def _check(uploads: list[Upload]) -> None:
    from solver.runs.products.screening import LIMIT_ARCSEC, check

    with st.spinner("Checking"), engine().connect() as connection:  # never committed
        sources = tuple(upload.ingest(connection, keep_bad=True).source_id for upload in uploads)
        checked = check(connection, Query(sources=sources, simulated="include"))
    st.text(
        f"Residuals beyond {LIMIT_ARCSEC:g}″: "
        f"{checked.gross:,} of {checked.observations:,} observations."
        + f" The first {len(checked.findings)} are listed."
        * (checked.gross > len(checked.findings))
    )
    if checked.without_orbit:
        bodies = name_some(checked.without_orbit)
        widgets.message("warning", f"Not checked, for want of an orbit: {bodies}.")
    if checked.findings:
        findings = pd.DataFrame(checked.findings).drop(columns="id")
        widgets.table(findings, "gross-residuals", column_config=COLUMNS)
