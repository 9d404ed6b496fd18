"""Which designations are the same body. A body goes by its number, once it has one."""

from collections.abc import Iterable, Sequence

from sqlalchemy import ARRAY, Connection, Text, bindparam, func, literal, select, update

from archive.base.designations import NUMBER, sort_key
from archive.base.errors import FrametieError
from archive.db.bulk import among, copy_rows
from archive.duplicates.matching import match_duplicates
from archive.schema.reference import designation


def resolve(connection: Connection, designations: Iterable[str]) -> dict[str, str]:
    """The body of each designation or name that the archive knows."""
    wanted = list(designations)
    names = {each.lower(): each for each in wanted if not each[0].isdigit()}
    matches = among(designation.c.designation, wanted)
    if names:  # no index serves this
        matches |= among(func.lower(designation.c.name, type_=Text), list(names))
    known = {}
    for row in connection.execute(select(designation).where(matches)):
        known[row.designation] = row.body
        if row.name and row.name.lower() in names:
            known.setdefault(names[row.name.lower()], row.body)
    return {each: known[each] for each in wanted if each in known}


def bodies_of(connection: Connection, designations: Sequence[str]) -> list[str]:
    """The body of each designation. A number stands for itself, known to the archive or not."""
    known = resolve(connection, designations)
    if unknown := [d for d in designations if d not in known and not NUMBER.fullmatch(d)]:
        raise FrametieError(f"The archive knows no body called {unknown[0]!r}.")
    return [known.get(each, each) for each in designations]


def designations_of(connection: Connection, designations: Sequence[str]) -> list[str]:
    """Every designation of these bodies."""
    same = among(designation.c.body, bodies_of(connection, designations))
    return list(connection.scalars(select(designation.c.designation).where(same)))


def names_of(connection: Connection, bodies: Iterable[str]) -> dict[str, str]:
    """The name of each of these bodies that has one, as in {"1": "Ceres"}.

    Where no list of orbits has given it, a name that came with observations is taken.
    """
    d = designation.c
    is_a_name = (d.designation != d.body) & d.designation.regexp_match("^[A-Z][a-z]+$")
    named = select(d.body, func.coalesce(d.name, d.designation)).where(
        among(d.body, list(bodies)), d.name.is_not(None) | is_a_name
    )
    return dict(connection.execute(named.order_by(d.name.nulls_first(), d.designation)).all())


def register(
    connection: Connection, groups: Iterable[tuple[str, ...]]
) -> dict[tuple[str, ...], str]:
    """Record that the designations within each group are one body. Call it in a writer's turn.

    A group that would make one body of two numbers is left out, and returned with the cause.
    """
    groups = list(groups)
    mentioned = {each for group in groups for each in group}
    known = resolve(connection, mentioned)
    joined: dict[str, str] = {}  # a body, and the one that it has turned out to be

    def body_of(each: str) -> str:
        body = known.get(each, each)
        while body in joined:
            body = joined[body]
        return body

    refused = {}
    for group in groups:
        best, *others = sorted({body_of(each) for each in group}, key=sort_key)
        if others and NUMBER.fullmatch(others[0]):
            refused[group] = (
                f"{' = '.join(group)} would make one body of ({best}) and ({others[0]})"
            )
        else:
            joined |= dict.fromkeys(others, best)

    column = designation.c.designation
    stored = set(connection.scalars(select(column).where(among(column, list(mentioned)))))
    new = [(each, body_of(each)) for each in sorted(mentioned - stored)]
    copy_rows(connection, designation, ["designation", "body"], new)
    if merged := [{"old": old, "new": body_of(old)} for old in joined.keys() & known.values()]:
        merge = update(designation).where(designation.c.body == bindparam("old"))
        connection.execute(merge.values(body=bindparam("new")), merged)
        match_duplicates(connection, [each["new"] for each in merged])
    return refused


def give_names(connection: Connection, names: dict[str, str]) -> None:
    """Name bodies, as in {"1": "Ceres"}. What was loaded under a name alone joins its body."""
    columns = (literal(list(each), ARRAY(Text)) for each in (names, names.values()))
    given = func.unnest(*columns).table_valued("body", "name").render_derived()
    named = update(designation).where(designation.c.designation == given.c.body)
    connection.execute(named.values(name=given.c.name))
    body_named = {name.lower(): body for body, name in names.items()}
    by_name_alone = select(designation.c.designation).where(
        among(func.lower(designation.c.designation, type_=Text), list(body_named)),
        designation.c.body == designation.c.designation,
    )
    if found := connection.scalars(by_name_alone).all():
        register(connection, [(body_named[name.lower()], name) for name in found])
