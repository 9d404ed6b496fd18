"""Reading the history: which rows stand for one measurement, and what was done to them."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, CompoundSelect, Connection, Select, func, select, union

from archive.base.display import html_table
from archive.base.selection import Query
from archive.db.bulk import among
from archive.schema.curation import curated, curation, flagged, retired
from archive.schema.observations import duplicate, observation

Ids = Select[int] | CompoundSelect[int]


@dataclass(frozen=True, repr=False)
class Act:
    """One thing that a curator did.

    Attributes:
        id: Its number in the history.
        action: "correct", "flag", "unflag", "annotate", "withdraw" or "restore".
        details: A correction's changes, or the flag.
        selection: The conditions that chose its observations.
        author: Who did it.
        reason: Why; of an annotation, the note.
        made_at: When.
        observations: How many rows it touched, duplicates included.
        stored: False for a dry run, whose `id` means nothing.
    """

    id: int
    action: str
    details: dict[str, Any]
    selection: dict[str, Any]
    author: str
    reason: str
    made_at: datetime.datetime
    observations: int
    stored: bool = True

    @property
    def what(self) -> str:
        """Such as "flag trailed" or "correct shift_time_s=60"."""
        details = (
            value if key == "flag" else f"{key}={value}" for key, value in self.details.items()
        )
        return " ".join([self.action, *details])

    @property
    def conditions(self) -> str:
        """The selection on one line, as a spec would write it."""
        return Query.model_validate(self.selection).describe()

    def as_object(self) -> dict[str, Any]:
        """The object that the `frametie curate` commands print with `--json`."""
        fields = dict(vars(self))
        return fields if fields.pop("stored") else fields | {"id": None}

    def _sentence(self) -> str:
        lead = f"Act {self.id}" if self.stored else "Dry run, nothing stored"
        return f"{lead}: {self.what}, on {self.observations:,} row{'s' * (self.observations != 1)}"

    def __str__(self) -> str:
        return self._sentence() + ", duplicates included" * (self.observations > 1) + "."

    def __repr__(self) -> str:
        return f"<{self._sentence()}>"

    def _repr_html_(self) -> str:
        row = [f"{self.made_at:%Y-%m-%d %H:%M}", self.author, self.conditions, self.reason]
        return html_table(str(self), ["when", "author", "selection", "reason"], [row])


def ids_where(*conditions: ColumnElement[bool]) -> Select[int]:
    return select(observation.c.id).where(*conditions).correlate(None)


def with_twins(ids: Ids) -> Ids:
    """These rows, and every other copy of their measurements."""
    worse, better = duplicate.c.observation_id, duplicate.c.preferred_id
    given = select(ids.cte().c[0])
    return union(
        given, select(worse).where(better.in_(given)), select(better).where(worse.in_(given))
    )


def with_corrections(connection: Connection, ids: Iterable[int]) -> list[int]:
    """These rows, and those that have replaced them."""
    found, latest = set(), list(ids)
    while latest:
        found.update(latest)
        step = select(retired.c.replacement_id).where(
            among(retired.c.observation_id, latest), retired.c.why == "replaced"
        )
        latest = list(connection.scalars(step))
    return sorted(found)


def history(connection: Connection, selected: ColumnElement[bool] | None = None) -> list[Act]:
    """The acts that touched the selected rows or the rows that they replaced, oldest first."""
    if selected is None:
        return _acts(connection)
    lineage = ids_where(selected).cte(recursive=True)
    earlier = select(retired.c.observation_id).where(retired.c.replacement_id == lineage.c.id)
    touched = curated.c.observation_id.in_(select(lineage.union(earlier)))
    return _acts(connection, curation.c.id.in_(select(curated.c.curation_id).where(touched)))


def count_flags(connection: Connection) -> dict[str, int]:
    """Of the rows that no correction has replaced."""
    its_own = retired.c.observation_id == flagged.c.observation_id
    replaced = select(retired).where(its_own, retired.c.why == "replaced").exists()
    counts = select(flagged.c.flag, func.count()).where(~replaced)
    return dict(connection.execute(counts.group_by(flagged.c.flag).order_by(flagged.c.flag)).all())


def get_act(connection: Connection, curation_id: int) -> Act:
    return _acts(connection, curation.c.id == curation_id)[0]


def _acts(connection: Connection, *conditions: ColumnElement[bool]) -> list[Act]:
    rows = select(func.count()).where(curated.c.curation_id == curation.c.id).scalar_subquery()
    query = select(curation, rows.label("observations")).where(*conditions).order_by(curation.c.id)
    return [Act(**row) for row in connection.execute(query).mappings()]
