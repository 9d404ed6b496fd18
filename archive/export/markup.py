"""The little XML that the exports write."""

import re
from xml.sax.saxutils import escape

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def element(name: str, text: str) -> str:
    """A character that XML 1.0 forbids is spelled out, as in `\\x07`."""
    allowed = NOT_IN_XML.sub(lambda found: repr(found[0])[1:-1], text)
    return f"<{name}>{escape(allowed)}</{name}>"
