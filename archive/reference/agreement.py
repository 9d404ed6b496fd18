"""Whether the numbers and the names that a file gives its bodies agree."""

import unicodedata
from collections.abc import Iterable

from sqlalchemy import Connection, select

from archive.base.designations import NUMBER
from archive.db.bulk import among
from archive.reference.bodies import resolve
from archive.schema.reference import designation

ADVICE = "mend the row, or leave out the column that is not the body's with --ignore NAME"


def disagreements(
    connection: Connection, groups: Iterable[tuple[str, ...]], advice: str = ADVICE
) -> dict[tuple[str, ...], str]:
    """The groups of designations that cannot be one body, each with the cause.

    Nothing is registered: a running number must never become a body's alias.
    """
    groups = list(groups)
    known = resolve(connection, {each for group in groups for each in group})
    numbers = {each: known.get(each, each) for group in groups for each in group}
    numbers = {each: body for each, body in numbers.items() if NUMBER.fullmatch(body)}
    named = select(*designation.c["designation", "name"]).where(designation.c.name.is_not(None))
    its_own = among(designation.c.designation, list(set(numbers.values())))
    names: dict[str, str] = dict(connection.execute(named.where(its_own)).all())

    def described(each: str) -> str:
        body = numbers[each]
        if each == body:
            return f"({body}) is {names[body]}" if body in names else f"the number is {body}"
        return f"{each} is ({body})"

    causes = {}
    for group in groups:
        numbered = [each for each in group if each in numbers]
        strange = [each for each in group if each not in numbers and _is_latin_name(each)]
        if len({numbers[each] for each in numbered}) > 1:
            causes[group] = ", but ".join(map(described, numbered))
        elif numbered and (name := names.get(numbers[numbered[0]])):
            others = [each for each in strange if plain_name(each) != plain_name(name)]
            if others:
                causes[group] = f"({numbers[numbered[0]]}) is {name}, and not {others[0]}"
    return {group: f"number and name disagree: {why}; {advice}" for group, why in causes.items()}


def plain_name(name: str) -> str:
    """Without case, accents or punctuation."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name).casefold()))


def _is_latin_name(written: str) -> bool:
    """A name in another alphabet cannot be compared with the MPC's."""
    return not any(map(str.isdigit, written)) and plain_name(written).isascii()
