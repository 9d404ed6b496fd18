"""Flagging, annotating, correcting and withdrawing one observation or a selection."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import archive
from dashboard.outcomes import finish, fresh
from dashboard.selection_form import selection_form
from frametie import FrametieError
from frametie.api.data.curation import CHOICES
from frametie.api.data.selections import Query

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
        _history({})
        return

    selection = query.given()
    review = archive().curate.review(ROWS_SHOWN, **selection)
    rows, current = review.rows, review.current
    if not rows:
        raise FrametieError(f"There is no observation {id}." if id else "Nothing is selected.")
    st.subheader(f"{current:,} current observation{'s' * (current != 1)}", anchor=False)
    if len(rows) != current:
        st.caption(f"Up to {ROWS_SHOWN} rows, with the replaced, the withdrawn and the duplicates.")
    table = pd.DataFrame(rows).drop(columns="source_id").dropna(axis="columns", how="all")
    widgets.table(table, "observations", column_config=COLUMNS, height=_height(len(rows)))
    if len({(row["source_id"], row["line"]) for row in rows}) == 1:
        st.text("SIMULATED: " * rows[0]["simulated"] + "{source}, line {line}".format(**rows[0]))
    if review.written:
        st.code(review.written, language=None)
    with widgets.errors_as_messages():
        _act(selection, is_one=current == 1)
    _history(selection)


def _height(rows: int) -> Any:
    return "auto" if rows < 6 else 240


def _act(selection: dict[str, Any], is_one: bool) -> None:
    curate = archive().curate
    action = st.radio("Action", ACTIONS, format_func=str.capitalize, horizontal=True)
    with st.form(fresh("act")):
        changes = _changes(is_one) if action == "correct" else {}
        flags = [st.text_input("Flag", key=fresh("flag"))] if action.endswith("flag") else []
        why, who = st.columns([3, 1])
        reason = why.text_input("Note" if action == "annotate" else "Reason", key=fresh("reason"))
        author = who.text_input("Author", curate.default_author, key="author")
        if not st.form_submit_button(action.capitalize(), type="primary"):
            return
    if action == "annotate":
        act = curate.annotate(reason, author=author, **selection)
    else:
        details = [changes] if action == "correct" else flags
        act = getattr(curate, action)(*details, reason=reason, author=author, **selection)
    finish([("done", str(act))])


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


def _history(selection: dict[str, Any]) -> None:
    acts = archive().curate.history(**selection)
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
            "selection": act.conditions,
        }
        for act in reversed(acts)
    ]
    widgets.table(pd.DataFrame(rows), "history")
