"""The Streamlit script. `frametie dashboard` runs it, with the database in FRAMETIE_DB."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Literal

import streamlit as st

from dashboard import sign_in
from dashboard.connection import TOKEN, asks_for_sign_in, may
from dashboard.widgets import errors_as_messages
from frametie import FrametieError

# Each is a module of `dashboard.views` with a function `show`, and its name is its address.
VIEWS = {
    "compare": ":material/compare_arrows:",
    "run": ":material/scatter_plot:",
    "archive": ":material/database:",
    "solve": ":material/play_circle:",
    "sweeps": ":material/tune:",
    "curate": ":material/edit_note:",
    "reproduce": ":material/menu_book:",
}
# These are in the menu only for those who may do this. A link still opens them, for reading.
NEEDS: dict[str, Literal["solve", "curate"]] = {"solve": "solve", "curate": "curate"}
SHOWN = "page shown"  # its key in the session's state, which no widget may share


def view(name: str) -> Callable[[], None]:
    def show() -> None:
        if st.session_state.get(SHOWN) != name:
            # A link's address must win over a widget of the last page that had the same key.
            for key in st.query_params.keys() - {TOKEN}:
                st.session_state.pop(key, None)
            st.session_state[SHOWN] = name
        with errors_as_messages():
            import_module(f"dashboard.views.{name}").show()

    return show


# Without an icon of our own, the browser would fetch each page's from Google.
ICON = Path(__file__).with_name("icon.svg").read_text("utf-8")

st.set_page_config(page_title="frametie", page_icon=ICON, layout="wide", initial_sidebar_state=260)
st.html(Path(__file__).with_name("style.css"))
is_in = not asks_for_sign_in() or sign_in.is_signed_in()
hidden = set(NEEDS)
if is_in:
    with suppress(FrametieError):  # the page will say what is wrong
        hidden = {name for name, right in NEEDS.items() if not may(right)}
pages = {
    name: st.Page(
        view(name),
        title=name.capitalize(),
        icon=icon,
        url_path=name,
        default=name == "compare",
        visibility="hidden" if name in hidden else "visible",
    )
    for name, icon in VIEWS.items()
}
st.session_state["pages"] = pages
page = st.navigation(list(pages.values()), position="top" if is_in else "hidden")
if not is_in:
    sign_in.ask()
    st.stop()
if asks_for_sign_in():
    with errors_as_messages():
        sign_in.show_who()
page.run()
