"""Recognising one measurement that the archive holds more than once.

A body's duplicates are always worked out afresh from all its observations, and by their content,
so the order in which files were loaded leaves no trace. The reductions of one exposure are copies
too: see `archive.duplicates.exposures`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ARRAY,
    Connection,
    Integer,
    Row,
    Text,
    case,
    delete,
    exists,
    func,
    literal,
    or_,
    select,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by

from archive.base.units import DAY_S, LIGHT_KM_S
from archive.db.bulk import among, analyse, copy_arrays, fetch_arrays
from archive.duplicates.exposures import plate_copies
from archive.duplicates.proximity import Columns, close_pairs, take
from archive.schema.curation import retired
from archive.schema.observations import duplicate, observation
from archive.schema.reference import designation
from archive.schema.sources import source

Stored = Row[*tuple[Any, ...]]

BATCH_ROWS = 200_000  # it bounds the memory, and keeps a body's index under 2**18

# A line's later copies point only to its first two, so that links grow in step with lines, and
# withdrawing either of those still leaves one to be fitted.
COPIES_LINKED = 2

CONTENT = [c for c in observation.c if c.name not in ("id", "source_id", "line", "designation")]
PLAIN_CONTENT = [column for column in CONTENT if column.name != "spare"]


def match_duplicates(connection: Connection, designations: Iterable[str]) -> None:
    """Bring the table `duplicate` up to date for these bodies. Call it in a writer's turn."""
    for body_index in _batches(connection, designations):
        of_plates = plate_copies(connection, list(body_index))
        rows = _outline(connection, body_index)
        rows = take(rows, ~np.isin(rows["id"], of_plates.ids))
        corrected = _latest_corrections(connection, rows["id"])
        current = take(rows, ~np.isin(rows["id"], list(corrected)))
        repeats = _repeats(connection, current)
        first_copy = {id: first for first, copies in repeats.items() for id in copies[1:]}
        stands_for = first_copy | {old: first_copy.get(new, new) for old, new in corrected.items()}
        pairs = close_pairs(take(rows, ~np.isin(rows["id"], list(first_copy))))
        twins = _measurements(connection, pairs, stands_for)
        alone = [[id] for id in repeats.keys() - {id for ids in twins for id in ids}]
        links = chain(_links(twins + alone, repeats), of_plates.links)
        _replace(connection, {*current["id"].tolist(), *of_plates.current}, links)


def may_have_duplicates(
    connection: Connection, source_id: int, designations: Iterable[str]
) -> list[str]:
    """Of the bodies that a source has just added to, those for which matching could find any.

    A body has none if all its observations are that source's, under one designation and at
    different times. Seeing that takes a fraction of the time that matching does.
    """
    o = observation.c
    is_alone = func.bool_and(o.source_id == source_id) & (
        func.nullif(func.count(), 0) == func.count(o.tt.distinct())
    )
    alone = select(is_alone).where(o.designation == designation.c.designation).scalar_subquery()
    bodies = select(designation.c.body).where(among(designation.c.designation, designations))
    rows = select(designation.c.body, alone).where(designation.c.body.in_(bodies))
    found = defaultdict(list)
    for body, verdict in connection.execute(rows):
        found[body].append(verdict)
    return [body for body, each in found.items() if each.count(True) > 1 or False in each]


def count_duplicates(connection: Connection, source_id: int) -> int:
    """How many of a source's observations repeat an earlier line, or are in another source."""
    worse, better = observation.alias(), observation.alias()
    pairs = duplicate.join(worse, worse.c.id == duplicate.c.observation_id).join(
        better, better.c.id == duplicate.c.preferred_id
    )
    ours = case((worse.c.source_id == source_id, worse.c.id), else_=better.c.id)
    counted = select(func.count(ours.distinct())).select_from(pairs)
    involved = or_(worse.c.source_id == source_id, better.c.source_id == source_id)
    is_replaced = exists().where(retired.c.observation_id == ours, retired.c.why == "replaced")
    return connection.execute(counted.where(involved, ~is_replaced)).scalar_one()


def _batches(connection: Connection, designations: Iterable[str]) -> Iterator[dict[str, int]]:
    """Whole bodies at a time: their designations, each with its body's index in the batch."""
    bodies = select(designation.c.body).where(among(designation.c.designation, designations))
    its_own = observation.c.designation == designation.c.designation
    size = select(func.count()).where(its_own).scalar_subquery()
    sizes = select(designation.c.body, designation.c.designation, size)
    batch: dict[str, int] = {}
    index: dict[str, int] = {}
    rows = 0
    for body, name, count in connection.execute(
        sizes.where(designation.c.body.in_(bodies)).order_by(designation.c.body)
    ).all():
        if body not in index and rows >= BATCH_ROWS:
            yield batch
            batch, index, rows = {}, {}, 0
        if count:
            batch[name] = index.setdefault(body, len(index))
            rows += count
    if batch:
        yield batch


def _outline(connection: Connection, body_index: dict[str, int]) -> Columns:
    """Who, when and where, for the real observations of some bodies, by body and time."""
    column = observation.c
    arrays = (
        literal(list(body_index), ARRAY(Text)),
        literal(list(body_index.values()), ARRAY(Integer)),
    )
    given = func.unnest(*arrays).table_valued("designation", "body").render_derived()
    query = select(
        given.c.body.cast(Integer).label("body"),
        *column["id", "source_id", "tt"],
        *(func.coalesce(column[name], 0.0).label(name) for name in ("ra_deg", "dec_deg")),
        _echo("").label("echo"),
        _echo("rms_").label("rms_echo"),
        *column["prec_time_s", "prec_ra_mas", "prec_dec_mas"],
        (column.technique == "tycho").label("is_tycho"),
    ).join_from(given, observation, given.c.designation == column.designation)
    rows = fetch_arrays(connection, query)
    apart = select(source.c.id).where(source.c.simulated | source.c.bundled)
    rows = take(rows, ~np.isin(rows["source_id"], connection.scalars(apart).all()))
    return take(rows, np.lexsort((rows["ra_deg"], rows["source_id"], rows["tt"], rows["body"])))


def _echo(prefix: str) -> Any:
    """A delay in µs or a range rate in km/d, or else its error; 0 for other kinds."""
    o = observation.c
    from_hz = o[f"{prefix}doppler_hz"] * (-LIGHT_KM_S * DAY_S / 2e6) / o.frequency_mhz
    return func.coalesce(o[f"{prefix}delay_us"], o[f"{prefix}range_rate_km_d"], from_hz, 0.0)


def _latest_corrections(connection: Connection, ids: NDArray[np.int64]) -> dict[int, int]:
    """The current row for each of these that a curator has replaced."""
    replaced = select(retired.c.observation_id, retired.c.replacement_id)
    replaced = replaced.where(retired.c.why == "replaced")
    if not connection.scalar(select(replaced.exists())):
        return {}

    def next_rows(old: Iterable[int]) -> dict[int, int]:
        return dict(connection.execute(replaced.where(among(retired.c.observation_id, old))).all())

    latest = next_rows(ids.tolist())
    while later := next_rows(latest.values()):
        latest = {old: later.get(new, new) for old, new in latest.items()}
    return latest


def _repeats(connection: Connection, rows: Columns) -> dict[int, list[int]]:
    """The observations that one source gives several times, alike in every field, by the first."""
    keys = ("body", "tt", "source_id", "ra_deg")
    tied = np.flatnonzero(np.all([rows[key][1:] == rows[key][:-1] for key in keys], axis=0))
    if not tied.size:
        return {}
    column = observation.c
    groups = (
        select(func.array_agg(aggregate_order_by(column.id, column.line, column.id)))
        .join_from(observation, designation)
        .where(among(column.id, rows["id"][np.union1d(tied, tied + 1)].tolist()))
        .group_by(column.source_id, designation.c.body, *CONTENT)
        .having(func.count() > 1)
    )
    return {ids[0]: list(ids) for ids in connection.scalars(groups)}


def _measurements(
    connection: Connection, close: dict[tuple[int, int], float], stands_for: dict[int, int]
) -> list[list[int]]:
    """The ids of each measurement that is in several sources, best first.

    The nearest pairs are joined first, and every two members must be a pair. So a measurement has
    one row at most from each source, and a coarse copy cannot tie two fine observations together.
    A corrected row is also the twin of whatever its original was.
    """
    if not close:
        return []
    ids = {id for pair in close for id in pair}
    ids |= {stands_for[id] for id in ids if id in stands_for}
    query = select(*observation.c["id", "line"], source.c.sha256, retired.c.curation_id)
    query = query.add_columns(*PLAIN_CONTENT).join_from(observation, source)
    query = query.outerjoin(retired, retired.c.replacement_id == observation.c.id)
    rank, series = {}, {}
    for row in connection.execute(query.where(among(observation.c.id, ids))):
        rank[row.id], series[row.id] = _rank(row), (row.station, row.kind, row.consortium)

    pairs: dict[tuple[int, int], float] = {}
    for (a, b), distance in close.items():
        if _one_series(series[a], series[b]):
            a, b = sorted((stands_for.get(a, a), stands_for.get(b, b)), key=rank.__getitem__)
            pairs[a, b] = min(distance, pairs.get((a, b), distance))

    def agree(a: int, b: int) -> bool:
        return (a, b) in pairs or (b, a) in pairs

    def nearest_first(pair: tuple[int, int]) -> tuple[Any, ...]:
        return pairs[pair], rank[pair[0]], rank[pair[1]]

    members = {id: [id] for id in rank}
    for a, b in sorted(pairs, key=nearest_first):
        joined = members[a] + members[b]
        if members[a] is not members[b] and all(agree(*two) for two in combinations(joined, 2)):
            members.update(dict.fromkeys(joined, joined))
    return [
        sorted(ids, key=rank.__getitem__) for id, ids in members.items() if ids[1:] and id == ids[0]
    ]


def _one_series(a: tuple[str, str, str | None], b: tuple[str, str, str | None]) -> bool:
    """The same station and kind. Two consortia's reductions of one transit are not copies."""
    return a[:2] == b[:2] and (a[2] == b[2] or None in (a[2], b[2]))


def _rank(row: Stored) -> tuple[Any, ...]:
    """The lowest is preferred. The last items only settle ties, the same way in any archive."""
    return (
        -(row.curation_id or 0),  # the latest correction, if any
        row.caveat != "ambiguous",  # a doubt of the measurement itself, which a copy leaves out
        row.caveat is not None,
        round(max(row.prec_ra_mas or 0, row.prec_dec_mas or 0), 3),
        row.rms_ra_mas is None and row.rms_scan_mas is None,
        round(row.prec_time_s or 0, 6),
        tuple(row).count(None),
        row.sha256,
        row.line,
    )


def _links(
    measurements: Iterable[list[int]], repeats: dict[int, list[int]]
) -> Iterator[tuple[int, int]]:
    """Each observation with each of the better ones of its measurement."""
    for ids in measurements:
        better: list[int] = []
        for first in ids:
            for position, id in enumerate(repeats.get(first, [first])):
                yield from ((id, preferred) for preferred in better)
                if position < COPIES_LINKED:
                    better.append(id)


def _replace(connection: Connection, ours: set[int], found: Iterable[tuple[int, int]]) -> None:
    """Store what was found for these observations, writing only what has changed."""
    links = {link for link in found if link[0] in ours}
    stored = set()
    if connection.scalar(select(select(duplicate).exists())):
        theirs = select(duplicate).where(among(duplicate.c.observation_id, ours))
        stored = {(worse, better) for worse, better in connection.execute(theirs)}
    if stale := {worse for worse, _ in stored - links}:
        connection.execute(delete(duplicate).where(among(duplicate.c.observation_id, stale)))
    if new := [link for link in links if link not in stored or link[0] in stale]:
        worse, better = np.array(sorted(new)).T
        copy_arrays(connection, duplicate, {"observation_id": worse, "preferred_id": better})
        analyse(connection, duplicate)
