"""The filters of a selection, as widgets that are remembered in the page's address."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from dashboard import widgets
from dashboard.connection import archive
from frametie import FrametieError
from frametie.api.data.selections import KINDS, TECHNIQUES, Query, query_of

# By the key of a Query that each one sets: its label, and an example.
TYPED = {
    "bodies": ("Bodies", "1, Pallas, 1998 QE2"),
    "stations": ("Stations", "089, 248"),
    "since": ("Since", "1961-03-04"),
    "until": ("Until", "1995"),
    "catalogues": ("Reference catalogues", "Hip1, Gaia2"),
    "consortia": ("Consortia", "NDAC, FAST"),
    "plates": ("Plates", "ARCHIVE or ARCHIVE/NUMBER"),
    "reductions": ("Reductions of plates", "2, or a name"),
    "flags": ("Flags", "doubtful"),
    "ids": ("Observation ids", "17, 18"),
    "cone": ("Cone (deg)", "RA Dec radius"),
    "box": ("Box (deg)", "RA1 RA2 Dec1 Dec2"),
    "brightest_mag": ("Brightest (mag)", "6"),
    "faintest_mag": ("Faintest (mag)", "12.5"),
}
USUAL = ("bodies", "stations", "since", "until")
SIMULATED = ("exclude", "include", "only")


def selection_form(prefix: str = "") -> Query:
    """Draw the filters in the current container. Their keys are a Query's, after `prefix`."""
    datasets = [dataset.name for dataset in archive().datasets.list()]
    files = archive().sources.names()

    given: dict[str, Any] = {key: _typed(prefix, key) for key in USUAL[:2]}
    for key, column in zip(USUAL[2:], st.columns(2), strict=True):
        with column:
            given[key] = _typed(prefix, key)
    given["techniques"] = _chosen("Techniques", prefix + "techniques", TECHNIQUES)
    given["datasets"] = _chosen("Saved datasets", prefix + "datasets", datasets)
    given["simulated"] = st.selectbox(
        "Simulated observations", SIMULATED, key=_in_address(prefix + "simulated", "exclude")
    )
    rare = [key for key in TYPED if key not in USUAL]
    is_used = any(st.query_params.get(prefix + key) for key in (*rare, "sources", "kinds"))
    with st.expander("More filters", expanded=is_used):
        given["sources"] = _chosen("Files", prefix + "sources", files)
        given["kinds"] = _chosen("Kinds", prefix + "kinds", KINDS)
        given |= {key: _typed(prefix, key) for key in rare}
    filled = {key: _value(key, value) for key, value in given.items() if value}
    return query_of(filled)


def typed_filters(prefix: str, *keys: str) -> dict[str, Any]:
    """Draw only these of the typed filters. Returns those that are filled in."""
    given = {key: _typed(prefix, key) for key in keys}
    return {key: _value(key, value) for key, value in given.items() if value}


def _typed(prefix: str, key: str) -> str:
    label, example = TYPED[key]
    key = _in_address(prefix + key, "")
    return st.text_input(label, placeholder="any", help=f"Such as: {example}", key=key).strip()


def _chosen(label: str, key: str, known: Sequence[str]) -> list[str]:
    """An unknown choice in the address stays, to be refused: dropping it would select more."""
    _in_address(key, [])
    options = list(dict.fromkeys([*known, *st.session_state.get(key, [])]))
    return st.multiselect(label, options, key=key, placeholder="any")


def _in_address(key: str, default: str | list[str]) -> str:
    """Only the filters in use are written there, since there are so many."""
    if key in st.session_state and st.session_state[key] == default:
        st.query_params.pop(key, None)
    elif key in st.session_state or key in st.query_params:
        widgets.remembered(key, default, SIMULATED if default else None)
    return key


def _value(key: str, given: Any) -> Any:
    if key not in TYPED or key in ("since", "until", "brightest_mag", "faintest_mag"):
        return given
    if key not in ("cone", "box"):
        # A lone comma stays as it is, to be refused: an empty list would select everything.
        return [item.strip() for item in given.split(",") if item.strip()] or given
    numbers, (label, parts) = given.replace(",", " ").split(), TYPED[key]
    if len(numbers) != len(parts.split()):
        raise FrametieError(f"{label} takes {len(parts.split())} numbers: {parts}.")
    if key == "cone":
        return dict(zip(("ra_deg", "dec_deg", "radius_deg"), numbers, strict=True))
    return {"ra_deg": numbers[:2], "dec_deg": numbers[2:]}
