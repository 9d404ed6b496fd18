"""What a curator can do to a selection of observations, each time with an author and a reason.

An act applies to the measurement, and so to every copy of it: otherwise the untouched twin of a
withdrawn or corrected row would take its place. Only the withdrawal of whole files is different.
"""

from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, exists, literal, select, union
from sqlalchemy.dialects.postgresql import insert

from archive.base.errors import FrametieError
from archive.base.selection import Query, label
from archive.curation.edits import Changes, replace_rows
from archive.db.bulk import analyse
from archive.db.sources import current_user, lock_for_writing
from archive.query.conditions import (
    Condition,
    any_row_condition,
    count,
    is_retired,
    query_condition,
)
from archive.query.history import Act, Ids, get_act, ids_where, with_twins
from archive.schema.curation import Action, Why, curated, curation, flagged, retired
from archive.schema.observations import duplicate, observation


class Curator:
    """Acts within the caller's transaction, which must be rolled back if one of them raises."""

    def __init__(self, connection: Connection, reason: str, author: str | None = None) -> None:
        self.connection = connection
        self.reason = reason.strip()
        self.author = (author or "").strip() or current_user()
        if not self.reason:
            raise FrametieError("The reason, or the note, is blank.")
        lock_for_writing(connection)

    def correct(self, query: Query, changes: Changes) -> Act:
        rows = _copies(self._latest(query) & ~is_retired(), ~_missed_a_correction())
        if changes.sets("time", "ra_deg", "dec_deg", "delay_us", "doppler_hz"):
            self._require_one(query)
        act = self._record("correct", query, rows, changes.given())
        ids = self.connection.scalars(_touched(act).order_by(curated.c.observation_id)).all()
        replace_rows(self.connection, act.id, ids, changes)
        analyse(self.connection, retired)
        return act

    def flag(self, query: Query, flag: str) -> Act:
        flag = _flag(flag)
        rows = _copies(self._latest(query), ~_has_flag(flag))
        act = self._record("flag", query, rows, {"flag": flag}, f"lacks the flag {flag}")
        new = _touched(act).add_columns(literal(flag), literal(act.id))
        self.connection.execute(insert(flagged).from_select(list(flagged.c), new))
        analyse(self.connection, flagged)
        return act

    def unflag(self, query: Query, flag: str) -> Act:
        flag = _flag(flag)
        rows = _copies(self._latest(query), _has_flag(flag))
        act = self._record("unflag", query, rows, {"flag": flag}, f"has the flag {flag}")
        theirs = flagged.c.observation_id.in_(_touched(act))
        self.connection.execute(delete(flagged).where(theirs, flagged.c.flag == flag))
        return act

    def annotate(self, query: Query) -> Act:
        """The reason is the note."""
        return self._record("annotate", query, _copies(self._latest(query)))

    def withdraw(self, query: Query) -> Act:
        """A selection of whole files withdraws only their copies; other files' copies stay."""
        selected = self._latest(query)
        why: Why = "file_withdrawn" if _is_whole_files(query) else "withdrawn"
        choose = ids_where if why == "file_withdrawn" else _copies
        act = self._record("withdraw", query, choose(selected, ~is_retired(why)))
        new = _touched(act).add_columns(literal(why), literal(act.id))
        columns = ["observation_id", "why", "curation_id"]
        self.connection.execute(insert(retired).from_select(columns, new))
        analyse(self.connection, retired)
        return act

    def restore(self, query: Query) -> Act:
        """Restoring a withdrawn file leaves out what had been withdrawn from it singly."""
        selected = self._latest(query)
        with_file = ids_where(selected, is_retired("file_withdrawn"))
        undone: dict[Why, Ids] = {"file_withdrawn": with_file}
        if not (_is_whole_files(query) and self.connection.scalar(select(with_file.exists()))):
            undone["withdrawn"] = _copies(selected, is_retired("withdrawn"))
        act = self._record("restore", query, union(*undone.values()), lack="is withdrawn")
        for why, ids in undone.items():
            theirs = retired.c.observation_id.in_(ids)
            self.connection.execute(delete(retired).where(theirs, retired.c.why == why))
        return act

    def _latest(self, query: Query) -> Condition:
        """The selected rows that no correction has replaced."""
        if not query.restricts():
            raise FrametieError(
                "No observations were selected: give --id, --source, --body or another condition."
            )
        if query.all:
            raise FrametieError("Leave out `all`: replaced rows are history, and cannot change.")
        return any_row_condition(self.connection, query) & ~is_retired("replaced")

    def _require_one(self, query: Query) -> None:
        if (n := count(self.connection, query_condition(self.connection, query))) > 1:
            raise FrametieError(
                f"That would give {n:,} observations the same time, place or echo. "
                "Select one with --id, or shift them."
            )

    def _record(
        self,
        action: Action,
        query: Query,
        rows: Ids,
        details: dict[str, Any] | None = None,
        lack: str = "",
    ) -> Act:
        """Add an act to the history. `lack` says what its rows must be, should there be none."""
        new = insert(curation).values(
            action=action,
            details=details or {},
            selection=query.given(),
            author=self.author,
            reason=self.reason,
        )
        curation_id = self.connection.execute(new.returning(curation.c.id)).scalar_one()
        touched = select(literal(curation_id), rows.subquery().c[0])
        self.connection.execute(insert(curated).from_select(list(curated.c), touched))
        analyse(self.connection, curated)
        if not (act := get_act(self.connection, curation_id)).observations:
            raise FrametieError(
                f"Nothing to {action}: the selection {query.describe()} holds no "
                + (f"observation that {lack}." if lack else "current observation.")
            )
        return act


def withdraw_own_rows(
    connection: Connection, selected: Condition, selection: dict[str, Any], reason: str
) -> None:
    """Withdraw some rows, if there are any, and not their copies in other files."""
    rows = ids_where(selected, ~is_retired("replaced", "file_withdrawn"))
    if not (ids := connection.scalars(rows).all()):
        return
    act = insert(curation).values(
        action="withdraw", details={}, selection=selection, author=current_user(), reason=reason
    )
    act_id = connection.execute(act.returning(curation.c.id)).scalar_one()
    touched = [{"curation_id": act_id, "observation_id": id} for id in ids]
    connection.execute(insert(curated), touched)
    connection.execute(insert(retired), [row | {"why": "file_withdrawn"} for row in touched])


def inherit_curation(connection: Connection, source_id: int) -> None:
    """Flag and withdraw a new file's rows as their twins are. Call it once those are matched."""
    if not connection.scalar(select(exists().select_from(curation))):
        return
    ours = ids_where(observation.c.source_id == source_id)
    worse, better = duplicate.c.observation_id, duplicate.c.preferred_id
    pair = union(
        select(worse.label("new"), better.label("twin")).where(worse.in_(ours)),
        select(better, worse).where(better.in_(ours)),
    ).subquery()

    def of_twins(table: Any, *columns: ColumnElement[Any]) -> Any:
        return select(*columns).join_from(pair, table, table.c.observation_id == pair.c.twin)

    marks = {
        flagged: of_twins(flagged, pair.c.new, flagged.c.flag, flagged.c.curation_id),
        retired: of_twins(retired, pair.c.new, retired.c.why, retired.c.curation_id).where(
            retired.c.why == "withdrawn"
        ),
    }
    for table, rows in marks.items():
        in_history = rows.with_only_columns(table.c.curation_id, pair.c.new)
        for into, new in ((curated, in_history), (table, rows)):
            columns = list(into.c)[: len(new.selected_columns)]
            connection.execute(insert(into).from_select(columns, new).on_conflict_do_nothing())


def _copies(selected: Condition, *conditions: Condition) -> Ids:
    """The latest version of each copy of the selected measurements, if it meets the conditions."""
    # Twice, since the later repeats of a line are linked only through the first ones.
    copies = observation.c.id.in_(with_twins(with_twins(ids_where(selected))))
    return ids_where(copies, ~is_retired("replaced"), *conditions)


def _missed_a_correction() -> Condition:
    """A copy loaded after its twin was corrected. Corrected now, it might outrank that twin."""
    own, twins = retired.alias(), retired.alias()
    corrected_too = exists().where(
        own.c.replacement_id == duplicate.c.observation_id, own.c.curation_id >= twins.c.curation_id
    )
    return exists().where(
        duplicate.c.observation_id == observation.c.id,
        duplicate.c.preferred_id == twins.c.replacement_id,
        ~corrected_too,
    )


def _touched(act: Act) -> Any:
    return select(curated.c.observation_id).where(curated.c.curation_id == act.id)


def _has_flag(flag: str) -> Condition:
    return exists().where(flagged.c.observation_id == observation.c.id, flagged.c.flag == flag)


def _is_whole_files(query: Query) -> bool:
    return query.conditions().given().keys() == {"sources"}


def _flag(text: str) -> str:
    try:
        return label(text)
    except ValueError as cause:
        raise FrametieError(f"The flag {cause}.") from None
