"""Keeping a spreadsheet from running a cell of text as a formula, in a way that can be undone."""

import re

# Where a cell may begin: spreadsheets in many countries split at semicolons, whatever the quotes.
_CELL = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@])"""
_UNGUARDED = re.compile(_CELL + _FORMULA)
_GUARDED = re.compile(_CELL + "'" + _FORMULA)


def guard(text: str) -> str:
    """The text with an apostrophe before whatever could start a formula."""
    return _UNGUARDED.sub("'", text)


def unguard(text: str) -> str:
    return _GUARDED.sub("", text) if "'" in text else text
