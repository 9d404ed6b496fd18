"""Uploading observations: a dry run first, and nothing stored until the curator says so."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import archive
from dashboard.outcomes import Outcome, finish, fresh
from dashboard.uploads import on_disk, safe_name
from frametie import FrametieError
from frametie.api.data.loading import Ingested, Problem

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
    "day": "evening",
    "duration_s": "600, the exposure's length",
    "column": "ra=Alpha; dec=Delta",
    "ignore": "Number; Type",
}


@dataclass(frozen=True)
class Upload:
    file: UploadedFile
    mapping: UploadedFile | None
    options: dict[str, str]

    @property
    def name(self) -> str:
        return safe_name(self.file.name)

    def load(self, keep_bad: bool, dry_run: bool = False) -> Ingested:
        with _on_disk([self]) as ((path,), options):
            return archive().load(
                path, keep_bad=keep_bad, dry_run=dry_run, progress=False, **options
            )


@contextmanager
def _on_disk(uploads: list[Upload]) -> Iterator[tuple[list[Path], dict[str, Any]]]:
    """The uploads' paths, and the reading options that they share."""
    with ExitStack() as files:
        paths = [files.enter_context(on_disk(upload.file)) for upload in uploads]
        mapping = uploads[0].mapping and files.enter_context(on_disk(uploads[0].mapping))
        yield paths, {**_as_keywords(uploads[0].options), "mapping": mapping}


def _as_keywords(typed: dict[str, str]) -> dict[str, Any]:
    """The fields' text, as the API takes it. Messages quote a name for a shell, which may stay."""

    def items(key: str) -> list[str]:
        return [each.strip() for each in options.pop(key, "").split(";") if each.strip()]

    options: dict[str, Any] = dict(typed)
    pairs = [each.partition("=") for each in items("column")]
    if not all(equals for _, equals, _ in pairs):
        raise FrametieError("Column takes KEY=NAME, such as ra=Alpha.")
    options["columns"] = {key.strip(): name.strip().strip("'") for key, _, name in pairs}
    options["ignore"] = [each.strip("'") for each in items("ignore")]
    with suppress(KeyError, ValueError):  # the API says what is wrong with any other text
        options["duration_s"] = float(options["duration_s"])
    return options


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
    options = {key: value for key, value in told.items() if value}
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
    words = option.replace("duration_s", "duration (s)").replace("_", " ")
    return words.capitalize().replace("Ra ", "RA ")


def show_problems(problems: Sequence[Problem], name: str) -> None:
    rows = pd.DataFrame(problems).drop(columns="lines")
    widgets.table(rows, name, column_config={"line": st.column_config.Column(width=50)})


def _dry_runs(uploads: list[Upload]) -> list[Ingested | str]:
    """Each file's report or its error. A large file is read again only if something changes."""
    before, now = st.session_state.get("dry runs", {}), {}
    for upload in uploads:
        key = (upload.file.file_id, upload.mapping and upload.mapping.file_id, str(upload.options))
        now[key] = before.get(key) or _dry_run(upload)
    st.session_state["dry runs"] = now
    return list(now.values())


def _dry_run(upload: Upload) -> Ingested | str:
    try:
        with st.spinner("Reading"):
            return upload.load(keep_bad=True, dry_run=True)
    except FrametieError as error:
        return str(error)


def _report(name: str, trial: Ingested | str, number: int) -> None:
    if isinstance(trial, str):
        widgets.message("error", trial)
        return
    with st.container(border=True):
        st.text(f"{name}: {trial.summary}")
        for warning in trial.warnings:
            widgets.message("warning", warning)
        if trial.account and trial.account.rows:
            with st.expander("How the file was read", expanded=True):
                widgets.text_table(
                    ("in the file", "is read as"), trial.account.rows, f"columns-{number}"
                )
        if trial.new and trial.problems:
            show_problems(trial.problems, f"problems-{number}")


def _ingest(uploads: list[Upload], keep_bad: bool) -> Iterator[Outcome]:
    """One transaction a file: if one fails, the others go on."""
    for upload in uploads:
        try:
            ingested = upload.load(keep_bad)
        except FrametieError as error:
            yield "error", str(error)
        else:
            yield "done", f"{upload.name}: {ingested.summary}"


def _check(uploads: list[Upload]) -> None:
    with st.spinner("Checking"), _on_disk(uploads) as (paths, options):
        checked = archive().check(*paths, progress=False, **options)
    st.text(f"{checked.summary} A gross residual is one beyond {checked.limit_arcsec:g}″.")
    if checked.warnings:
        widgets.message("warning", "\n".join(checked.warnings))
    if checked.findings:
        findings = pd.DataFrame(checked.findings).drop(columns="id")
        widgets.table(findings, "gross-residuals", column_config=COLUMNS)
