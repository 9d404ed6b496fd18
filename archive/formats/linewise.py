"""The loop shared by the formats that give a record one line, or two."""

from collections.abc import Callable, Iterable

from archive.errors import Problem
from archive.formats.record import Reading, Record, Skipped
from archive.formats.text import LONGEST_LINE, check_line, quotable

BLANK = Skipped("blank")
COMMENT = Skipped("comment")
HEADER = Skipped("header")
TITLE = Skipped("title")
RADAR = Skipped("unsupported radar")

# From a line's number, its text, and its second line or "". It raises ValueError for a bad record.
Parser = Callable[[int, str, str], Record]


def read_records(
    lines: Iterable[str],
    parse: Parser,
    passed_over: Callable[[str], Skipped | None] = lambda line: None,
    is_second: Callable[[str], bool] = lambda line: False,
) -> Reading:
    """Account for every line as part of a record, part of a problem, or skipped.

    A line is held until the next one shows whether it has a second half. A second half with no
    line before it goes to `parse` as a first line, to be refused there.
    """
    held, held_number = "", 0
    for number, line in enumerate(lines, 1):
        if len(line) <= LONGEST_LINE:  # the rest of a longer line is lost, and may not be blank
            line = line.rstrip()
        if not line:
            yield BLANK
        elif line[0] == "#":
            yield COMMENT
        elif skipped := passed_over(line):
            yield skipped
        elif held and is_second(line) and not is_second(held):
            yield _parsed(parse, held_number, held, line)
            held = ""
        else:
            if held:
                yield _parsed(parse, held_number, held, "")
            held, held_number = line, number
    if held:
        yield _parsed(parse, held_number, held, "")


def _parsed(parse: Parser, number: int, first: str, second: str) -> Record | Problem:
    try:
        check_line(first)
        if not second:
            return parse(number, first, "")
        check_line(second)
        record = parse(number, first, second)
    except ValueError as cause:
        quoted = [quotable(line) for line in (first, second) if line]
        return Problem(number, str(cause), "\n    ".join(quoted), len(quoted))
    record.lines = 2
    return record
