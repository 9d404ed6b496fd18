"""How results show in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

ROWS_SHOWN = 30


def html_table(
    caption: str, heading: Sequence[str], rows: Iterable[Sequence[Any]], notes: Iterable[str] = ()
) -> str:
    """The value of a `_repr_html_`: the first rows of a table, with sentences below it."""

    def line(tag: str, cells: Sequence[Any]) -> str:
        texts = ("" if cell is None else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    remaining = iter(rows)
    body = "".join(line("td", row) for row in islice(remaining, ROWS_SHOWN))
    more = sum(1 for _ in remaining)
    sentences = [*([f"{more:,} more rows are not shown."] if more else []), *notes]
    table = f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"
    return f"<p><b>{escape(caption)}</b></p>{table if body else ''}" + "".join(
        f"<p>{escape(sentence)}</p>" for sentence in sentences
    )
