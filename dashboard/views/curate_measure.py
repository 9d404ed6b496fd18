"""Giving a plate its sources, from a scan or from a list of them."""

from contextlib import nullcontext
from typing import Any

import streamlit as st

from dashboard.connection import archive
from dashboard.outcomes import Outcome, finish, fresh
from dashboard.uploads import on_disk

STARS = {"Automatic": None, "Dark (a negative)": True, "Bright (a positive)": False}
SCAN_NOT_KEPT = (
    "The archive keeps the sources, and not the scan. To see cutouts of it, put it under the same "
    "name in the folder that FRAMETIE_SCANS names on the dashboard's machine."
)


def show() -> None:
    st.caption(
        "To measure a plate is to find the x and y of its sources: the images of stars and of "
        "minor planets. Give a scan, or a list that another program has made from one."
    )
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
    wcs = st.file_uploader(
        "Optional: a WCS, the FITS keywords that map pixels to the sky, if the file has none",
        key=fresh("wcs"),
    )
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
            "Scale (″ a pixel)",
            0.001,
            value=None,
            help="Only if the logbook and the file give none.",
        ),
        "negative": STARS[st.selectbox("Dark or bright stars", STARS)],
        "threshold_sigma": st.number_input(
            "Threshold (σ)", 1.0, value=4.0, help="How far above the sky's noise a source must be."
        ),
        "extension": st.number_input(
            "FITS extension", 0, value=None, placeholder="if it has several"
        ),
    }
    if is_new:
        st.caption("A new plate is made from the file's header. Give what that lacks.")
        given["station"] = st.text_input("Station").strip() or None
        given["date"] = st.text_input("Mid-exposure (UT)", placeholder="or a JD").strip() or None
        given["duration_s"] = st.number_input("Duration (s)", 0.001, value=None)
    return given
