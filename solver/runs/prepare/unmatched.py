"""What a spec names and the archive does not have, which a run must say.

Without Tycho's positions, a spec that lists them still solves, but to another result.
"""

from collections.abc import Iterator

from sqlalchemy import Connection, exists, select

from archive.base.errors import name_some
from archive.base.selection import Selection
from archive.query.conditions import Condition, any_row_condition, condition, is_retired
from archive.query.spelling import check_spelling, unknown
from archive.reference.bodies import bodies_of
from archive.schema.observations import observation
from archive.schema.published import published_result
from archive.schema.reference import designation
from solver.spec.definition import Spec

# The lists of a selection whose items each stand for some data that is expected.
LISTS = (
    *("consortia", "stations", "techniques", "kinds", "catalogues"),
    *("sources", "plates", "reductions", "datasets"),
)


def unmatched(connection: Connection, spec: Spec) -> list[str]:
    """Warnings. A name that is a slip for a known one raises."""
    keys = connection.scalars(select(published_result.c.key)).all()
    parts = Selection(any_of=(spec.dataset.conditions(), *spec.subsets()))
    fitted = any_row_condition(connection, spec.dataset) & ~is_retired()
    return [
        *(unknown("published result", key, keys) for key in spec.compare_with if key not in keys),
        *check_spelling(connection, parts),
        *_empty_parts(connection, spec.dataset, fitted & observation.c.caveat.is_(None)),
    ]


def _empty_parts(connection: Connection, part: Selection, rows: Condition) -> Iterator[str]:
    """`rows` are those that the part gives to the dataset."""

    def has_any(narrower: Selection) -> bool:
        return bool(
            connection.scalar(select(exists().where(rows, condition(connection, narrower))))
        )

    for key in LISTS:
        items = getattr(part, key)
        lacking = [
            str(each) for each in items if items[1:] and not has_any(Selection(**{key: each}))
        ]
        if lacking:
            yield f"Nothing is selected by the dataset's {key} {name_some(lacking)}."
    if part.bodies[1:] and (lacking := _unobserved(connection, part, rows)):
        yield f"Nothing is selected by the dataset's bodies {name_some(lacking)}."
    for each in part.any_of:
        if has_any(each):
            yield from _empty_parts(connection, each, rows & condition(connection, each))
        else:
            yield f"Nothing is selected by the dataset's part {each.describe()}."


def _unobserved(connection: Connection, part: Selection, rows: Condition) -> list[str]:
    bodies = bodies_of(connection, part.bodies)
    theirs = select(designation.c.body).join_from(observation, designation).where(rows).distinct()
    observed = set(connection.scalars(theirs))
    return [body for body in bodies if body not in observed]
