"""Whether the bodies that a file names are known, and have orbits."""

import difflib
import shlex
from collections.abc import Iterable

from sqlalchemy import Connection, select

from archive.base.designations import is_planet_or_moon, sort_key
from archive.base.errors import name_some
from archive.reference.agreement import plain_name
from archive.reference.bodies import resolve
from archive.reference.orbits import newest_orbits
from archive.schema.reference import designation

MOST_SHOWN = 12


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
            f"`frametie fetch --only orbits {fetch}`, or from a file with `frametie orbits add`. "
            "`frametie fit` needs none."
        )
    return warnings


def _unknown(connection: Connection, names: list[str]) -> list[str]:
    named = select(*designation.c["name", "body"]).where(designation.c.name.is_not(None))
    known = {plain_name(name): f"({body}) {name}" for name, body in connection.execute(named)}
    warnings = []
    for name in names:
        close = difflib.get_close_matches(plain_name(name), known, n=5)
        # Letters that are only swapped are the likeliest slip.
        close.sort(key=lambda each: sorted(each) != sorted(plain_name(name)))
        nearest = f" The nearest name is that of {known[close[0]]}." if close else ""
        warnings.append(f"The archive knows no body called {name!r}, and takes it as new.{nearest}")
    return warnings
