"""The Streamlit script. `frametie dashboard` runs it, with the database in FRAMETIE_DB."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import streamlit as st

from dashboard.widgets import errors_as_messages

# Each is a module of `dashboard.views` with a function `show`, and its name is its address.
VIEWS = {
    "compare": ":material/compare_arrows:",
    "run": ":material/scatter_plot:",
    "archive": ":material/database:",
    "solve": ":material/play_circle:",
    "curate": ":material/edit_note:",
    "reproduce": ":material/menu_book:",
}


def view(name: str) -> Callable[[], None]:
    def show() -> None:
        with errors_as_messages():
            import_module(f"dashboard.views.{name}").show()

    return show


# Without an icon of our own, the browser would fetch each page's from Google.
ICON = Path(__file__).with_name("icon.svg").read_text("utf-8")

st.set_page_config(page_title="frametie", page_icon=ICON, layout="wide", initial_sidebar_state=260)
st.html(Path(__file__).with_name("style.css"))
pages = {
    name: st.Page(
        view(name), title=name.capitalize(), icon=icon, url_path=name, default=name == "compare"
    )
    for name, icon in VIEWS.items()
}
st.session_state["pages"] = pages
st.navigation(list(pages.values()), position="top").run()
