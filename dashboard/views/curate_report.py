"""Writing plates' positions as a report for the Minor Planet Center."""

import io
from contextlib import nullcontext
from typing import Any

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from dashboard.uploads import on_disk

FORMATS: dict[Any, str] = {"xml": "application/xml", "psv": "text/plain"}


def show() -> None:
    st.caption(
        "This writes the plates' positions in ADES, the format of the Minor Planet Center (MPC). "
        "Nothing is sent from here: you download the file, and submit it yourself."
    )
    names = list(dict.fromkeys(archive().plates.list()["plate"].tolist()))
    archives = dict.fromkeys(name.partition("/")[0] for name in names)
    plates = st.multiselect("Archives or plates", [*archives, *names], placeholder="All")
    with st.sidebar:
        format = st.selectbox(
            "Format",
            FORMATS,
            format_func=str.upper,
            help="PSV is a table, with | between its columns.",
        )
        remeasurements = st.checkbox("Also what the MPC has, as remeasurements")
        unknown = st.checkbox("Also the unknown objects")
        upload = st.file_uploader("A header as TOML, in place of the form")
    typed = None if upload else _header()
    if not (upload or typed):
        st.caption("The MPC asks for all but the institution.")
        return

    file = io.BytesIO()
    with on_disk(upload) if upload else nullcontext(typed or {}) as header:
        options = {"format": format, "remeasurements": remeasurements, "unknown": unknown}
        report = archive().plates.report(file, plates, header=header, **options)
    st.text(f"{report.summary}.")
    if report.remarks:
        widgets.message("warning", "\n".join(report.remarks))
    widgets.download("The report", file.getvalue(), f"report.{format}", FORMATS[format])
    st.code(file.getvalue()[:4000].decode(errors="ignore"), language=None, height=320)


def _header() -> dict[str, Any] | None:
    """None until it is whole."""
    left, right = st.columns(2)
    submitter = left.text_input("Submitter", placeholder="e.g. A. Curator").strip()
    measurers = left.text_input("Measurers", placeholder="separated by commas").split(",")
    institution = left.text_input("Institution").strip()
    design = right.text_input("The telescope's design", placeholder="e.g. Astrograph").strip()
    aperture_m = right.number_input("Its aperture (m)", 0.001, value=None)
    measurers = [name.strip() for name in measurers if name.strip()]
    if not (submitter and measurers and design and aperture_m):
        return None
    people = {"submitter": submitter, "measurers": measurers, "institution": institution or None}
    return people | {"telescope": {"design": design, "aperture_m": aperture_m}}
