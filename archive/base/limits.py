"""How much input is too much. docs/reference/limits.md sets each limit beside real inputs."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from archive.base.errors import BadFileError, FrametieError, Problem

T = TypeVar("T")

MB = 1_000_000

LONGEST_LINE = 65_536  # characters, of a line or of a table's row
ENDLESS_LINE_BYTES = 16 * MB  # a file with such a line is refused whole, and at once
LONGEST_XML_RECORD_BYTES = 1 * MB  # of one observation in ADES
DEEPEST_NESTING = 64  # of XML elements, and of lists and tables in JSON and TOML
DEEPEST_SELECTION = 20  # as TOML or JSON, each level takes two of the above

LARGEST_UNPACKED_BYTES = 64_000 * MB
LARGEST_UNPACKED_RATIO = 200  # astrometry packs 3 to 30 times; gzip can reach 1000
ANY_RATIO_BYTES = 64 * MB
CELL_BYTES = 8  # what a cell counts as, where a file can hold many in no room

LARGEST_HELD_BYTES = 2_000 * MB  # of a file that is parsed in memory
LARGEST_SHEET_BYTES = 200 * MB
LARGEST_SETTINGS_BYTES = 8 * MB
LARGEST_UPLOAD_MB = 200

MOST_PROBLEMS = 100_000
MOST_PROBLEM_CHARACTERS = 100 * MB

TOO_DEEP = f"nested more than {DEEPEST_NESTING} deep"
UNSTORABLE = re.compile("[\0\ud800-\udfff]")  # PostgreSQL's text can hold neither


def check_unpacked(unpacked_bytes: int, packed_bytes: int, name: str) -> None:
    allowed = max(ANY_RATIO_BYTES, LARGEST_UNPACKED_RATIO * packed_bytes)
    if unpacked_bytes > LARGEST_UNPACKED_BYTES:
        raise FrametieError(
            f"{name} unpacks to more than {LARGEST_UNPACKED_BYTES // MB:,} MB. Split it."
        )
    if unpacked_bytes > allowed:
        raise FrametieError(
            f"{name} unpacks to more than {LARGEST_UNPACKED_RATIO} times its size. "
            "If it is sound, load it as plain text."
        )


def check_held(size_bytes: int, name: str, largest_bytes: int = LARGEST_HELD_BYTES) -> None:
    if size_bytes > largest_bytes:
        raise FrametieError(
            f"{name} is too large: a file of its kind is held in memory, and may have "
            f"{largest_bytes // MB:,} MB."
        )


def check_text(text: str, what: str) -> None:
    """Raise ValueError for text that the database cannot hold."""
    if found := UNSTORABLE.search(text):
        fault = "a NUL character" if found[0] == "\0" else "a byte that is not UTF-8"
        raise ValueError(f"{what} holds {fault}")


def check_value(value: Any, what: str, depth: int = 0) -> None:
    """Raise ValueError for JSON or TOML that cannot be stored. A fault is named by its key."""
    if depth > DEEPEST_NESTING:
        raise ValueError(f"{what} is {TOO_DEEP}")
    if isinstance(value, str):
        check_text(value, what)
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise ValueError(f"{what} is too large a number")
    elif isinstance(value, list | tuple):
        for item in value:
            check_value(item, what, depth + 1)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            check_text(str(key), "a key")
            check_value(item, repr(key), depth + 1)


def within_problems(reading: Iterable[T], name: str) -> Iterator[T]:
    """The reading, until it has had more bad lines than are kept."""
    problems: list[Problem] = []
    characters = 0
    for item in reading:
        if isinstance(item, Problem):
            problems.append(item)
            characters += len(item.text) + len(item.cause)
            if len(problems) > MOST_PROBLEMS or characters > MOST_PROBLEM_CHARACTERS:
                raise TooManyProblemsError(name, problems)
        yield item


class TooManyProblemsError(BadFileError):
    def __str__(self) -> str:
        return (
            f"{super().__str__()}\nReading stopped at line {self.problems[-1].line:,}: "
            "there are too many bad lines to keep."
        )
