"""The stored links, and the rows that they stand for now.

A link names the rows as they were when it was made. It is never rewritten: it is followed to their
corrections and better copies whenever it is used.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Connection, exists, insert, select, union

from archive.db.bulk import among
from archive.db.sources import current_user
from archive.formats.separations import END, PAIR, RMS
from archive.query.conditions import Condition
from archive.schema.curation import retired
from archive.schema.observations import duplicate, observation, separation
from archive.schema.reference import designation

End = Any  # a row of `ends_where`


class Pair(NamedTuple):
    first: End
    second: End
    rms_mas: float

    @property
    def fault(self) -> str | None:
        """Why the two are no longer a separation, after a correction or a new reduction."""
        if self.first.body == self.second.body:
            return "one body"
        if self.first.station != self.second.station:
            return "two stations"
        if (self.first.catalogue or "").lower() != (self.second.catalogue or "").lower():
            return "two catalogues"
        return None


class Link(NamedTuple):
    """A stored link. Each end is every row that has been its measurement, its own first."""

    firsts: list[int]
    seconds: list[int]
    rms_mas: float


def ends_where(connection: Connection, *conditions: Condition) -> dict[int, End]:
    o = observation.c
    columns = o["id", "kind", "station", "catalogue", "tt", "ra_deg", "dec_deg"]
    rows = select(*columns, designation.c.body).join_from(observation, designation)
    return {row.id: row for row in connection.execute(rows.where(*conditions))}


def stored_links(connection: Connection) -> list[Link]:
    """Oldest first."""
    s = separation.c
    stored = select(s.first_id, s.second_id, s.rms_mas).order_by(s.linked_at, s.second_id)
    rows = connection.execute(stored).all()
    same = _same_measurements(connection, [id for row in rows for id in row[:2]])
    return [Link(same[first], same[second], rms_mas) for first, second, rms_mas in rows]


def pairs_among(connection: Connection, links: list[Link], selected: Condition) -> list[Pair]:
    """The links with both ends among the selected rows. A separation stored twice counts once."""
    linked = [id for link in links for id in link.firsts + link.seconds]
    ends = ends_where(connection, selected, among(observation.c.id, linked))
    pairs, used = [], set[int]()
    for link in links:
        first, second = (next((ends[id] for id in ids if id in ends), None) for ids in link[:2])
        if first is None or second is None:
            continue
        # Two files may measure different bodies from the same mere end.
        taken = {first.id, second.id} if first.kind == "position" else {second.id}
        if used.isdisjoint(taken):
            used |= taken
            pairs.append(Pair(first, second, link.rms_mas))
    return pairs


def store_links(connection: Connection, links: Iterable[tuple[int, int, float]]) -> None:
    """Each is a first id, a second id and an error. Call it in a writer's turn."""
    rows = [dict(zip(("first_id", "second_id", "rms_mas"), link, strict=True)) for link in links]
    if rows:
        connection.execute(insert(separation).values(linked_by=current_user()), rows)


def link_ends(connection: Connection, source_id: int) -> None:
    """Link the ends that a source has just been given, by what their reader left in `spare`."""
    o = observation.c
    unlinked = select(o.id, o.spare).where(
        o.source_id == source_id,
        o.kind == "separation",
        ~exists().where(separation.c.first_id == o.id),
        ~exists().where(separation.c.second_id == o.id),
        ~exists().where(retired.c.replacement_id == o.id),
    )
    ends: dict[tuple[str, float], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for id, spare in connection.execute(unlinked.order_by(o.id)):
        pair, end, rms_mas = map((spare or {}).get, (PAIR, END, RMS))
        if end in (1, 2) and isinstance(rms_mas, int | float) and rms_mas > 0:
            ends[str(pair), rms_mas][end == 2].append(id)
    store_links(
        connection,
        (
            (first, second, rms_mas)
            for (_, rms_mas), (firsts, seconds) in ends.items()
            if len(firsts) == len(seconds)  # or else some were left out of an export
            for first, second in zip(firsts, seconds, strict=True)
        ),
    )


def _same_measurements(connection: Connection, ids: list[int]) -> dict[int, list[int]]:
    """For each row: itself, its corrections and its copies, and theirs in turn."""
    worse, better = duplicate.c.observation_id, duplicate.c.preferred_id
    old, new = retired.c.observation_id, retired.c.replacement_id
    neighbours: dict[int, list[int]] = {}
    fresh = set(ids)
    while fresh:
        neighbours |= {id: [] for id in fresh}
        steps = union(
            select(old, new).where(among(old, fresh), new.is_not(None)),
            select(worse, better).where(among(worse, fresh)),
            select(better, worse).where(among(better, fresh)),
        )
        found = sorted(map(tuple, connection.execute(steps)))
        for id, other in found:
            neighbours[id].append(other)
        fresh = {other for _, other in found} - neighbours.keys()

    same = {id: [id] for id in ids}
    for rows in same.values():
        for row in rows:  # which grows as it is walked
            rows += [other for other in neighbours[row] if other not in rows]
    return same
