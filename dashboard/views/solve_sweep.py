"""The form that turns the spec of the Solve page into a sweep."""

import itertools

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from frametie import Spec
from frametie.api.analysis.sweeping import keys_of, planned


def offer_sweep(spec: Spec) -> None:
    with st.expander("Sweep: solve it with several values of some keys"):
        st.caption(
            "Part the values by commas, as in 0.5, 0.7. A value that is a list needs brackets, as "
            "in [1], [1, 2, 4]. Every combination is solved."
        )
        lists = _ask(spec)
        with widgets.errors_as_messages():
            count = len(planned(spec, lists)[2]) if lists else 0
            label = f"Launch {count} variants" if count > 1 else "Launch the sweep"
            if st.button(label, key="launch the sweep", disabled=not count):
                sweep = archive().sweep(spec, lists, queue=True)
                widgets.go_to("sweeps", sweep=str(sweep.id))


def _ask(spec: Spec) -> list[str]:
    """A row for each key that is varied, and an empty one for the next."""
    present, lists = keys_of(spec), []
    for row in itertools.count(1):
        left, right = st.columns(2)
        key = left.selectbox(f"Key {row}", present, index=None, accept_new_options=True)
        now = f"now {present[key]}" if key in present else None
        values = right.text_input(f"Values {row}", key=f"sweep values {row}", placeholder=now)
        if key and values.strip():
            lists.append(f"{key}={values}")
        elif not key and not st.session_state.get(f"sweep values {row + 1}"):
            break
    return lists
