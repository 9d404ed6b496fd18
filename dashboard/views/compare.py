"""Ties side by side."""

from typing import Literal

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.views.welcome import offer_demo
from frametie import charts
from frametie.api.results.comparison import Comparison
from frametie.api.wording import calendar_date
from frametie.charts.ties import is_rate

Form = Literal["axes", "classical"]

FOLKNER, EPOCH = "published:folkner1994", "1991-07-02"
FORMS: dict[Form, str] = {"axes": "ε and ω", "classical": "Classical angles"}
VIEWS = ("Tables", "In time", "Error ellipses")
RUNS_AT_FIRST = 3


def show() -> None:
    choices = archive().comparable()
    if not choices.runs:
        offer_demo()

    usual, classical, kernels = choices.usual, choices.classical, choices.ephemerides
    with st.sidebar:
        newest = list(choices.runs)[:RUNS_AT_FIRST][::-1]
        runs = st.multiselect(
            "Runs",
            choices.runs,
            format_func=choices.runs.__getitem__,
            key=widgets.remembered("runs", newest, list(choices.runs)),
        )
        others = choices.runs | choices.published | choices.direct
        options = [*choices.published, *choices.direct]
        beside = st.multiselect(
            "Beside",
            options,
            format_func=others.__getitem__,
            key=widgets.remembered("with", usual, options),
        )
        reference = st.selectbox(
            "Reference",
            others,
            format_func=others.__getitem__,
            key=widgets.remembered("reference", FOLKNER, list(others)),
        )
        epoch = st.text_input(
            "Common epoch",
            key=widgets.remembered("epoch", EPOCH),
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

    comparison = archive().compare(
        *[*runs, *beside, reference],
        beside=[],
        reference=reference,
        epoch=epoch,
        form=form,
        carry_to=None if carry_to == "no" else carry_to,
    )
    _draw(comparison)


def _draw(comparison: Comparison) -> None:
    base = comparison.reference
    st.subheader(f"Frame ties at {calendar_date(comparison.epoch_jd)}", anchor=False)
    if apart := sorted({each.frames for each in comparison.ties} - {base.frames}):
        widgets.message(
            "warning",
            f"The reference ties {base.frames}. Ties of {' and '.join(apart)} are drawn apart, "
            "and get no tension. Where only the ephemeris differs, the side bar can carry them.",
        )

    names = comparison.parameters
    for what, chosen in (
        ("angles", [n for n in names if not is_rate(n)]),
        ("rates", list(filter(is_rate, names))),
    ):
        if chosen:
            widgets.chart(charts.forest_plot(comparison, chosen), what, width="content")
    st.caption(
        "Bars are ±1σ, and the band is the reference's. "
        "An open mark has no spin, and stands at its own epoch."
    )

    view = st.segmented_control(
        "More", VIEWS, key=widgets.remembered("view", VIEWS[0], VIEWS), label_visibility="collapsed"
    )
    if view == "Tables":
        st.text(f"Each tie minus {base.tie.label}, in their errors combined.")
        heading, rows = comparison.tension_rows()
        widgets.table(pd.DataFrame(rows, columns=heading), "tension")
        heading, rows = comparison.value_rows()
        widgets.table(pd.DataFrame(rows, columns=heading), "ties")
    elif view == "In time":
        widgets.chart(charts.ties_in_time(comparison), "in-time", width="content")
    else:
        widgets.chart(charts.error_ellipses(comparison), "ellipses", width="content")
        st.caption("1σ contours. Published errors come without correlations.")
