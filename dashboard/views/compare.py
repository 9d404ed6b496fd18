"""Ties side by side."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from archive.base.timescales import calendar_date, read_epoch
from archive.reference.ephemerides import list_kernels
from dashboard import widgets
from dashboard.connection import transaction
from dashboard.views.welcome import offer_demo
from frametie.charts import ties
from solver.results import comparing
from solver.results.comparing import Entry
from solver.results.ties import Form
from solver.runs.products import ties as entries

FORMS: dict[Form, str] = {"axes": "ε and ω", "classical": "Classical angles"}
VIEWS = ("Tables", "In time", "Error ellipses")
RUNS_AT_FIRST = 3


def show() -> None:
    with transaction() as connection:
        runs, published = entries.run_ties(connection), entries.published_ties(connection)
        kernels = [kernel.name for kernel in list_kernels(connection)]
        usual, classical = (
            entries.default_references(connection),
            entries.classical_references(connection),
        )
    if not runs:
        offer_demo()

    labels = {entry.key: entry.tie.label for entry in [*runs[::-1], *published]}
    direct = {f"direct:{a}:de440": f"DE440 − {a.upper()}, direct" for a in kernels if a != "de440"}
    with st.sidebar:
        keys = _choose("Runs", "runs", runs[::-1], [run.key for run in runs[-RUNS_AT_FIRST:]])
        others = labels | direct
        options = [*(entry.key for entry in published), *direct]
        keys += st.multiselect(
            "Beside",
            options,
            format_func=others.__getitem__,
            key=widgets.remembered("with", usual, options),
        )
        reference = st.selectbox(
            "Reference",
            others,
            format_func=others.__getitem__,
            key=widgets.remembered("reference", entries.FOLKNER, list(others)),
        )
        epoch = st.text_input(
            "Common epoch",
            key=widgets.remembered("epoch", calendar_date(entries.DEFAULT_EPOCH_JD)),
            help="A date, a year such as J1991.25, or a JD.",
        )
        form = st.radio(
            "Form",
            FORMS,
            format_func=FORMS.__getitem__,
            key=widgets.remembered("form", "axes", list(FORMS)),
            horizontal=True,
        )
        carry_to = st.selectbox(
            "Carry ties to one ephemeris",
            ["no", *kernels],
            key=widgets.remembered("carry", "no", ["no", *kernels]),
            help="Adds the direct tie between the two ephemerides.",
        )
        table_2 = {"with": classical, "reference": classical[0], "form": "classical"}
        st.button("Beside Table 2 (FK5)", on_click=st.session_state.update, args=[table_2])

    epoch_jd = read_epoch(epoch)
    with transaction() as connection:
        compared = entries.compare(
            connection, [*keys, reference], epoch_jd, form, None if carry_to == "no" else carry_to
        )
    (base,) = (entry for entry in compared if entry.key == reference)
    _draw(compared, base, form, epoch_jd)


def _choose(label: str, key: str, choices: Sequence[Entry], default: list[str]) -> list[str]:
    labels = {entry.key: entry.tie.label for entry in choices}
    return list(
        st.multiselect(
            label,
            labels,
            format_func=labels.__getitem__,
            key=widgets.remembered(key, default, list(labels)),
        )
    )


def _draw(compared: list[Entry], base: Entry, form: Form, epoch_jd: float) -> None:
    alike = [entry for entry in compared if entry.frames == base.frames]
    st.subheader(f"Frame ties at {calendar_date(epoch_jd)}", anchor=False)
    if apart := sorted({entry.frames for entry in compared} - {base.frames}):
        widgets.message(
            "warning",
            f"The reference ties {base.frames}. Ties of {' and '.join(apart)} are drawn apart, "
            "and get no tension. Where only the ephemeris differs, the side bar can carry them.",
        )

    names = comparing.shown_parameters(compared, form)
    for what, chosen in (
        ("angles", [n for n in names if not ties.is_rate(n)]),
        ("rates", list(filter(ties.is_rate, names))),
    ):
        if chosen:
            widgets.chart(ties.forest(compared, base, chosen, epoch_jd), what, width="content")
    st.caption(
        "Bars are ±1σ, and the band is the reference's. "
        "An open mark has no spin, and stands at its own epoch."
    )

    view = st.segmented_control(
        "More", VIEWS, key=widgets.remembered("view", VIEWS[0], VIEWS), label_visibility="collapsed"
    )
    if view == "Tables":
        st.text(f"Each tie minus {base.tie.label}, in their errors combined.")
        heading, rows = comparing.tension_table(compared, base, form)
        widgets.table(pd.DataFrame(rows, columns=heading), "tension")
        heading, rows = comparing.value_table(compared, form)
        widgets.table(pd.DataFrame(rows, columns=heading), "ties")
        return
    angles = [name for name in names if not ties.is_rate(name)][:3]
    if not (drawn := [e for e in alike if set(angles) <= set(e.tie.names) and e.tie.epoch_jd]):
        st.info("No tie of the reference's frames has all three angles and an epoch.")
    elif view == "In time":
        widgets.chart(ties.in_time(drawn, angles), "in-time", width="content")
    else:
        widgets.chart(ties.ellipses(drawn, angles), "ellipses", width="content")
        st.caption("1σ contours. Published errors come without correlations.")
