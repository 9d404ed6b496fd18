"""What the archive holds: a selection's coverage and counts, to save or to export."""

import io
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may, visitor
from dashboard.observation_table import observation_table
from dashboard.outcomes import finish, fresh, show_outcomes
from dashboard.selection_form import selection_form
from dashboard.views.welcome import offer_demo
from frametie.api.data.loading import counted
from frametie.api.data.observations import export_formats
from frametie.api.data.selections import Query
from frametie.charts import coverage

if TYPE_CHECKING:
    from frametie.api.data.observations import Overview

ROWS_SHOWN = 200
SUFFIXES = {"votable": "vot", "ades-xml": "xml", "ades-psv": "psv"}  # where not the format's name
TABLES = ["Bodies", "Stations", "Techniques", "Rows"]


def show() -> None:
    if not archive().sources.names():
        offer_demo()
        if may("curate"):
            widgets.link("curate", "Or upload your own observations")
        return

    show_outcomes()
    with st.sidebar:
        query = selection_form()
    found = _overview(query.given(), archive().fingerprint(), visitor())
    if not found.observations:
        hint = " Simulated ones are left out." * (query.simulated == "exclude")
        widgets.message("warning", f"No observation meets these filters.{hint}")
        return

    _totals(found)
    with st.container(horizontal=True, gap="medium"):  # side by side only where there is room
        for name, draw in (("sky", coverage.sky_map), ("timeline", coverage.timeline)):
            with st.container(key=f"half {name}"):
                widgets.chart(draw(found), name, width="stretch")
    _tables(query, found)
    exporting, saving = st.columns(2, gap="medium")
    with exporting, widgets.errors_as_messages():
        _export(query)
    if may("solve"):
        with saving, widgets.errors_as_messages():
            _save(query)


@st.cache_data(max_entries=20, show_spinner="Counting")
def _overview(selection: dict[str, Any], fingerprint: str, visitor: str) -> "Overview":
    """The fingerprint and the visitor only key the cache."""
    return archive().overview(**selection)


def _totals(found: "Overview") -> None:
    years = [month.year for month, _ in found.months]
    totals = {
        "Observations": f"{found.observations:,}",
        "Bodies": f"{len(found.bodies):,}",
        "Stations": f"{len(found.stations):,}",
        "Years": f"{min(years)}–{max(years)}",
    }
    if found.simulated:
        totals["Simulated"] = f"{found.simulated:,}"
    for column, (label, value) in zip(st.columns(len(totals)), totals.items(), strict=True):
        column.metric(label, value)


def _tables(query: Query, found: "Overview") -> None:
    key = widgets.remembered("table", TABLES[0], TABLES)
    shown = st.segmented_control(
        "Table", TABLES, key=key, required=True, label_visibility="collapsed"
    )
    if shown == "Rows":
        _rows(query, found)
    elif shown == "Techniques":
        rows = found.techniques.most_common()
        widgets.table(pd.DataFrame(rows, columns=["technique", "observations"]), "techniques")
    else:
        what, counts = ("body", found.bodies) if shown == "Bodies" else ("station", found.stations)
        named = [(code, name, n) for (code, name), n in counts.most_common()]
        widgets.table(pd.DataFrame(named, columns=[what, "name", "observations"]), f"by-{what}")


def _rows(query: Query, found: "Overview") -> None:
    rows = archive().first_rows(ROWS_SHOWN, **query.given())
    st.caption(f"The first {len(rows):,} of {found.observations:,}. Tick one to open it.")
    picked = observation_table(rows, "first-rows", on_select="rerun", selection_mode="single-row")
    for id in (row["id"] for place, row in enumerate(rows) if place in picked.selection.rows):
        widgets.link("curate", f"Open observation {id}", observation=str(id))


def _save(query: Query) -> None:
    with st.form(fresh("dataset")):
        name = st.text_input("Dataset name", placeholder="e.g. nikolaev-plates", key=fresh("name"))
        description = st.text_input("Description", key=fresh("description"))
        is_pressed = st.form_submit_button("Save as a dataset", disabled=not query.restricts())
        if not query.restricts():
            st.caption("A dataset needs at least one filter.")
    if is_pressed:
        conditions = query.conditions().given()
        saved = archive().datasets.save(name, description=description.strip(), **conditions)
        text = f"Saved the dataset {saved.label}: {saved.conditions}"
        if query.simulated != "exclude":
            text += "\nAsk for simulated observations again where you use it."
        finish([("done", text)])


def _export(query: Query) -> None:
    """In two steps, so that what a format cannot hold is told before the file is taken."""
    with st.form("export"):
        format = st.selectbox("Format", export_formats())
        if not st.form_submit_button("Export"):
            return
    file = io.BytesIO()
    with st.spinner("Writing the file"):
        exported = archive().export(file, format, **query.given())
    if exported.notes:
        widgets.message("warning", "\n".join(exported.notes))
    if exported.written:
        st.download_button(
            f"Download {counted(exported.written, 'observation')}",
            file,
            f"observations.{SUFFIXES.get(format, format)}",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
        )
