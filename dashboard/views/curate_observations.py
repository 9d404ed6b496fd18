"""Flagging, annotating, correcting and withdrawing one observation or a selection."""

from typing import Any, get_args

import pandas as pd
import streamlit as st

from archive.base.errors import FrametieError
from archive.base.record import Scale, Technique
from archive.base.selection import Query
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.db.sources import current_user, source_lines
from archive.ingest.source_reports import counted
from archive.query.conditions import any_row_condition, count, query_condition
from archive.query.history import history
from archive.query.overview import first_rows
from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import transaction
from dashboard.outcomes import finish, fresh
from dashboard.selection_form import selection_form

ROWS_SHOWN = 200
ACTIONS = ["flag", "unflag", "annotate", "correct", "withdraw", "restore"]

# By the key of `Changes` that each one sets.
FOR_ANY = {
    "body": "Body",
    "station": "Station",
    "catalogue": "Catalogue",
    "mag": "Magnitude",
    "shift_time_s": "Shift the time (s)",
    "shift_ra_arcsec": "Shift RA (″; 1 s is 15″)",
    "shift_dec_arcsec": "Shift Dec (″)",
}
FOR_ONE = {"time": "Time (ISO, on its own scale)", "ra_deg": "RA (deg)", "dec_deg": "Dec (deg)"}
CHOICES = {"technique": get_args(Technique), "time_scale": get_args(Scale)}


def show() -> None:
    with st.sidebar:
        id = st.text_input("One observation, by id", key=widgets.remembered("observation", ""))
        if id := id.strip():
            query = Query.from_mapping({"ids": id, "simulated": "include"}, "the observation")
        else:
            st.caption("Or a selection:")
            query = selection_form()
    if not query.restricts():
        st.caption("Choose observations in the side bar. The whole archive's history is below.")
        _history(None)
        return

    with transaction() as connection:
        rows = first_rows(connection, query.replace(all=True), ROWS_SHOWN)
        current = count(connection, query_condition(connection, query))
    if not rows:
        raise FrametieError(f"There is no observation {id}." if id else "Nothing is selected.")
    st.subheader(counted(current, "current observation"), anchor=False)
    if len(rows) != current:
        st.caption(f"Up to {ROWS_SHOWN} rows, with the replaced, the withdrawn and the duplicates.")
    table = pd.DataFrame(rows).drop(columns="source_id").dropna(axis="columns", how="all")
    widgets.table(table, "observations", column_config=COLUMNS, height=_height(len(rows)))
    if len({(row["source_id"], row["line"]) for row in rows}) == 1:
        _source_line(rows[0])
    with widgets.errors_as_messages():
        _act(query, is_one=current == 1)
    _history(query)


def _height(rows: int) -> Any:
    return "auto" if rows < 6 else 240


def _source_line(row: dict[str, Any]) -> None:
    with transaction() as connection:
        lines = source_lines(connection, row["source_id"], row["line"])
    st.text("SIMULATED: " * row["simulated"] + f"{row['source']}, line {row['line']}")
    if lines:  # a binary file has none
        st.code(lines[0], language=None)


def _act(query: Query, is_one: bool) -> None:
    action = st.radio("Action", ACTIONS, format_func=str.capitalize, horizontal=True)
    with st.form(fresh("act")):
        changes = _changes(is_one) if action == "correct" else {}
        flags = [st.text_input("Flag", key=fresh("flag"))] if action.endswith("flag") else []
        why, who = st.columns([3, 1])
        reason = why.text_input("Note" if action == "annotate" else "Reason", key=fresh("reason"))
        author = who.text_input("Author", current_user(), key="author")
        if not st.form_submit_button(action.capitalize(), type="primary"):
            return
    details = [Changes.from_mapping(changes, "the correction")] if action == "correct" else flags
    with transaction() as connection:
        act = getattr(Curator(connection, reason, author), action)(query, *details)
    rows = counted(act.observations, "row") + ", duplicates included" * (act.observations > 1)
    finish([("done", f"Act {act.id}: {act.what}, on {rows}.")])


def _changes(is_one: bool) -> dict[str, Any]:
    st.caption("Fill in only what changes. The old rows are kept.")
    columns = st.columns(4)
    typed = FOR_ANY | FOR_ONE if is_one else FOR_ANY
    given: dict[str, Any] = {}
    for place, key in enumerate([*typed, *CHOICES]):
        with columns[place % len(columns)]:
            if key in typed:
                given[key] = st.text_input(typed[key], key=fresh(key)).strip()
            else:
                label = key.replace("_", " ").capitalize()
                given[key] = st.selectbox(label, CHOICES[key], None, key=fresh(key))
    given["negate_dec"] = st.checkbox("Change the sign of Dec", key=fresh("negate_dec"))
    return {key: value for key, value in given.items() if value}


def _history(query: Query | None) -> None:
    with transaction() as connection:
        acts = history(connection, any_row_condition(connection, query) if query else None)
    st.subheader("History", anchor=False)
    if not acts:
        st.caption("Nothing has been done yet.")
        return
    rows = [
        {
            "act": act.id,
            "when": act.made_at,
            "author": act.author,
            "what": act.what,
            "reason": act.reason,
            "rows": act.observations,
            "selection": Query.model_validate(act.selection).describe(),
        }
        for act in reversed(acts)
    ]
    widgets.table(pd.DataFrame(rows), "history")
