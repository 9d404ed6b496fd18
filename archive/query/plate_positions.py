"""Which observations came from which plates and reductions, as SQL."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, false, or_, select

from archive.base.errors import FrametieError
from archive.db.bulk import among
from archive.schema.curation import retired
from archive.schema.observations import observation
from archive.schema.plates import exposure, plate, reduction, reduction_position

Condition = ColumnElement[bool]


def plates_named(connection: Connection, names: Sequence[str]) -> Condition:
    """On the table `plate`. Each name is an ARCHIVE or an ARCHIVE/NUMBER, and must exist."""
    known = connection.execute(select(plate.c.archive, plate.c.number)).all()
    archives = {archive for archive, _ in known}
    if unknown := sorted(set(names) - archives - {"/".join(row) for row in known}):
        what = "plate" if "/" in unknown[0] else "archive of plates"
        raise FrametieError(f"There is no {what} {unknown[0]!r}; see `frametie plates list`.")
    return among(plate.c.archive, names) | among(plate.c.archive + "/" + plate.c.number, names)


def reductions_called(connection: Connection, names: Sequence[str]) -> Condition:
    """On the table `reduction`. Each name is a version's number or its name, and must exist."""
    conditions = []
    for name in names:
        is_number = name.isascii() and name.isdigit() and len(name) < 10
        called = reduction.c.version == int(name) if is_number else reduction.c.name == name
        if not connection.scalar(select(select(reduction).where(called).exists())):
            raise FrametieError(f"No plate has a reduction {name!r}; see `frametie plates list`.")
        conditions.append(called)
    return or_(false(), *conditions)


def reduced_in(*conditions: Condition) -> Condition:
    """The observations of some plates or reductions, and the rows that corrected them."""
    first = (
        select(reduction_position.c.observation_id.label("id"))
        .select_from(reduction_position.join(reduction).join(exposure).join(plate))
        .where(*conditions)
        .cte(recursive=True)
    )
    later = select(retired.c.replacement_id).where(
        retired.c.observation_id == first.c.id, retired.c.why == "replaced"
    )
    return observation.c.id.in_(select(first.union(later)))
