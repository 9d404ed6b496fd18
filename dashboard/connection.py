"""The database that all visitors of one dashboard share."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import streamlit as st

from frametie import Archive

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine


@st.cache_resource(show_spinner="Opening the archive")
def _open(location: str | None) -> Archive:
    opened = Archive(location)
    atexit.register(opened.close)
    return opened


def archive() -> Archive:
    return _open(os.environ.get("FRAMETIE_DB"))


def engine() -> "Engine":
    return archive()._engine


@contextmanager
def transaction() -> Iterator["Connection"]:
    """Committed if the block ends well. Call `st.rerun` after it, not inside."""
    with engine().begin() as connection:
        yield connection
