"""Which known minor planets are on the plates: searching, and reading what was found."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard import widgets
from dashboard.connection import archive, may
from dashboard.outcomes import Outcome, finish
from dashboard.selection_form import typed_filters
from frametie.api.plates.finding import body_label, remarks_on
from frametie.api.progress import Progress
from frametie.charts.sightings import finding_chart

SHOWN = 1000
# The columns that are shown, with their headings and formats. The download has all of them.
NUMBERS = {
    "mag": ("V", "%.1f"),
    "years_gained": ("years gained", "%.1f"),
    "error_arcsec": ("error (″)", "%.1f"),
    "trail_arcsec": ("trail (″)", "%.1f"),
    "edge_arcmin": ("edge (′)", "%.1f"),
    "ra_deg": ("RA (deg)", "%.5f"),
    "dec_deg": ("Dec (deg)", "%.5f"),
}
KEY = (
    "A sighting is a prediction: an orbit puts the body there, though nobody may have seen it yet. "
    "V is its magnitude, error the uncertainty of its place, trail its motion during the exposure, "
    "and edge its distance inside the field. Years gained, where they are known, say how far the "
    "plate lies outside the span of the body's other observations."
)


def show() -> None:
    with st.sidebar:
        selection = typed_filters("find_", "plates", "bodies", "stations", "since", "until")
    if may("curate"):
        with widgets.errors_as_messages():
            _search(selection)
    rows = list(archive().plates.each_sighting(**selection, best=SHOWN + 1))
    if not rows:
        st.caption(
            "No minor planet is predicted for this selection so far. A plate that is new, or has "
            "been replaced, must first be searched with Find."
        )
        return
    st.subheader("Sightings, by what a measurement would add", anchor=False)
    st.caption(KEY)
    if len(rows) > SHOWN:
        st.caption(f"These are the first {SHOWN:,}. Narrow the selection to see others.")
    _browse(rows[:SHOWN])


@st.fragment
def _browse(rows: list[dict[str, Any]]) -> None:
    """A fragment, so that choosing a row does not rank millions of sightings again."""
    with widgets.errors_as_messages():
        _show_exposure(rows[_chosen_row(rows)])


def _search(selection: dict[str, Any]) -> None:
    with st.form("find"):
        faintest, margin, width = st.columns(3)
        limits: dict[str, Any] = {
            "faintest_mag": faintest.number_input(
                "Faintest (V)",
                value=None,
                step=0.5,
                placeholder="by each plate's limit",
                help="Left empty, it is a magnitude beyond each plate's limiting magnitude.",
            ),
            "margin_arcmin": margin.number_input(
                "Margin (′)", 0.0, step=1.0, help="Take in bodies that are so far outside a field."
            ),
            "width_deg": width.number_input(
                "Width (°)",
                value=None,
                step=0.5,
                help="Of the field, for plates that have no size.",
            ),
        }
        with st.container(horizontal=True):
            is_finding = st.form_submit_button("Find", type="primary")
            is_fetching = st.form_submit_button(
                "Get all known orbits (MPCORB)",
                help="Downloads the Minor Planet Center's file of every minor planet's orbit.",
            )
        st.caption(
            "Find searches the plates that the sidebar selects, for its bodies or else for every "
            "body that has an orbit here. With MPCORB it takes minutes: stay on this page."
        )
    if is_finding:
        search = archive().plates.find(**selection, **limits, progress=_bar())
        warnings: list[Outcome] = [("warning", each) for each in search.warnings]
        finish([("done", f"Stored {search.summary}."), *warnings])
    if is_fetching:
        fetched = archive().fetch(only="mpcorb", progress=_bar())
        outcomes: list[Outcome] = [("done", f"{f.what}: {f.summary}.") for f in fetched.loaded]
        outcomes += [("error", f"No file for {f.what}: {f.why}.") for f in fetched.missing]
        finish(outcomes)


def _bar() -> Progress:
    bar, line = st.progress(0.0), st.empty()

    def report(message: str, fraction: float | None) -> None:
        line.text(message)
        if fraction is not None:
            bar.progress(min(fraction, 1.0))

    return report


def _chosen_row(rows: list[dict[str, Any]]) -> int:
    table = pd.DataFrame(rows).assign(
        label=[body_label(row["body"], row["name"]) for row in rows],
        remarks=list(map(remarks_on, rows)),
    )
    formats = {
        "label": "body",
        "exposure": "exp.",
        "remarks": st.column_config.TextColumn(width=20 + 6 * max(map(len, table["remarks"]))),
        "tt": st.column_config.DatetimeColumn("date", format="YYYY-MM-DD"),
        **{
            key: st.column_config.NumberColumn(label, format=f)
            for key, (label, f) in NUMBERS.items()
        },
    }
    told = [key for key in ("remarks", *NUMBERS) if (table[key].notna() & (table[key] != "")).any()]
    shown = widgets.table(
        table,
        "sightings",
        column_order=["plate", "exposure", "tt", "label", *told],
        column_config=formats,
        on_select="rerun",
        selection_mode="single-row",
    )
    return next((row for row in shown.selection.rows if row < len(rows)), 0)


def _show_exposure(row: dict[str, Any]) -> None:
    name, exposure = row["plate"], row["exposure"]
    st.caption("Select a row to see its exposure, with every body that is predicted on it.")
    chart = finding_chart(archive().plates.get(name), archive().plates.sightings(name), exposure)
    widgets.chart(chart, "finding-chart", width="content")
    # A link within one page would lose to the widgets that are on it.
    view = {"task": "plate", "plate": name, "exposure": str(exposure)}
    if st.button("View this plate", on_click=st.session_state.update, args=[view]):
        st.rerun()
