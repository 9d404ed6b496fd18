"""The archive that all visitors of one dashboard share."""

import atexit
import os

import streamlit as st

from frametie import Archive


@st.cache_resource(show_spinner="Opening the archive")
def _open(location: str | None) -> Archive:
    opened = Archive(location)
    atexit.register(opened.close)
    return opened


def archive() -> Archive:
    return _open(os.environ.get("FRAMETIE_DB"))
