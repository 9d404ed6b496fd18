"""The database that all visitors of one dashboard share."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import streamlit as st

from archive.database import Database, open_database

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine


@st.cache_resource(show_spinner="Opening the archive")
def _database(location: str | None) -> Database:
    database = open_database(location)
    atexit.register(database.close)
    return database


def engine() -> "Engine":
    return _database(os.environ.get("FRAMETIE_DB")).engine


@contextmanager
def transaction() -> Iterator["Connection"]:
    """Committed if the block ends well. Call `st.rerun` after it, not inside."""
    with engine().begin() as connection:
        yield connection
