"""Giving a plate its sources, from a scan or from a list of them."""

from contextlib import nullcontext
from typing import Any

import streamlit as st

from dashboard.connection import archive
from dashboard.outcomes import Outcome, finish, fresh
from dashboard.uploads import on_disk

STARS = {"As they look": None, "Dark, on a negative": True, "Bright": False}
SCAN_NOT_KEPT = (
    "The archive keeps the sources, and not the scan. To see cutouts of it, put it under the same "
    "name in the folder that FRAMETIE_SCANS names on the dashboard's machine."
)


def show() -> None:
    names = list(dict.fromkeys(archive().plates.list()["plate"].tolist()))
    linked = st.query_params.get("plate")
    plate = st.selectbox(
        "Plate",
        names,
        index=names.index(linked) if linked in names else None,
        placeholder="Choose one, or type ARCHIVE/NUMBER for a new one",
        accept_new_options=True,
    )
    upload = st.file_uploader(
        "A list of sources by SExtractor or astrometry.net, or a FITS or TIFF scan",
        key=fresh("sources"),
    )
    scan = None
    if scans := {path.name: path for path in archive().plates.scans()}:
        scan = st.selectbox("Or a scan on the dashboard's machine", scans, None, key=fresh("scan"))
    wcs = st.file_uploader("A WCS, if the file has none of its own", key=fresh("wcs"))
    with st.sidebar:
        options = _options(is_new=bool(plate) and plate not in names)

    if not st.button("Measure", type="primary", disabled=not (plate and (upload or scan))):
        return
    with (
        st.spinner("Finding the sources"),
        on_disk(upload) if upload else nullcontext(scans[str(scan)]) as path,
        on_disk(wcs) if wcs else nullcontext() as guess,
    ):
        measured = archive().plates.measure(str(plate), path, wcs=guess, progress=False, **options)
    st.query_params["plate"] = measured.plate
    said = [f"{measured.summary}.", *measured.remarks, "Reduce it under View a plate."]
    outcomes: list[Outcome] = [("done", "\n".join(said))]
    if upload and measured.scan_sha256:
        outcomes.append(("warning", SCAN_NOT_KEPT))
    finish(outcomes)


def _options(is_new: bool) -> dict[str, Any]:
    given: dict[str, Any] = {
        "exposure": st.number_input("Exposure", 1, value=None, placeholder="if it has several"),
        "scale_arcsec_px": st.number_input(
            "Scale (″ a pixel)", 0.001, value=None, placeholder="if nothing else gives it"
        ),
        "negative": STARS[st.selectbox("A scan's stars are", STARS)],
        "threshold_sigma": st.number_input("A scan's sources are above (σ)", 1.0, value=4.0),
        "extension": st.number_input("Extension", 0, value=None, placeholder="if it has several"),
    }
    if is_new:
        st.caption("A new plate is made from the file's header. Give what that lacks.")
        given["station"] = st.text_input("Station").strip() or None
        given["date"] = st.text_input("Mid-exposure (UT)", placeholder="or a JD").strip() or None
        given["duration_s"] = st.number_input("Duration (s)", 0.001, value=None)
    return given
