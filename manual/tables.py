"""Markdown tables."""

import re
from collections.abc import Iterable, Sequence


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""
    lines = [" | ".join(map(_cell, row)) for row in rows]
    if not lines:
        return ""
    lines = [" | ".join(heading), " | ".join(["---"] * len(heading)), *lines]
    return "\n".join(f"| {line} |" for line in lines)


def _cell(text: str) -> str:
    """On one line, with a bar escaped unless it stands in code."""
    return re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", " ".join(text.split()))
