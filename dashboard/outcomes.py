"""After a change to the archive: draw the page afresh, with its forms emptied, and say so."""

from collections.abc import Sequence
from typing import Literal, NoReturn

import streamlit as st

from dashboard import widgets

Outcome = tuple[Literal["error", "warning", "done"], str]


def fresh(key: str) -> str:
    """A widget's key that changes with each success, so that a second click repeats nothing."""
    return f"{key} {st.session_state.get('changes made', 0)}"


def finish(outcomes: Sequence[Outcome]) -> NoReturn:
    """Call it after the transaction. An error leaves the forms filled, to be mended."""
    st.session_state["outcomes"] = outcomes
    if all(kind != "error" for kind, _ in outcomes):
        st.session_state["changes made"] = st.session_state.get("changes made", 0) + 1
    st.rerun()


def show_outcomes() -> None:
    with st.container():  # always there, so that what follows keeps its place and its state
        for kind, text in st.session_state.pop("outcomes", ()):
            widgets.message(kind, text)
