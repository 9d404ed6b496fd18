"""The loop shared by the formats that give a record one line, or two."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from archive.base.errors import Problem
from archive.base.limits import LONGEST_LINE
from archive.base.record import Reading, Record, Skipped
from archive.base.text import UNDECODED, check_line, quotable

BLANK = Skipped("blank")
COMMENT = Skipped("comment")
HEADER = Skipped("header")
TITLE = Skipped("title")

# A title has a word or no digits at all, and too few digits to be a date and a place.
TITLE_LINES, TITLE_DIGITS = 50, 20
WORD = re.compile(rf"[^\W\d]{{3}}|{UNDECODED}{{3}}|^\D*$")

# From a line's number, its text, and its second line or "". It raises ValueError for a bad record.
Parser = Callable[[int, str, str], Record | Skipped | list[Record]]


def read_records(lines: Iterable[str], parse: Parser, *rules: Any) -> Reading:
    """`read_numbered` of all the lines of a file."""
    return read_numbered(enumerate(lines, 1), parse, *rules)


def read_numbered(
    numbered: Iterable[tuple[int, str]],
    parse: Parser,
    passed_over: Callable[[str], Skipped | None] = lambda line: None,
    is_second: Callable[[str], bool] = lambda line: False,
) -> Reading:
    """Account for every line as part of a record, part of a problem, or skipped.

    A line is held until the next one shows whether it has a second half. A second half with no
    line before it goes to `parse` as a first line, to be refused there. Lines above
    the first record are a title if they cannot be a damaged one, and if a record does follow.
    """
    held, held_number = "", 0
    titles: list[tuple[int, str]] = []
    for number, line in numbered:
        if len(line) <= LONGEST_LINE:  # the rest of a longer line is lost, and may not be blank
            line = line.rstrip()
        if not line:
            yield BLANK
        elif line[0] == "#":
            yield COMMENT
        elif skipped := passed_over(line):
            yield skipped
        elif not held_number and len(titles) < TITLE_LINES and may_be_title(line):
            titles.append((number, line))
        elif held and is_second(line) and not is_second(held):
            yield from _parsed(parse, held_number, held, line)
            held = ""
        else:
            if held:
                yield from _parsed(parse, held_number, held, "")
            held, held_number = line, number
    if held:
        yield from _parsed(parse, held_number, held, "")
    for number, line in titles:
        yield from [TITLE] if held_number else _parsed(parse, number, line, "")


def may_be_title(line: str) -> bool:
    is_plain = len(line) <= LONGEST_LINE and not line.startswith("version")  # of an unknown .rwo
    return is_plain and sum(map(str.isdigit, line)) < TITLE_DIGITS and bool(WORD.search(line))


def _parsed(
    parse: Parser, number: int, first: str, second: str
) -> Sequence[Record | Problem | Skipped]:
    """Where the lines hold several records, they are counted with the first."""
    try:
        check_line(first)
        if second:
            check_line(second)
        found = parse(number, first, second)
    except ValueError as cause:
        quoted = [quotable(line) for line in (first, second) if line]
        return [Problem(number, str(cause), "\n    ".join(quoted), len(quoted))]
    if isinstance(found, Record):
        found.lines = 2 if second else 1
        return [found]
    if isinstance(found, Skipped):
        return [found._replace(lines=2 if second else 1)]
    if not isinstance(found, list):  # a catalogue's star, which has no count of lines
        return [found]
    for place, record in enumerate(found):
        record.lines = 0 if place else 2 if second else 1
    return found
