"""A sweep's variants side by side. It fills as their jobs end."""

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from frametie import charts
from frametie.api.analysis.jobs import NO_WORKER
from frametie.api.results.sweep import EXPLAINED, Sweep, cells, shown_parameters

REFRESH_S = 2
MOST_COMPARED = 12
IN_A_TABLE = 3  # parameters; more would run off a narrow page


def show() -> None:
    listed = {str(each.id): each for each in reversed(archive().sweeps.list())}
    if not listed:
        st.text("There is no sweep yet. A sweep solves one spec with several values of some keys.")
        if may("solve"):
            widgets.link("solve", "Start one on the Solve page")
        return
    if (asked := st.query_params.get("sweep")) and asked not in listed:
        widgets.message("warning", f"There is no sweep {asked}.")
    number = st.sidebar.selectbox(
        "Sweep",
        listed,
        format_func=lambda id: f"{id}: {listed[id].name}, over {', '.join(listed[id].keys)}",
        key=widgets.remembered("sweep", next(iter(listed)), list(listed)),
    )
    found, entry = archive().sweeps.get(int(number)), listed[number]
    st.subheader(f"Sweep {found.id}", anchor=False)
    st.text(f"{entry.name}, asked for by {entry.asked_by} on {entry.asked_at:%F}")
    with st.container():
        if found.is_open:
            st.fragment(_follow, run_every=REFRESH_S)(found)
    _draw(found)


def _follow(drawn: Sweep) -> None:
    with widgets.errors_as_messages():  # a fragment reruns outside the page's own guard
        left = archive().sweeps.open_jobs(drawn)
        if left != sum(each.is_open for each in drawn.variants):
            st.rerun()
        st.progress(1 - left / drawn.asked_for, f"{left} of {drawn.asked_for} are still to come")
        if not archive().jobs.workers():
            widgets.message("warning", NO_WORKER)
        if may("solve") and st.button("Cancel those"):
            archive().sweeps.cancel(drawn)
            st.rerun()


def _tables(found: Sweep, names: list[str]) -> None:
    """The first has the quality of the fits. The download of each is the whole table."""
    numbers = found.table().to_pandas
    for start in range(0, len(names) or 1, IN_A_TABLE):
        heading, rows = cells(found, some := names[start : start + IN_A_TABLE])
        end = len(found.keys) + 1 + len(some) if start else None
        name = f"sweep-{found.id}" + f"-{start}" * bool(start)
        widgets.text_table(heading[:end], [row[:end] for row in rows], name, numbers)


def _draw(found: Sweep) -> None:
    symbols = found.symbols
    chosen = st.sidebar.multiselect(
        "Parameters",
        symbols,
        format_func=symbols.__getitem__,
        key=widgets.remembered("parameters", [], list(symbols)),
        placeholder="The tie",
    )
    names = shown_parameters(found, chosen)
    if found.runs:
        widgets.chart(charts.sweep_plot(found, names), f"sweep-{found.id}", width="content")
    _tables(found, names)
    if found.runs:
        st.caption(EXPLAINED)
    st.text("\n".join(found.notes))

    if runs := {each.label: each.run for each in found.variants if each.run}:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            widgets.link("run", "Open its run", run=str(runs[st.selectbox("Variant", runs)].id))
            if tied := [f"run:{run.id}" for run in found.runs if run.tie_parameters]:
                label = "Compare them" if len(tied) <= MOST_COMPARED else "Compare the first twelve"
                widgets.link("compare", label, runs=tied[:MOST_COMPARED])
