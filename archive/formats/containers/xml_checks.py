"""A pass over XML before a library is given it."""

from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from archive.base.errors import FrametieError
from archive.base.limits import DEEPEST_NESTING, TOO_DEEP

Visitor = Callable[[str, dict[str, str]], None]  # an element's name and attributes
PIECE_BYTES = 1 << 20  # expat parses an unfinished tag again with each piece, so they are large


def check_xml(content: IO[bytes], name: str, visit: Visitor | None = None) -> None:
    """Refuse entities and deep nesting, and show each element to `visit`."""
    depth = 0

    def declaration(*_: object) -> None:
        raise FrametieError(f"{name} declares XML entities or defaults, which are never expanded.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST_NESTING:
            raise FrametieError(f"{name} has XML that is {TOO_DEEP}.")
        if visit:
            visit(tag.rpartition(":")[2], attributes)

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = declaration
    parser.StartElementHandler, parser.EndElementHandler = start, end
    while piece := content.read(PIECE_BYTES):
        parser.Parse(piece, False)
    parser.Parse(b"", True)
