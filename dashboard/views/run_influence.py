"""The Run page's section on what drives a parameter."""

import datetime
from typing import get_args

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may, visitor
from dashboard.views import run_loop
from frametie import Run, charts
from frametie.api.analysis.influence import By
from frametie.api.results.influence import EXPLAINED, Influences, Omission, cells

MOST = 20


def influence(run: Run) -> None:
    run_loop.follow(run)
    if not run.parameters:
        st.text("This run fitted no shared parameters. For a body's own, such as A2, run:")
        st.code(f"frametie influence {run.id} a2 --body BODY --figure influence.svg", None)
        return
    key = widgets.remembered("parameter", next(iter(run.parameters)), list(run.parameters))
    name = st.sidebar.selectbox(
        "Influence on", run.parameters, format_func=run.symbols.__getitem__, key=key
    )
    key = widgets.remembered("by", "body", get_args(By))
    kind = st.radio("Leave out each", get_args(By), key=key, horizontal=True)

    found = _found(run.id, run.finished_at, name, visitor(), run)
    if found.warnings:
        widgets.message("warning", "\n".join(found.warnings))
    widgets.chart(charts.influence_plot(found, kind), "influence", width="content")
    table = found.table()
    numbers = table[table["by"] == kind].to_pandas
    widgets.text_table(*cells(found, kind), f"influence-by-{kind}", numbers)
    st.caption(EXPLAINED)
    _follow_up(run, kind, found.by[kind])


@st.cache_data(max_entries=64, ttl="1h", show_spinner="Leaving out each in turn")
def _found(
    run_id: int, finished_at: datetime.datetime, parameter: str, visitor: str, _run: Run
) -> Influences:
    return archive().influence(_run, parameter, most=MOST, progress=False)


def _follow_up(run: Run, kind: By, omissions: list[Omission]) -> None:
    named = {each.label: each for each in omissions if each.selection}
    if named and (kind == "observation" or may("solve")):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen = named[st.selectbox("Follow one up", named)]
            if kind == "observation":
                st.button("Open it", on_click=run_loop.choose, args=[chosen.key])
            if may("solve") and st.button("Solve again without it"):
                run_loop.solve_without(run, chosen.selection or {})
    if kind == "observation":
        run_loop.open_observation(run)
