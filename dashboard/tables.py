"""Tables as HTML that never clips a cell, and as CSV that holds numbers."""

import re
from collections.abc import Collection, Sequence
from html import escape
from typing import Any

import pandas as pd

from frametie.api.wording import guard_against_formulas as guard

NUMBER = r"[-+]?[\d,]*\.?\d+(?:e[-+]?\d+)?"
WITH_ERROR = re.compile(rf"({NUMBER})(?: ± ({NUMBER}))?")
NUMERIC = re.compile(
    rf"[<>±]? ?{NUMBER}(?: ?[σ%]| [±/] .*)?|few|too few bodies|undetermined", re.DOTALL
)
MOST_ROWS = 80  # a taller table scrolls in a box
LONGEST_WORD = 24  # a longer one, such as a hash, may be broken


def as_html(heading: Sequence[str], rows: Sequence[Sequence[Any]], marked: Collection[int]) -> str:
    """Columns of numbers stand to the right and never wrap. Words wrap."""
    texts = [[_text(cell) for cell in row] for row in rows]
    numeric = [
        any(column) and all(NUMERIC.fullmatch(cell.partition("\n")[0]) for cell in column if cell)
        for column in ([row[i] for row in texts] for i in range(len(heading)))
    ]

    def cell(tag: str, text: str, is_number: bool) -> str:
        is_long = any(len(word) > LONGEST_WORD for word in text.split())
        kind = ' class="number"' if is_number else ' class="long"' if is_long else ""
        return f"<{tag}{kind}>{escape(text)}</{tag}>"

    def line(tag: str, cells: Sequence[str], is_marked: bool = False) -> str:
        inner = "".join(cell(tag, *pair) for pair in zip(cells, numeric, strict=True))
        return ('<tr class="marked">' if is_marked else "<tr>") + inner + "</tr>"

    body = "".join(line("td", row, number in marked) for number, row in enumerate(texts))
    table = f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"
    return f'<div class="text-table{" tall" * (len(rows) > MOST_ROWS)}">{table}</div>'


def as_csv(data: pd.DataFrame) -> str:
    """A column of "value ± error" becomes two of numbers. No text is a spreadsheet's formula."""
    columns: list[pd.Series] = []
    for name, column in data.items():
        if (pairs := _values_and_errors(column)) is None:
            columns.append(column.map(lambda cell: guard(cell) if isinstance(cell, str) else cell))
        else:
            columns += [pairs[0].rename(name), pairs[1].rename(f"{name} error")]
    table = pd.concat(columns, axis=1) if columns else data
    return table.to_csv(index=False, header=[guard(str(name)) for name in table.columns])


def _values_and_errors(column: pd.Series) -> pd.DataFrame | None:
    cells = [cell for cell in column if isinstance(cell, str) and cell]
    if not (any("±" in cell for cell in cells) and all(map(WITH_ERROR.fullmatch, cells))):
        return None
    return column.str.replace(",", "").str.extract(WITH_ERROR).astype(float)


def _text(cell: Any) -> str:
    return "" if cell is None else f"{cell:,}" if type(cell) is int else str(cell)
