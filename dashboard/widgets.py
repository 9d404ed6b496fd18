"""What the pages share: messages, charts and tables with their downloads, and links.

Text from users or files goes only where Streamlit reads no Markdown: `st.text`, `st.code`, tables,
and the options of a select box. Never into a label, a caption, a title or `st.error`.
"""

import errno
import io
import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

import pandas as pd
import streamlit as st

from dashboard.tables import as_csv, as_html
from frametie import FrametieError, charts
from frametie.charts.files import Format
from frametie.charts.style import Chart

FIGURES: dict[Format, str] = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}
HEADINGS = {
    "error": ":red[:material/error: **Error**]",
    "warning": ":orange[:material/warning: **Note**]",
    "done": ":green[:material/check_circle: **Done**]",
}


def message(kind: Literal["error", "warning", "done"], text: str) -> None:
    with st.container(border=True, gap=None):
        st.markdown(HEADINGS[kind])
        st.text(text)


@contextmanager
def errors_as_messages() -> Iterator[None]:
    try:
        yield
    except FrametieError as error:
        message("error", str(error))
    except Exception as error:  # Streamlit's own reruns and stops are not Exceptions
        logging.getLogger("frametie").exception("A page failed")
        message("error", _cause(error))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The disk of the dashboard's machine is full. Free some space and try again."
    return f"This page failed ({type(error).__name__}). The dashboard's log has the details."


def chart(figure: Chart, name: str, **options: Any) -> Any:
    """Draw a chart, with its downloads under `name`. Returns what `st.altair_chart` does."""

    def drawn(format: Format) -> bytes:
        file = io.BytesIO()
        charts.save(figure, file, format)
        return file.getvalue()

    shown = st.altair_chart(figure, key=f"chart {name}", **options)
    with st.container(horizontal=True):
        for format, mime in FIGURES.items():
            download(format.upper(), partial(drawn, format), f"{name}.{format}", mime)
    return shown


def table(data: pd.DataFrame, name: str, **options: Any) -> Any:
    """A table to sort and select in, with its download. Returns what `st.dataframe` does."""
    shown = st.dataframe(data, hide_index=True, key=f"table {name}", placeholder="", **options)
    download("CSV", lambda: as_csv(data), f"{name}.csv", "text/csv")
    return shown


def text_table(
    heading: Sequence[str],
    rows: Sequence[Sequence[Any]],
    name: str,
    numbers: Callable[[], pd.DataFrame] | None = None,
    marked: Collection[int] = (),
) -> None:
    """A table of results to read, in which no cell is clipped. The `marked` rows are shaded.

    `numbers` gives its download, with every digit. The default is the rows as they are shown.
    """
    st.html(as_html(heading, rows, marked))
    data = numbers or partial(pd.DataFrame, rows, columns=heading)
    download("CSV", lambda: as_csv(data()), f"{name}.csv", "text/csv")


def download(label: str, make: Any, file: str, mime: str) -> None:
    st.download_button(
        label,
        make,
        file,
        mime,
        key=f"download {file}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def link(page: str, label: str, **address: str | list[str]) -> None:
    """A link to another page, with the parts of its address."""
    if pages := st.session_state.get("pages"):
        st.page_link(pages[page], label=label, query_params=address)


def go_to(page: str, **address: str) -> None:
    if pages := st.session_state.get("pages"):
        st.switch_page(pages[page], query_params=address)


def remembered(key: str, default: Any, options: Sequence[Any] | None = None) -> str:
    """Tie a widget to the page's address, so that the view can be shared. Returns its `key`.

    The default is a string, or a list of them for a multiple choice. Give the widget no default.
    """
    many = isinstance(default, list)
    if key not in st.session_state:
        given = st.query_params.get_all(key)
        st.session_state[key] = (
            default if not given else [each for each in given if each] if many else given[-1]
        )
    value = st.session_state[key]
    if options is not None and many:
        value = st.session_state[key] = [each for each in value if each in options]
    elif options is not None and value not in options:
        value = st.session_state[key] = default

    if st.query_params.get_all(key) != (written := (value or [""]) if many else [value]):
        st.query_params[key] = written
    return key
