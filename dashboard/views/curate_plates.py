"""One plate: its stars, residuals and reductions, and reducing it again."""

from typing import get_args

import pandas as pd
import streamlit as st

from archive.catalogues.lookup import list_catalogues
from archive.plates.exposures import Series
from archive.plates.layout import in_tangent_plane
from archive.plates.pipeline import Outcome as Reduced
from archive.plates.pipeline import reduce_series
from archive.plates.reduction.inputs import Method, Model
from archive.plates.reports import Data, describe_plate, list_exposures
from dashboard import widgets
from dashboard.columns import COLUMNS
from dashboard.connection import transaction
from dashboard.outcomes import Outcome, finish
from frametie.charts import plates

SWITCHES = {
    "radial": "Radial distortion",
    "magnitude": "Magnitude terms",
    "refraction": "Refraction",
    "aberration": "Aberration",
}


def show() -> None:
    with transaction() as connection:
        names = list(dict.fromkeys(row["plate"] for row in list_exposures(connection)))
    if not names:
        widgets.message("warning", "This archive has no plates yet.")
        return
    key = widgets.remembered("plate", names[0])  # an unknown one stays, to be refused by name
    name = st.sidebar.selectbox("Plate", dict.fromkeys([*names, st.session_state[key]]), key=key)
    with transaction() as connection:
        plate = describe_plate(connection, name)

    exposures = {str(each["exposure"]): each for each in plate["exposures"]}
    key = widgets.remembered("exposure", next(iter(exposures)), list(exposures))
    exposure = exposures[st.sidebar.selectbox("Exposure", exposures, key=key)]
    versions = {str(each["version"]): each for each in exposure["reductions"]}
    options = ["newest", *versions]
    version = st.sidebar.selectbox(
        "Reduction", options, key=widgets.remembered("reduction", "newest", options)
    )
    reduction = versions.get(version) or next(reversed(versions.values()), None)

    with st.sidebar, widgets.errors_as_messages():
        _reduce(plate)
    _heading(plate, exposure)
    field, stars = st.columns(2, gap="medium")
    with field:
        _field(f"{plate['plate']}, exposure {exposure['exposure']}", exposure, reduction)
    with stars:
        widgets.table(_stars(exposure, reduction), "stars", column_config=COLUMNS)
        if reduction and reduction["warnings"]:
            widgets.message("warning", "\n".join(reduction["warnings"]))
    if versions:
        st.subheader("Positions, by every reduction", anchor=False)
        widgets.table(_positions(exposure), "reductions", column_config=COLUMNS)


def _heading(plate: Data, exposure: Data) -> None:
    about = (plate["plate"], f"station {plate['station']}", plate["telescope"])
    logbook = ", ".join(f"{key} {cell}" for key, cell in exposure["logbook"].items())
    st.text(
        "SIMULATED: " * plate["simulated"]
        + ", ".join(filter(None, about))
        + f"\nLogbook: {logbook}. Mid-exposure: {exposure['tt']:%Y-%m-%d %H:%M:%S} TT."
    )


def _field(title: str, exposure: Data, reduction: Data | None) -> None:
    if reduction:
        title += f", reduction {reduction['version']} ({reduction['catalogue']})"
        figure = plates.reduced_field(in_tangent_plane(reduction), title)
        widgets.chart(figure, "plate", width="content")
        return
    widgets.message("warning", "This exposure is not reduced yet, and so gives no position.")
    images = [*exposure["stars"], *exposure["bodies"]]
    if measured := [each for each in images if each["x_mm"] is not None]:
        widgets.chart(plates.measured_field(measured, title), "plate", width="content")


def _stars(exposure: Data, reduction: Data | None) -> pd.DataFrame:
    used = {star["line"]: star for star in reduction["stars"]} if reduction else {}
    rows = [star | used.get(star["line"], {}) for star in exposure["stars"]]
    for row in rows:
        unused = "not in the catalogue" if reduction and row["line"] not in used else None
        row["left out"] = "rejected" if row.get("rejected") else unused
    shown = ["line", "star", "residual_ra_mas", "residual_dec_mas", "left out"]
    shown += ["x_mm", "y_mm", "mag", "dependence", "note"]
    return pd.DataFrame(rows, columns=shown).dropna(axis="columns", how="all")


def _positions(exposure: Data) -> pd.DataFrame:
    rows = [
        {**each, **position, "method": _method(each["method"])}
        for each in exposure["reductions"]
        for position in each["positions"]
    ]
    shown = ["version", "name", "catalogue", "method", "sigma_mas", "body", "ra_deg", "dec_deg"]
    shown += ["rms_ra_mas", "rms_dec_mas", "observation_id", "reduced_by", "reduced_at"]
    return pd.DataFrame(rows, columns=shown).dropna(axis="columns", how="all")


def _method(method: Data) -> str:
    """The model, and whatever else differs from the defaults."""
    if not method:
        return "dependences"
    unusual = Method(**method).model_dump(exclude_defaults=True, exclude={"model"})
    return ", ".join([method["model"], *(f"{key}={value}" for key, value in unusual.items())])


def _reduce(plate: Data) -> None:
    with transaction() as connection:
        known = list_catalogues(connection)
    catalogues = [each.name for each in known if plate["simulated"] or not each.simulated]
    if not catalogues:
        st.caption("To reduce it, first load reference stars with `frametie catalogues add`.")
        return
    usual, models = Method(), get_args(Model)
    with st.form("reduce"):
        catalogue = st.selectbox("Catalogue", catalogues)
        given = {"model": st.selectbox("Plate constants", models, models.index(usual.model))}
        given |= {key: st.checkbox(label, getattr(usual, key)) for key, label in SWITCHES.items()}
        given["reject_sigma"] = st.number_input(
            "Reject stars beyond (σ)", 0.0, value=usual.reject_sigma, step=0.5, help="0 keeps all."
        )
        name = st.text_input("Name of the reduction", placeholder="optional").strip()
        whole_archive = st.checkbox("Every plate of its archive")
        if not st.form_submit_button("Reduce", type="primary"):
            return
    series = Series(plates=(plate["plate"].partition("/")[0] if whole_archive else plate["plate"],))
    method = Method.from_mapping(given, "the method")
    with st.spinner("Reducing"), transaction() as connection:
        reduced = reduce_series(connection, series, catalogue, method, name or None)
    del st.session_state["reduction"]
    st.query_params["reduction"] = "newest"
    finish(_outcomes(reduced))


def _outcomes(reduced: list[Reduced]) -> list[Outcome]:
    errors = [f"{e.plate}, exposure {e.exposure}: {e.error}" for e in reduced if e.error]
    warnings = [f"{e.plate}, exposure {e.exposure}: {text}" for e in reduced for text in e.warnings]
    new = sum(each.new for each in reduced)
    unchanged = len(reduced) - new - len(errors)
    outcomes: list[Outcome] = [
        ("done", f"Exposures: {new:,} reduced, {unchanged:,} unchanged." * bool(new or unchanged)),
        ("error", "\n".join(errors)),
        ("warning", "\n".join(warnings)),
    ]
    return [(kind, text) for kind, text in outcomes if text]
