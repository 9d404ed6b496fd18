"""The archive as this visitor has it, and what the visitor may do in it.

Without sign-in all visitors share one connection. With it each has their own, as their own
PostgreSQL user. The server decides what that user may do: `may` only keeps pages from offering
what it would refuse.
"""

import atexit
import os
from typing import Literal

import streamlit as st

from frametie import Archive, FrametieError
from frametie.api.admin.launch import SIGN_IN
from frametie.api.admin.signing_in import Visit, Visits

TOKEN = "visit"  # its key in the session's state


def archive() -> Archive:
    """Call it while the page is drawn. The function behind a download runs for no visitor."""
    return _signed_in().archive if asks_for_sign_in() else _open(os.environ.get("FRAMETIE_DB"))


def may(what: Literal["solve", "curate"]) -> bool:
    """To "solve" includes saving datasets; to "curate" includes loading files and plates."""
    rights = archive().roles.mine()
    return rights.may_curate if what == "curate" else rights.may_solve


def visitor() -> str:
    """Every cached function takes this as its argument `visitor`, so that no result crosses."""
    return _signed_in().key if asks_for_sign_in() else os.environ.get("FRAMETIE_DB", "")


def asks_for_sign_in() -> bool:
    return bool(os.environ.get(SIGN_IN))


def visits() -> Visits:
    return _visits(os.environ["FRAMETIE_DB"])


def _signed_in() -> Visit:
    if visit := visits().find(st.session_state.get(TOKEN)):
        return visit
    raise FrametieError("You are no longer signed in. Reload the page.")


@st.cache_resource(show_spinner=False)
def _visits(server: str) -> Visits:
    return Visits(server)


@st.cache_resource(show_spinner="Opening the archive")
def _open(location: str | None) -> Archive:
    opened = Archive(location)
    atexit.register(opened.close)
    return opened
