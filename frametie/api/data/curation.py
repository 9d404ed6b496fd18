"""Correcting, flagging and withdrawing observations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, get_args

from archive.base.display import html_table
from archive.base.record import Scale, Technique
from archive.curation.conflicts import OvertakenError, latest_act, refuse_if_overtaken
from archive.curation.curator import Curator
from archive.curation.edits import Changes
from archive.db.sources import source_lines
from archive.query.conditions import any_row_condition, count, query_condition
from archive.query.history import Act, count_flags, history
from archive.query.overview import first_rows
from frametie.api.data.selections import Query, query_of
from frametie.api.part import Part

if TYPE_CHECKING:
    from sqlalchemy import Connection

__all__ = ["CHOICES", "Act", "Curation", "OvertakenError", "Review"]

# The keys of a correction that take one of a few words.
CHOICES = {"technique": get_args(Technique), "time_scale": get_args(Scale)}


@dataclass(frozen=True, repr=False)
class Review:
    """A selection as a curator sees it before acting.

    Attributes:
        current: How many of its observations are in use.
        rows: Its first rows, with the replaced, the withdrawn and the duplicates among them. Each
            has its `flags`, its `source` and `line`, and in `retired` why it is out of use.
        written: If they all come from one line of a text file, that line.
        as_of: The number of the archive's latest act at this time, to give to `correct`.
    """

    current: int
    rows: list[dict[str, Any]]
    written: str | None
    as_of: int

    def __repr__(self) -> str:
        return f"<Review: {self.current:,} current, {len(self.rows):,} shown>"

    def _repr_html_(self) -> str:
        heading = list(self.rows[0]) if self.rows else []
        rows = (list(row.values()) for row in self.rows)
        notes = filter(None, [self.written])
        return html_table(f"Current observations: {self.current:,}", heading, rows, notes)


class Curation(Part):
    """Correcting, flagging and withdrawing observations, each time with an author and a reason.

    Nothing is overwritten, and stored runs are not affected. An act applies to every copy of a
    measurement, so that an untouched duplicate cannot take its place. Each method takes the
    keywords of a selection, which must have at least one condition. `author` is by default
    FRAMETIE_USER, or your login. With `dry_run`, the act is returned but nothing is stored.
    """

    def correct(
        self,
        changes: Mapping[str, Any],
        *,
        reason: str,
        author: str | None = None,
        as_of: int | None = None,
        dry_run: bool = False,
        **selection: Any,
    ) -> Act:
        """Replace observations by corrected ones. The old rows are kept.

        For any selection, `changes` may give `body`, `station`, `catalogue`, `technique`,
        `time_scale`, `mag`, `shift_time_s`, `shift_ra_arcsec`, `shift_dec_arcsec` and
        `negate_dec`. For one observation it may also give `time`, `ra_deg` and `dec_deg`.

        Two curators' shifts must not add up unnoticed. So the id of a row that someone else has
        replaced is refused. With `as_of`, from `review`, so is any selection that has been
        corrected since that review.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> print(archive.curate.correct({"shift_time_s": -3600}, reason="Summer time", **juno))
        Act 1: correct shift_time_s=-3600.0, on ... rows, duplicates included.
        """
        wanted = Changes.from_mapping(changes, "the correction")

        def correct(curator: Curator, query: Query) -> Act:
            refuse_if_overtaken(curator.connection, query, curator.author, as_of)
            return curator.correct(query, wanted)

        return self._act(correct, [], selection, reason, author, dry_run)

    def flag(
        self,
        flag: str,
        *,
        reason: str,
        author: str | None = None,
        dry_run: bool = False,
        **selection: Any,
    ) -> Act:
        """Mark observations with a word, by which selections can include, exclude or weight them.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> archive.curate.flag("trailed", reason="Poor guiding", **juno)
        <Act 1: flag trailed, on ... rows>
        """
        return self._act(Curator.flag, [flag], selection, reason, author, dry_run)

    def unflag(
        self,
        flag: str,
        *,
        reason: str,
        author: str | None = None,
        dry_run: bool = False,
        **selection: Any,
    ) -> Act:
        """Take a flag off observations.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> _ = archive.curate.flag("trailed", reason="Poor guiding", **juno)
        >>> archive.curate.unflag("trailed", reason="Remeasured", **juno).what
        'unflag trailed'
        """
        return self._act(Curator.unflag, [flag], selection, reason, author, dry_run)

    def annotate(
        self, note: str, *, author: str | None = None, dry_run: bool = False, **selection: Any
    ) -> Act:
        """Add a note to the history of observations, and change nothing else.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> archive.curate.annotate("Thin cloud", **juno).reason
        'Thin cloud'
        """
        return self._act(Curator.annotate, [], selection, note, author, dry_run)

    def withdraw(
        self, *, reason: str, author: str | None = None, dry_run: bool = False, **selection: Any
    ) -> Act:
        """Leave observations, and their duplicates, out of queries and solves.

        With `sources` as the only condition, whole files are withdrawn, and other files' copies of
        the same measurements take their place.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> archive.curate.withdraw(reason="A star, not Juno", dry_run=True, **juno)
        <Dry run, nothing stored: withdraw, on ... rows>
        """
        return self._act(Curator.withdraw, [], selection, reason, author, dry_run)

    def restore(
        self, *, reason: str, author: str | None = None, dry_run: bool = False, **selection: Any
    ) -> Act:
        """Bring withdrawn observations back.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> _ = archive.curate.withdraw(reason="A star, not Juno", **juno)
        >>> archive.curate.restore(reason="It moved", **juno)
        <Act 2: restore, on ... rows>
        """
        return self._act(Curator.restore, [], selection, reason, author, dry_run)

    def flags(self) -> dict[str, int]:
        """The flags that observations have, each with its number of rows.

        >>> ids = archive.observations(simulated="only")["id"][:2]
        >>> _ = archive.curate.flag("trailed", reason="Guiding", ids=ids, simulated="only")
        >>> archive.curate.flags()
        {'trailed': 2}
        """
        with self._transaction() as connection:
            return count_flags(connection)

    def history(self, **selection: Any) -> list[Act]:
        """What was done to a selection, or to the whole archive, oldest first.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> _ = archive.curate.annotate("Thin cloud", author="Ann", **juno)
        >>> [(act.author, act.reason) for act in archive.curate.history()]
        [('Ann', 'Thin cloud')]
        """
        query = query_of(selection)
        with self._transaction() as connection:
            selected = any_row_condition(connection, query) if query.given() else None
            return history(connection, selected)

    def review(self, limit: int = 200, **selection: Any) -> Review:
        """Look at up to `limit` rows of a selection before acting on it, in use or not.

        >>> juno = {"bodies": ["Juno"], "stations": ["089"], "simulated": "only"}
        >>> _ = archive.curate.withdraw(reason="A star, not Juno", **juno)
        >>> review = archive.curate.review(2, **juno)
        >>> review.current, [row["retired"] for row in review.rows]
        (0, ['withdrawn', 'withdrawn'])
        """
        query = query_of(selection)
        with self._transaction() as connection:
            as_of = latest_act(connection)  # first, so that the rows are no older
            rows = first_rows(connection, query.replace(all=True), max(limit, 0))
            current = count(connection, query_condition(connection, query))
            return Review(current, rows, _written(connection, rows), as_of)

    def _act(
        self,
        action: Callable[..., Act],
        details: list[Any],
        selection: dict[str, Any],
        reason: str,
        author: str | None,
        dry_run: bool,
    ) -> Act:
        query = query_of(selection)
        with self._transaction() as connection:
            act = action(Curator(connection, reason, author), query, *details)
            if dry_run:
                connection.rollback()
        return replace(act, stored=False) if dry_run else act


def _written(connection: Connection, rows: list[dict[str, Any]]) -> str | None:
    places = {(row["source_id"], row["line"]) for row in rows}
    lines = source_lines(connection, *places.pop()) if len(places) == 1 else []
    return lines[0] if lines else None
