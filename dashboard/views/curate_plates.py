"""One plate: its stars, residuals and reductions, and reducing it again."""

from typing import Any

import pandas as pd
import streamlit as st
from astropy.table import Table

from dashboard import widgets
from dashboard.columns import PLATE_COLUMNS
from dashboard.connection import archive, may
from dashboard.outcomes import Outcome, finish
from frametie.api.plates.plate import Exposure, Plate
from frametie.api.plates.reducing import MODELS, USUAL_METHOD, ReducedPlates
from frametie.api.rows import rows_of
from frametie.charts.plates import plate_field

SWITCHES = {
    "radial": "Radial distortion",
    "magnitude": "Magnitude terms",
    "refraction": "Refraction",
    "aberration": "Aberration",
    "weights": "Weight stars by their errors",
}
ABOUT_MODELS = (
    "The formula that carries x and y to the sky. 4 and 6 are linear, with so many constants, and "
    "trust the logbook's centre. Tilt also finds the optical axis, and suits an astrograph. "
    "Quadratic and cubic take up the distortion of a wide field, and need more stars."
)
# What a reader looks for comes first, since a narrow window shows only that without scrolling.
POSITIONS = ("body", "version", "ra_deg", "dec_deg", "rms_ra_mas", "rms_dec_mas", "catalogue")


def choose_exposure() -> tuple[Plate, Exposure]:
    """By the sidebar, or by the page's address."""
    if not (names := list(dict.fromkeys(archive().plates.list()["plate"].tolist()))):
        widgets.message("warning", "This archive has no plates yet.")
        st.stop()
    key = widgets.remembered("plate", names[0])  # an unknown one stays, to be refused by name
    name = st.sidebar.selectbox("Plate", dict.fromkeys([*names, st.session_state[key]]), key=key)
    plate = archive().plates.get(name)

    exposures = {str(each.number): each for each in plate.exposures}
    key = widgets.remembered("exposure", next(iter(exposures)), list(exposures))
    return plate, exposures[st.sidebar.selectbox("Exposure", exposures, key=key)]


def show() -> None:
    plate, exposure = choose_exposure()
    options = ["newest", *(str(each.version) for each in exposure.reductions)]
    chosen = st.sidebar.selectbox(
        "Reduction", options, key=widgets.remembered("reduction", "newest", options)
    )
    version = None if chosen == "newest" else int(chosen)
    reduction = exposure.reduction(version)

    if may("curate"):
        with st.sidebar, widgets.errors_as_messages():
            if exposure.is_measured:
                _reduce(plate)
            _fetch_gaia(plate)
    told = [f"Reduction {reduction.version}: {reduction.summary}."] if reduction else []
    st.text("\n".join([plate.summary, *exposure.remarks, *told]))
    if not exposure.is_measured:
        return
    stars = _filled_columns(exposure.stars(version))
    row = st.container(horizontal=True, gap="medium")
    left, right = row.container(key="half-field"), row.container(key="half-stars")
    with left:
        if not reduction:
            widgets.message(
                "warning", "This exposure is not reduced yet, and so gives no position."
            )
        if reduction or {"x_mm", "x_px"} & set(stars):
            widgets.chart(plate_field(plate, exposure.number, version), "plate", width="content")
    with right:
        if len(stars):
            widgets.table(stars, "stars", column_config=PLATE_COLUMNS)
        if reduction and reduction.warnings:
            widgets.message("warning", "\n".join(reduction.warnings))
    if len(positions := _filled_columns(exposure.positions())):
        st.subheader("Positions, by every reduction", anchor=False)
        labels = archive().body_labels(set(positions["body"]))
        shown = positions.drop(columns="model").assign(body=positions["body"].map(labels))
        order = [key for key in dict.fromkeys([*POSITIONS, *shown]) if key in shown]
        widgets.table(shown, "reductions", column_config=PLATE_COLUMNS, column_order=order)
    elif reduction:
        st.caption("No body is identified on it yet. That is done under Identify.")


def _filled_columns(table: Table) -> pd.DataFrame:
    return pd.DataFrame(rows_of(table)).dropna(axis="columns", how="all")


def _reduce(plate: Plate) -> None:
    known = rows_of(archive().catalogues.list())
    known = [each for each in known if not each["retired"]]
    catalogues = [each["name"] for each in known if plate.simulated or not each["simulated"]]
    if not catalogues:
        st.caption("To reduce it, get Gaia's stars, or load others with `frametie catalogues add`.")
        return
    usual = USUAL_METHOD
    with st.form("reduce"):
        given: dict[str, Any] = {"catalogue": st.selectbox("Catalogue", catalogues)}
        given["model"] = st.selectbox(
            "Plate constants", MODELS, MODELS.index(usual.model), help=ABOUT_MODELS
        )
        given |= {key: st.checkbox(label, getattr(usual, key)) for key, label in SWITCHES.items()}
        given["reject_sigma"] = st.number_input(
            "Reject stars beyond (σ)", 0.0, value=usual.reject_sigma, step=0.5, help="0 keeps all."
        )
        name = st.text_input("Name of the reduction", placeholder="optional").strip()
        whole_archive = st.checkbox("Every plate of its archive")
        if not st.form_submit_button("Reduce", type="primary"):
            return
    series = plate.name.partition("/")[0] if whole_archive else plate.name
    with st.spinner("Reducing"):
        reduced = archive().plates.reduce(series, name=name or None, progress=False, **given)
    del st.session_state["reduction"]
    st.query_params["reduction"] = "newest"
    finish(_outcomes(reduced))


def _fetch_gaia(plate: Plate) -> None:
    if st.button("Get Gaia's stars for this field", icon=":material/download:"):
        with st.spinner("Asking Gaia's archive"):
            got = archive().catalogues.gaia(plate.name, progress=False)
        finish([("done", f"{got.summary}.")])


def _outcomes(reduced: ReducedPlates) -> list[Outcome]:
    outcomes: list[Outcome] = [
        ("done", f"{reduced.summary}." * (len(reduced.errors) < len(reduced.exposures))),
        ("error", "\n".join(reduced.errors)),
        ("warning", "\n".join(reduced.warnings)),
    ]
    return [(kind, text) for kind, text in outcomes if text]
