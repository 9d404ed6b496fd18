"""MkDocs's hook. It puts a generated reference in place of a line `<!-- generated: NAME -->`."""

import re
import sys
from importlib import import_module
from pathlib import Path

MARKER = re.compile(r"^<!-- generated: (\w+) -->$", re.MULTILINE)

sys.path.insert(0, str(Path(__file__).parents[1]))  # MkDocs loads this file by its path


def on_page_markdown(markdown: str, **_: object) -> str:
    return MARKER.sub(lambda found: import_module(f"manual.{found[1]}").markdown(), markdown)
