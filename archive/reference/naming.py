"""Whether the bodies that a file names are known, and whether its numbers and names agree."""

import difflib
import shlex
import unicodedata
from collections.abc import Iterable

from sqlalchemy import Connection, select

from archive.base.designations import NUMBER, is_planet_or_moon, sort_key
from archive.base.errors import name_some
from archive.db.bulk import among
from archive.reference.bodies import resolve
from archive.reference.orbits import newest_orbits
from archive.schema.reference import designation

MOST_SHOWN = 12


def disagreements(
    connection: Connection, groups: Iterable[tuple[str, ...]]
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
            others = [each for each in strange if _plain(each) != _plain(name)]
            if others:
                causes[group] = f"({numbers[numbered[0]]}) is {name}, and not {others[0]}"
    advice = "mend the row, or leave out the column that is not the body's with --ignore NAME"
    return {group: f"number and name disagree: {why}; {advice}" for group, why in causes.items()}


def body_warnings(connection: Connection, designations: Iterable[str]) -> list[str]:
    """Sentences about those of some bodies that are unknown, or that have no orbit."""
    wanted = list(designations)
    known = resolve(connection, wanted)
    bodies = {known.get(each, each) for each in wanted}
    bodies -= set(connection.scalars(select(newest_orbits(list(bodies)).c.body)))
    lacking = sorted((body for body in bodies if not is_planet_or_moon(body)), key=sort_key)
    names = [body for body in lacking if not any(map(str.isdigit, body))]
    warnings = _unknown(connection, names[:MOST_SHOWN]) if names else []
    if lacking:
        fetch = " ".join(map(shlex.quote, lacking)) if len(lacking) <= MOST_SHOWN else "BODY..."
        warnings.append(
            f"The archive has no orbit of {name_some(lacking)}, and a solve needs one. Get it with "
            f"`frametie fetch --only orbits {fetch}`, or from a file with `frametie orbits add`."
        )
    return warnings


def _unknown(connection: Connection, names: list[str]) -> list[str]:
    named = select(*designation.c["name", "body"]).where(designation.c.name.is_not(None))
    known = {_plain(name): f"({body}) {name}" for name, body in connection.execute(named)}
    warnings = []
    for name in names:
        close = difflib.get_close_matches(_plain(name), known, n=5)
        # Letters that are only swapped are the likeliest slip.
        close.sort(key=lambda each: sorted(each) != sorted(_plain(name)))
        nearest = f" The nearest name is that of {known[close[0]]}." if close else ""
        warnings.append(f"The archive knows no body called {name!r}, and takes it as new.{nearest}")
    return warnings


def _plain(name: str) -> str:
    """Without case, accents or punctuation."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name).casefold()))


def _is_latin_name(written: str) -> bool:
    """A name in another alphabet cannot be compared with the MPC's."""
    return not any(map(str.isdigit, written)) and _plain(written).isascii()
