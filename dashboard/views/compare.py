"""Ties side by side: the answer, the plot, and the same numbers as tables."""

from typing import Any, Literal

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, visitor
from dashboard.views.compare_journal import chosen_labels, chosen_title, for_a_journal
from dashboard.views.welcome import offer_demo
from frametie import charts
from frametie.api.results.comparison import Choices, Comparison
from frametie.api.wording import ERRORS_EXPLAINED, MOVING_EXPLAINED, calendar_date
from frametie.charts.style import Chart

FOLKNER = "published:folkner1994"
FORMS: dict[Literal["axes", "classical"], str] = {
    "axes": "ε and ω",
    "classical": "Classical angles",
}
ERRORS = {"larger": "The larger of the two", "formal": "Formal", "jackknife": "Jackknife"}
CARRYING = {"auto": "The reference's", "no": "Do not carry"}
VIEWS = ("Tables", "Rates", "In time", "Error ellipses", "For a journal")
RUNS_AT_FIRST = 3
EXPLAINED = {
    "axes": "ε_x, ε_y and ε_z turn the ephemeris's frame into the catalogue's, about axes that "
    "point to the equinox, to RA 6 h and to the pole. ω are their rates.",
    "classical": "ΔA, ΔL and Δε correct the equinox, the Sun's mean longitude and the obliquity. "
    "ΔD is a constant error of the declinations.",
}


def show() -> None:
    choices = archive().comparable()
    if not choices.runs:
        offer_demo()
    with st.sidebar:
        keys, options = _choose(choices)
    labels = {key: label for key, label in chosen_labels().items() if key in keys}
    comparison, figure = _compared(keys, labels, options, chosen_title(), choices, visitor())

    st.subheader(f"Frame ties at {calendar_date(comparison.epoch_jd)}", anchor=False)
    _answer(comparison)
    widgets.chart(figure, "angles", width="content")
    st.caption(
        f"{EXPLAINED[comparison.form]} A mas is a thousandth of an arcsecond. The direct tie is "
        "the rotation between two ephemerides' orbits of the Earth."
    )
    view = st.segmented_control(
        "More",
        VIEWS,
        key=widgets.remembered("view", VIEWS[0], VIEWS),
        required=True,
        label_visibility="collapsed",
    )
    if view == "Tables":
        _tables(comparison)
    elif view == "Rates":
        _rates(comparison)
    elif view == "In time":
        figure = charts.ties_in_time(comparison, title=chosen_title())
        widgets.chart(figure, "in-time", width="content")
    elif view == "Error ellipses":
        figure = charts.error_ellipses(comparison, title=chosen_title())
        widgets.chart(figure, "ellipses", width="content")
    else:
        for_a_journal(comparison)


@st.cache_resource(max_entries=32, show_spinner=False)
def _compared(
    keys: list[str],
    labels: dict[str, str],
    options: dict[str, Any],
    title: str | None,
    choices: Choices,
    visitor: str,
) -> tuple[Comparison, Chart]:
    """Kept until the archive has other `choices`, for a tie never changes."""
    comparison = archive().compare(*keys, beside=[], labels=labels, **options)
    return comparison, charts.forest_plot(comparison, title=title)


def _choose(choices: Choices) -> tuple[list[str], dict[str, Any]]:
    """The keys of all the ties, and the other arguments of `Archive.compare`."""
    others = choices.published | choices.direct
    keys = [
        *_many("Runs", "runs", choices.runs, choices.foremost[:RUNS_AT_FIRST]),
        *_many("Beside", "with", others, choices.usual),
    ]
    reference = _one("Reference", "reference", choices.runs | others, FOLKNER)
    epoch = st.text_input(
        "Common epoch",
        key=widgets.remembered("epoch", ""),
        placeholder="The reference's",
        help="A date, a year such as J1991.25, or a Julian Date.",
    )
    errors = _one("A run's errors in tensions", "errors", ERRORS, "larger", ERRORS_EXPLAINED)
    carry = _one(
        "Carry ties to the ephemeris",
        "carry",
        CARRYING | {name: name.upper() for name in choices.ephemerides},
        "auto",
        "A tie against one ephemeris becomes a tie against another by adding their direct tie.",
    )
    form = st.radio(
        "Form",
        FORMS,
        format_func=FORMS.__getitem__,
        key=widgets.remembered("form", "axes", list(FORMS)),
    )
    table_2 = {"with": choices.classical, "reference": choices.classical[0], "form": "classical"}
    st.button(
        "Beside Table 2 (FK5)",
        on_click=st.session_state.update,
        args=[table_2],
        help="The zero points of the FK5 catalogue, as Batrakov et al. 1999 list them.",
    )
    return [*keys, reference], {
        "reference": reference,
        "epoch": epoch.strip() or None,
        "form": form,
        "errors": errors,
        "carry_to": {"auto": None, "no": "none"}.get(carry, carry),
    }


def _many(label: str, key: str, options: dict[str, str], default: list[str]) -> list[str]:
    key = widgets.remembered(key, default, list(options))
    return st.multiselect(label, options, format_func=options.__getitem__, key=key)


def _one(
    label: str, key: str, options: dict[str, str], default: str, help: str | None = None
) -> str:
    key = widgets.remembered(key, default, list(options))
    return st.selectbox(label, options, format_func=options.__getitem__, key=key, help=help)


def _answer(comparison: Comparison) -> None:
    if sentences := comparison.verdicts.values():
        with st.container(border=True, key="answer"):
            for sentence in sentences:
                st.text(sentence)
    reference = comparison.reference
    if apart := sorted({each.frames for each in comparison.ties} - {reference.frames}):
        widgets.message(
            "warning",
            f"The reference ties {reference.frames}. Ties of {' and '.join(apart)} are drawn "
            "apart, and get no tension.",
        )


def _tables(comparison: Comparison) -> None:
    def numbers() -> Any:
        return comparison.table().to_pandas()

    st.text(f"The angles at {calendar_date(comparison.epoch_jd)}, in mas, as they are drawn above.")
    widgets.text_table(*comparison.value_rows(comparison.angles), "ties", numbers)
    st.caption(f"{ERRORS_EXPLAINED} {MOVING_EXPLAINED}")
    if comparison.tensions:
        st.text(comparison.tensions_explained)
        widgets.text_table(*comparison.tension_rows(), "tension", numbers)


def _rates(comparison: Comparison) -> None:
    if not comparison.rates:
        st.text("None of these ties has a spin.")
        return
    widgets.chart(charts.forest_plot(comparison, comparison.rates), "rates", width="content")
    st.text("The rates, in mas a year.")
    rows = comparison.value_rows(comparison.rates)
    widgets.text_table(*rows, "rates", lambda: comparison.table().to_pandas())
