"""Words in a selection that no observation has: a consortium, a flag or a catalogue.

Such a word selects nothing, and in `exclude` leaves nothing out. One that is close to a known word
is taken for a slip, and refused. Any other gets a warning, since a spec may name a flag that a
curator has yet to give.
"""

import difflib
import logging
import re
from collections.abc import Collection, Iterator
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, Connection, exists, func, select, union

from archive.base.errors import FrametieError, name_some
from archive.base.selection import Selection
from archive.formats.mpc.mpc_codes import CATALOGUES, catalogue_named
from archive.schema.catalogues import catalogue
from archive.schema.curation import curation
from archive.schema.observations import observation

CONSORTIA = ("NDAC", "FAST", "TDAC", "DR2", "DR3", "FPR")
LIKENESS = 0.7

log = logging.getLogger("frametie")
_checked: WeakKeyDictionary[Connection, set[Selection]] = WeakKeyDictionary()


def warn_of_spelling(connection: Connection, selection: Selection) -> None:
    """Once for each use of a connection, in which one selection may be made into SQL many times."""
    if (conditions := selection.conditions()) not in _checked.setdefault(connection, set()):
        for warning in check_spelling(connection, conditions):
            log.warning(warning)
        _checked[connection].add(conditions)


def check_spelling(connection: Connection, selection: Selection) -> list[str]:
    """Raise for a slip, and return the warnings. Saved datasets are not looked into."""
    warnings = []
    for part in _parts(selection):
        for name in part.consortia:
            is_given = observation.c.consortium == name.upper()
            if name.upper() not in CONSORTIA and not _any(connection, is_given):
                raise FrametieError(
                    f"There is no consortium {name!r}: choose from {', '.join(CONSORTIA)}."
                )
        if part.flags:
            ever_given = select(curation.c.details["flag"].astext).where(
                curation.c.action == "flag"
            )
            known = set(connection.scalars(ever_given))
            warnings += [unknown("flag", name, known) for name in part.flags if name not in known]
        for name in part.catalogues:
            if name.lower() not in map(str.lower, CATALOGUES.values()):
                warnings += _of_catalogue(connection, name)
    return list(dict.fromkeys(warnings))


def unknown(what: str, name: str, known: Collection[str]) -> str:
    """The warning for an unknown name. It raises if the name is a slip for a known one."""

    def pattern(word: str) -> str:  # night2 is no slip for night1
        return re.sub(r"\d", "0", word.lower())

    others = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), others, n=1, cutoff=LIKENESS)
    hint = f"; did you mean {others[close[0]]!r}?" if close else "."
    if close and (close[0] == name.lower() or pattern(close[0]) != pattern(name)):
        raise FrametieError(f"There is no {what} {name!r}{hint}")
    if known and not close:
        hint = f"; there are {name_some(sorted(known), 5)}."
    return f"There is no {what} {name!r}{hint}"


def _of_catalogue(connection: Connection, name: str) -> list[str]:
    loaded = set(connection.scalars(select(func.lower(catalogue.c.name))))
    is_given = func.lower(observation.c.catalogue) == name.lower()
    if name.lower() in loaded or _any(connection, is_given):
        return []
    if usual := catalogue_named(name):
        raise FrametieError(f"There is no catalogue {name!r}; did you mean {usual!r}?")
    given = select(observation.c.catalogue).where(observation.c.catalogue.is_not(None))
    known = connection.scalars(union(given, select(catalogue.c.name))).all()
    return [unknown("catalogue", name, known)]


def _any(connection: Connection, condition: ColumnElement[bool]) -> bool:
    return bool(connection.scalar(select(exists().where(condition))))


def _parts(selection: Selection) -> Iterator[Selection]:
    yield selection
    for part in (*selection.any_of, *selection.exclude):
        yield from _parts(part)
