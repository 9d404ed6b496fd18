"""Flagging, annotating, correcting and withdrawing one observation or a selection."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from dashboard.observation_table import observation_table
from dashboard.outcomes import finish, fresh
from dashboard.selection_form import selection_form
from dashboard.views import curate_form
from frametie import FrametieError
from frametie.api.data.curation import Review
from frametie.api.data.selections import Query

ROWS_SHOWN = 200
ACTIONS = ["flag", "unflag", "annotate", "correct", "withdraw", "restore"]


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
    observation_table(rows, "observations", height=_height(len(rows)))
    if len({(row["source_id"], row["line"]) for row in rows}) == 1:
        st.text("SIMULATED: " * rows[0]["simulated"] + "{source}, line {line}".format(**rows[0]))
    if review.written and not rows[0]["simulated"]:
        st.code(review.written, language=None)
    if may("curate"):
        curate_form.note_when_seen(selection, review)
        with widgets.errors_as_messages():
            _act(selection, review)
    _history(selection)


def _height(rows: int) -> Any:
    return "auto" if rows < 6 else 240


def _act(selection: dict[str, Any], review: Review) -> None:
    curate = archive().curate
    action = st.radio("Action", ACTIONS, format_func=str.capitalize, horizontal=True)
    with st.form(fresh("act")):
        changes = curate_form.ask_for_changes(review, 4) if action == "correct" else {}
        flags = [st.text_input("Flag", key=fresh("flag"))] if action.endswith("flag") else []
        why, who = st.columns([3, 1])
        reason = why.text_input("Note" if action == "annotate" else "Reason", key=fresh("reason"))
        with who:
            author = curate_form.ask_for_author()
        if not st.form_submit_button(action.capitalize(), type="primary"):
            return
    if action == "annotate":
        act = curate.annotate(reason, author=author, **selection)
    elif action == "correct":
        act = curate_form.correct(changes, reason, author, selection)
    else:
        act = getattr(curate, action)(*flags, reason=reason, author=author, **selection)
    finish([("done", str(act))])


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
