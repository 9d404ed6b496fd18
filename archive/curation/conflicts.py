"""Two corrections of one row, each made without knowing of the other, must not add up."""

import logging

from sqlalchemy import Connection, func, select

from archive.base.errors import FrametieError
from archive.base.selection import Query
from archive.db.bulk import among
from archive.query.conditions import any_row_condition
from archive.query.history import Act, get_act, history, with_corrections
from archive.schema.curation import curation, retired


class OvertakenError(FrametieError):
    """Someone else has corrected the row in the meantime."""


def latest_act(connection: Connection) -> int:
    """Curators take turns, so the acts that anyone can see are all those up to this number."""
    return connection.scalar(select(func.max(curation.c.id))) or 0


def refuse_if_overtaken(
    connection: Connection, query: Query, author: str, as_of: int | None
) -> None:
    """Call it before a correction, with the lock for writing held.

    `as_of` is the latest act that the curator knew of. Without it, only an id can show that they
    are out of date: by naming a row that has been replaced.
    """
    if as_of is not None:
        acts = history(connection, any_row_condition(connection, query))
        if missed := [act for act in acts if act.action == "correct" and act.id > as_of]:
            raise OvertakenError(
                f"Nothing was corrected, because {_told(missed[-1])} after you had looked. "
                "See whether it still needs your correction."
            )
        return
    signed = connection.scalar(select(func.author(author)))
    replaced = select(retired).where(
        among(retired.c.observation_id, with_corrections(connection, query.ids)),
        retired.c.why == "replaced",
    )
    steps = connection.execute(replaced.order_by(retired.c.curation_id.desc())).all()
    acts = [get_act(connection, id) for id in dict.fromkeys(step.curation_id for step in steps)]
    if theirs := next((act for act in acts if act.author != signed), None):
        old = next(step.observation_id for step in steps if step.curation_id == theirs.id)
        raise OvertakenError(
            f"Nothing was corrected: observation {old} has been replaced, when {_told(theirs)}. "
            "If it still needs your correction, give its new id, "
            f"{with_corrections(connection, [old])[-1]}."
        )
    if acts:
        logging.getLogger("frametie").warning(
            f"This comes on top of your earlier correction: {_told(acts[0])}."
        )


def _told(act: Act) -> str:
    changes = act.what.removeprefix("correct ")
    return f"{act.author} corrected it in act {act.id} ({changes}; {act.reason})"
