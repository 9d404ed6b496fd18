"""The papers' tables beside ours."""

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import engine, transaction
from frametie.charts.figures import figure_chart
from solver.reproduce.papers import PAPERS, latest_reproduction, reproduce
from solver.reproduce.report import COLUMNS, LEGEND, Section
from solver.runs.demo import load_papers_data


def show() -> None:
    paper = st.selectbox(
        "Paper",
        PAPERS,
        format_func=PAPERS.__getitem__,
        key=widgets.remembered("paper", "batrakov", list(PAPERS)),
    )
    with transaction() as connection:
        made = latest_reproduction(connection, paper)
    if st.sidebar.button(
        "Reproduce it again" if made else "Reproduce it", type="secondary" if made else "primary"
    ):
        with st.spinner("Solving. This takes up to a minute."):
            line = st.empty()
            load_papers_data(engine(), line.text)
            reproduce(engine(), paper, line.text)
        st.rerun()
    if made is None:
        st.info("This paper has not been reproduced here yet. Use the button in the side bar.")
        return

    titles = ["All", *(section.title for section in made.sections)]
    chosen = st.sidebar.selectbox("Table", titles, key=widgets.remembered("table", "All", titles))
    st.caption(f"Run on {made.made_at:%Y-%m-%d}. {LEGEND}")
    for number, section in enumerate(made.sections):
        if chosen in ("All", section.title):
            _section(section, f"{paper}-{number + 1}")


def _section(section: Section, name: str) -> None:
    st.subheader(section.title, anchor=False)
    if section.note:
        st.text(section.note)
    if section.rows:
        rows = [[*row.cells, row.run] for row in section.rows]
        widgets.table(pd.DataFrame(rows, columns=[*COLUMNS[:-1], "verdict", "run"]), name)
    for number, figure in enumerate(section.figures):
        widgets.chart(figure_chart(figure), f"{name}-figure-{number + 1}", width="content")
