"""The papers' tables beside ours."""

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from frametie.api.analysis.reproduction import COLUMNS, LEGEND, PAPERS, Section
from frametie.charts.figures import figure_chart


def show() -> None:
    paper = st.selectbox(
        "Paper",
        PAPERS,
        format_func=PAPERS.__getitem__,
        key=widgets.remembered("paper", "batrakov", list(PAPERS)),
    )
    made = next(iter(archive().reproduced(paper).papers), None)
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
