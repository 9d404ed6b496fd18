"""The errors that a user can mend. Anything else that is raised is a bug."""

from collections.abc import Sequence
from typing import NamedTuple

PROBLEMS_SHOWN = 20


class FrametieError(Exception):
    """A fault in the input or the set-up, with a message that is fit to show as it is.

    >>> try:
    ...     archive.run("absent")
    ... except frametie.FrametieError as error:
    ...     print(error)
    There is no run absent; `frametie runs list` shows those there are.
    """


class Problem(NamedTuple):
    """Why a record of a file cannot be read."""

    line: int
    cause: str
    text: str = ""
    lines: int = 1  # how many lines of the file the record spans

    def describe(self, file: str) -> str:
        quoted = f"\n    {self.text[:200]}" if self.text else ""
        return f"{file}, line {self.line}: {self.cause}{quoted}"


class BadFileError(FrametieError):
    """A file with bad lines, of which nothing was stored."""

    def __init__(self, file: str, problems: Sequence[Problem]) -> None:
        self.file = file
        self.problems = list(problems)
        message = [problem.describe(file) for problem in problems[:PROBLEMS_SHOWN]]
        if len(problems) > PROBLEMS_SHOWN:
            message.append(f"and {len(problems) - PROBLEMS_SHOWN:,} more bad lines")
        super().__init__("\n".join([*message, f"Nothing was loaded from {file}."]))


def name_some(names: Sequence[str], most: int = 12) -> str:
    """A list for a message, cut short if it is long."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
