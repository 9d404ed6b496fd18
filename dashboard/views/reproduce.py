"""The papers' tables beside ours."""

from dataclasses import replace

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from frametie.api.analysis.reproduction import (
    LEGEND,
    PAPERS,
    Reproduction,
    ReproductionReport,
    Section,
    side_by_side,
    summary,
    summary_of_sections,
)
from frametie.charts.figures import figure_chart


def show() -> None:
    st.subheader("The papers beside our results", anchor=False)
    every = archive().reproduced().papers
    if every:
        widgets.text_table(*summary(every)[:2], "papers")
        st.caption(LEGEND)
    paper = st.selectbox(
        "Paper",
        PAPERS,
        format_func=PAPERS.__getitem__,
        key=widgets.remembered("paper", "batrakov", list(PAPERS)),
    )
    made = next((each for each in every if each.paper == paper), None)
    if may("solve") and st.sidebar.button(
        "Reproduce it again" if made else "Reproduce it", type="secondary" if made else "primary"
    ):
        with st.spinner("Solving. This takes up to a minute."):
            line = st.empty()
            archive().reproduce(paper, progress=lambda message, _: line.text(message))
        st.rerun()
    if made is None:
        hint = " Use the button in the side bar." * may("solve")
        st.info(f"This paper has not been reproduced here yet.{hint}")
        return

    titles = ["All", *(section.title for section in made.sections)]
    chosen = st.sidebar.selectbox("Table", titles, key=widgets.remembered("table", "All", titles))
    only_disagreements = st.sidebar.toggle("Only what disagrees")
    if chosen == "All":
        heading, rows, marked = summary_of_sections(made)
        widgets.text_table(heading, rows, f"{paper}-summary", marked=marked)
    st.caption(f"Run on {made.made_at:%Y-%m-%d}. What disagrees is shaded.")
    for number, section in enumerate(made.sections):
        if only_disagreements:
            section = replace(section, rows=[r for r in section.rows if r.disagrees], figures=[])
        if chosen in ("All", section.title) and (section.rows or not only_disagreements):
            _section(made, section, f"{paper}-{number + 1}")


def _section(made: Reproduction, section: Section, name: str) -> None:
    st.subheader(section.title, anchor=False)
    if section.note:
        st.text(section.note)
    if section.rows:
        alone = ReproductionReport([replace(made, sections=[section])])
        heading, rows, marked = side_by_side(made.paper, section.rows)
        widgets.text_table(heading, rows, name, lambda: alone.table().to_pandas(), marked)
    if section.runs:
        st.text(f"Runs: {', '.join(section.runs)}")
    for number, figure in enumerate(section.figures):
        widgets.chart(figure_chart(figure), f"{name}-figure-{number + 1}", width="content")
