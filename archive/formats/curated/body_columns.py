"""Which columns say what body a row is of. Where there are several, they must agree."""

import re
from collections import defaultdict
from itertools import pairwise, permutations

from archive.base.designations import NUMBER, canonical
from archive.formats.curated.columns import Survey
from archive.formats.curated.mapping import body_name
from archive.formats.tables import MISSING
from archive.formats.vocabulary import doubts
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading

KEYS = ("body", "number", "name", "provisional")  # in the order in which they are trusted
SEXTRACTOR = re.compile(r"(ALPHA|X)(WIN)?_(J2000|IMAGE|WORLD)")  # whose NUMBER counts the sources
RUNNING_ROWS = 3  # fewer numbers in a row, with no names beside them, may well be bodies


def body_columns(survey: Survey) -> list[Heading]:
    """The columns that name the body, the most trusted first. There are none with only `--body`."""
    found = [
        heading
        for key in KEYS
        for heading in survey.candidates(key)
        if survey.is_named(heading) or not _is_doubtful(key, heading)
    ]
    if "body" in survey.mapping.columns:  # it has been named, or ruled out
        found = [heading for heading in found if survey.is_named(heading)]
    found = found or _doubtful_column(survey)
    for heading in found:
        survey.settle("body", heading, "body")
    for heading in (*survey.found["number"], *_serials(survey, found)):
        if heading in found and not _is_of_bodies(survey, heading, found):
            found.remove(heading)
    if not found and survey.mapping.body is None:
        raise survey.lacking("no column for the body; give --body, or --column body=NAME")
    if len(found) > 1:
        _require_one_number_each(survey, found)
    return found


def _serials(survey: Survey, found: list[Heading]) -> list[Heading]:
    """An "Object ID" that stands alone may count the objects, and name none."""
    alone = found if len(found) == 1 and not survey.mapping.body else []
    return [each for each in alone if each in survey.found["body"] and "serial" in each.quantities]


def _is_doubtful(key: str, heading: Heading) -> bool:
    """An "Obs. number" is the observation's, and an "Obs. name" the observer's."""
    is_the_observers = (
        key != "body" and "body" not in heading.quantities and heading.says("observed")
    )
    return is_the_observers or bool(doubts_of(heading, "body"))


def _doubtful_column(survey: Survey) -> list[Heading]:
    """With `--body`, an "Object type" is of no concern, but an "Object (guessed)" still is."""
    for key in KEYS if "body" not in survey.mapping.columns else ():
        for heading in survey.candidates(key):
            words = doubts_of(heading, "body")
            is_qualified = words and all(map(heading.is_bracketed, words))
            if is_qualified or (words and "body" in heading.quantities and not survey.mapping.body):
                return [heading]
    return []


def _is_of_bodies(survey: Survey, number: Heading, found: list[Heading]) -> bool:
    """Whether a bare "Number" is the minor planet's, and not the row's or the plate's."""
    cells = [row.cells[number.column].removesuffix(".0") for row in survey.sample]
    is_running = (
        len(cells) > 1
        and all(NUMBER.fullmatch(cell) and len(cell) < 12 for cell in cells)
        and all(int(b) == int(a) + 1 for a, b in pairwise(cells))
    )
    others = [heading for heading in found if heading != number and survey.values(heading)]
    if any(heading in survey.candidates("body") for heading in others):
        return not is_running and _is_one_to_one(survey, number, others[0])
    if is_running and survey.mapping.body:
        return False
    if not others and number.column == "NUMBER" and any(map(SEXTRACTOR.match, survey.headings)):
        return False
    is_named_beside = any("name" in heading.quantities for heading in others)  # which will tell
    if is_running and not is_named_beside and (others or len(cells) >= RUNNING_ROWS):
        raise survey.doubt(
            f"{number.column!r} runs {', '.join(cells[:3])}, and may only count the rows. If so, "
            f"say {doubts.ignoring(number.column)}{'' if others else ' and give --body'}. If these "
            f"are minor planets' numbers, say {doubts.naming('number', number.column)}"
        )
    return True


def _partners(survey: Survey, one: Heading, other: Heading) -> dict[str, dict[str, int]]:
    """For each designation in one column, those beside it in another, each with its first line."""
    partners: dict[str, dict[str, int]] = defaultdict(dict)
    for row in survey.sample:
        given = [designations([row.cells[each.column]], strict=False) for each in (one, other)]
        if all(given):
            partners[given[0][0]].setdefault(given[1][0], row.line)
    return partners


def _is_one_to_one(survey: Survey, one: Heading, other: Heading) -> bool:
    return all(len(beside) == 1 for beside in _partners(survey, other, one).values())


def _require_one_number_each(survey: Survey, found: list[Heading]) -> None:
    """A name that has a new number on every row has running numbers beside it."""
    for number, other in permutations(found, 2):
        rows = sum(row.cells[other.column] != "" for row in survey.sample)
        for name, beside in _partners(survey, other, number).items():
            numbers = [f"{n} on line {line}" for n, line in beside.items() if NUMBER.fullmatch(n)]
            if len(numbers) > max(1, rows / 10):
                raise survey.doubt(
                    f"number and name disagree: {name} is {numbers[0]}, and {numbers[1]}. If "
                    f"{number.column!r} only counts the rows, say {doubts.ignoring(number.column)}"
                )


def designations(cells: list[str], strict: bool = True) -> list[str]:
    """All that some cells call a body, each once: "(4) Vesta" is both "4" and "Vesta".

    The first cell with a value must be a designation, if `strict`.
    """
    found: list[str] = []
    for cell in (cell for cell in cells if cell.lower() not in MISSING):
        try:
            found.append(body_name(cell))
            if NUMBER.fullmatch(found[-1]) and (name := _name_after_number(cell)):
                found.append(canonical(name))
        except ValueError:
            if strict and not found:
                raise
    return list(dict.fromkeys(found))


def _name_after_number(cell: str) -> str:
    number, _, rest = cell.replace(")", ") ", cell.startswith("(")).partition(" ")
    return rest.partition("(")[0].strip() if number.strip("()").isdigit() else ""
