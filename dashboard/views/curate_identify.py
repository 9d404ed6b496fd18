"""Deciding which images on a plate are minor planets, with a cutout of each."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard import widgets
from dashboard.connection import archive
from dashboard.outcomes import finish, fresh
from dashboard.views.curate_plates import choose_exposure
from frametie.api.plates.plate import Exposure
from frametie.api.plates.scans.identified import HEADING, Identifications, label_of
from frametie.api.rows import rows_of
from frametie.charts.cutouts import CLICK, cutout

LISTS = ("Known bodies", "Images that match no star")
ORDERS = {"The most elongated first": "elongation", "The brightest first": "mag"}
WIDTHS = {"Close": 1, "Wider": 3, "Widest": 10}
IMAGES_OFFERED = 200
UNDECIDED = ("sure", "doubtful")
CUTOUT_WIDTH = 540  # with its axes
KEY = (
    "V is the predicted magnitude, and mag a rough one of the image, which is on that line of the "
    "plate's list of sources. Along and across are the image minus the prediction, along the "
    "body's track and across it; σ is that distance in units of its error, less any clock error "
    "that the plate shows. Even a sure candidate is no observation until you accept it."
)


def show() -> None:
    plate, exposure = choose_exposure()
    st.text(plate.summary)
    if not exposure.reductions:
        widgets.message("warning", "First measure this exposure, and reduce it under View a plate.")
        return
    if st.sidebar.radio("Look at", LISTS) == LISTS[0]:
        _known_bodies(exposure)
    else:
        _unmatched_images(exposure)


def _known_bodies(exposure: Exposure) -> None:
    plates = archive().plates
    found = plates.identify(exposure.plate, search=False, progress=False)
    if found.unsearched and st.button("Predict the bodies on this plate", type="primary"):
        with st.spinner("Searching every orbit"):
            found = plates.identify(exposure.plate, progress=False)
        finish([("done", f"{found.summary}.")])
    if found.warnings:
        widgets.message("warning", "\n".join(found.warnings))
    here = [
        (row, cells[2:])
        for row, cells in zip(rows_of(found.bodies), found.cells(), strict=True)
        if row["exposure"] == exposure.number
    ]
    if not here:
        st.text("No body is predicted on this exposure, and none is identified.")
        return

    rows = {row["body"]: row for row, _ in here}
    waiting = next((i for i, row in enumerate(rows.values()) if row["state"] in UNDECIDED), 0)
    left, right = _beside_a_cutout()
    with right:
        key = fresh(f"body on {exposure.plate} {exposure.number}")  # after a decision, the next
        body = st.selectbox("Body", rows, waiting, lambda b: label_of(rows[b]), key=key)
    with left:
        clicked = _cutout(exposure, body, partial(plates.cutout, body=body))
    with right, widgets.errors_as_messages():
        _decide(exposure, rows[body], clicked)
    marked = [list(rows).index(body)]
    widgets.text_table(HEADING[2:], [cells for _, cells in here], "bodies", marked=marked)
    st.caption(KEY)


def _beside_a_cutout() -> tuple[DeltaGenerator, DeltaGenerator]:
    """Room for a cutout at its full size, and for what goes beside it or else under it."""
    row = st.container(horizontal=True, gap="medium")
    return row.container(width=CUTOUT_WIDTH), row.container(key="half-decision")


def _cutout(exposure: Exposure, what: str, cut: Callable[..., Any]) -> tuple[float, float] | None:
    """Returns the place on it that was clicked."""
    piece = cut(exposure.plate, exposure=exposure.number)
    if (factor := WIDTHS[st.sidebar.selectbox("Cutout", WIDTHS)]) > 1:
        piece = cut(exposure.plate, exposure=exposure.number, half_width=factor * piece.half_width)
    name = re.sub(r"\W+", "-", f"{exposure.plate} {exposure.number} {what}")
    chart = cutout(piece, clickable=True)
    shown = widgets.chart(chart, name, width="content", on_select="rerun", selection_mode=CLICK)
    points = shown["selection"].get(CLICK)
    return (points[0]["x"], points[0]["y"]) if points else None


def _decide(exposure: Exposure, row: dict[str, Any], clicked: tuple[float, float] | None) -> None:
    plates, body, state = archive().plates, row["body"], row["state"]
    on: dict[str, Any] = {"plate": exposure.plate, "exposure": exposure.number}
    if state == "in the sheet":
        st.caption("The plate's sheet names this body, so there is nothing to decide.")
        return
    if state == "unknown object":
        named = st.text_input("It has turned out to be", key=fresh("named")).strip()
        if st.button("Name it on every plate", type="primary", disabled=not named):
            _done(plates.name(body, named))
        if st.button("Reject"):
            _done(plates.reject(bodies=body, **on))
        return

    with st.container(horizontal=True):
        is_open = row["line"] is not None and state != "accepted"
        if st.button("Accept the candidate", type="primary", disabled=not is_open):
            _done(plates.accept(bodies=body, line=row["line"], **on))
        if st.button("Reject", disabled=state == "rejected"):
            _done(plates.reject(bodies=body, **on))
    if clicked is None:
        st.caption("If the body is somewhere else on the cutout, click it there.")
        return
    st.text(f"You clicked x {clicked[0]:.1f}, y {clicked[1]:.1f}.")
    with st.container(horizontal=True):
        if st.button("Accept the image there"):
            _done(plates.accept(bodies=body, at=clicked, **on))
        if st.button("Accept that very place", help="For an image too faint to be measured."):
            _done(plates.accept(bodies=body, at=clicked, exact=True, **on))


def _unmatched_images(exposure: Exposure) -> None:
    plates = archive().plates
    table = plates.detections(exposure.plate, exposure=exposure.number, unmatched=True)
    if ORDERS[st.sidebar.selectbox("Order", ORDERS)] == "elongation":
        table = table[(-table["elongation"].filled(0)).argsort(kind="stable")]
    if not (images := {row["line"]: row for row in rows_of(table[:IMAGES_OFFERED])}):
        st.text("Every image on this exposure is a catalogued star.")
        return
    left, right = _beside_a_cutout()
    with right:
        image = images[st.selectbox("Image", images, format_func=lambda n: _described(images[n]))]
        st.caption(f"Of {len(table):,} such images, most will be faint stars, galaxies and flaws.")
    place = image["x"], image["y"]
    with left:
        clicked = _cutout(exposure, f"line {image['line']}", partial(plates.cutout, at=place))
    with right, widgets.errors_as_messages():
        if clicked:
            st.text(f"You clicked x {clicked[0]:.1f}, y {clicked[1]:.1f}: that image is meant.")
        label = st.text_input("Label", max_chars=7, key=fresh("label")).strip()
        if st.button("Store it as an unknown object", type="primary", disabled=not label):
            at = clicked or place
            _done(plates.label(exposure.plate, label, exposure=exposure.number, at=at))


def _described(image: dict[str, Any]) -> str:
    known = (f"{key} {image[key]:.1f}" for key in ("x", "y", "mag", "elongation") if image[key])
    return f"line {image['line']}: {', '.join(known)}"


def _done(decided: Identifications) -> None:
    said = [f"{label_of(row)}: {row['state']}." for row in rows_of(decided.bodies)]
    finish([("done", "\n".join(said))])  # the page itself shows the warnings
