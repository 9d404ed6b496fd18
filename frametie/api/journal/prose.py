"""Lists, counts and selections of observations, as a sentence has them."""

from collections.abc import Iterable, Iterator

from archive.base.selection import Selection
from solver.results.symbols import BodyNames, body_label

MOST_NAMED = 12
# The conditions that are a value or a list of alternatives. Each begins a phrase.
PHRASES = {
    "stations": "from station",
    "since": "made since",
    "until": "made up to",
    "kinds": "of the kind",
    "techniques": "of the technique",
    "catalogues": "measured against the catalogue",
    "consortia": "reduced by",
    "sources": "from the file",
    "plates": "from the plates",
    "reductions": "of the reduction",
    "ids": "with the id",
    "brightest_mag": "no brighter than magnitude",
    "faintest_mag": "no fainter than magnitude",
    "flags": "flagged as",
    "datasets": "in the dataset",
}


def listed(items: Iterable[str], between: str = ", ", last_word: str = "and") -> str:
    *first, last = list(items) or [""]
    final = f"{between}{last_word} " if between == "; " and len(first) > 1 else f" {last_word} "
    return f"{between.join(first)}{final}{last}" if first else last


def named(bodies: Iterable[str], names: BodyNames) -> str:
    return listed(body_label(body, names) for body in bodies)


def in_words(selection: Selection, names: BodyNames, within: str = "") -> str:
    """What follows "the observations", as "of (1) Ceres, from station 089".

    The groups of a union are numbered, and those of a union `within` the group "2." as 2.1 and 2.2.
    """
    phrases = list(_phrases(selection, names))
    if selection.any_of:
        numbered = "; ".join(
            f"[{within}{number}] those {in_words(part, names, f'{within}{number}.')}"
            for number, part in enumerate(selection.any_of, 1)
        )
        phrases.append(f"in any of these groups: {numbered}")
    words = ", ".join(phrases) or "of any kind"
    if not (excepted := [f"those {in_words(part, names)}" for part in selection.exclude]):
        return words
    if selection.any_of:
        return f"{words}; leaving out of every group {', and '.join(excepted)}"
    return f"{words} (except {', and '.join(excepted)})"


def _phrases(selection: Selection, names: BodyNames) -> Iterator[str]:
    """A condition that has no phrase is quoted as it stands in the spec."""
    given = selection.conditions().given()
    if bodies := given.pop("bodies", None):
        yield f"of {_alternatives([body_label(body, names) for body in bodies])}"
    if {"since", "until"} <= given.keys():
        yield f"made from {given.pop('since')} to {given.pop('until')}"
    for key, value in given.items():
        if key in PHRASES:
            values = value if isinstance(value, list) else [value]
            yield f"{PHRASES[key]} {_alternatives(list(map(str, values)))}"
        elif key == "converted":
            yield f"{'' if value else 'not '}carried to the ICRS when read"
        elif key not in ("any_of", "exclude"):
            yield f"with {Selection(**{key: value}).describe()[2:-2]}"


def _alternatives(items: list[str]) -> str:
    more = [f"{len(items) - MOST_NAMED:,} others"] * (len(items) > MOST_NAMED + 1)
    return listed([*items[:MOST_NAMED], *more] if more else items, last_word="or")
