"""A new reading of a source, compared line by line with its stored observations.

A line is compared as it was last read, and never as a curator has corrected it.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import datetime
from itertools import zip_longest
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, exists, select

from archive.base.errors import Problem
from archive.base.record import Reading, Record, Skipped
from archive.base.timescales import to_tt
from archive.base.units import MAS_PER_DEG
from archive.reference.agreement import disagreements
from archive.reference.bodies import resolve
from archive.schema.curation import curated, curation, retired
from archive.schema.observations import observation
from archive.schema.reference import designation

REREAD = "reread"  # in the details of an act that superseded a source: the options it was read with
REFUSED = "now refused"
CHUNK_ITEMS = 20_000
TOLERANCE_S, TOLERANCE_MAS = 1e-4, 1e-3  # far below any measurement, and above any rounding
# What else can change a solve, and its name in a report.
COMPARED = {
    "station": "station", "kind": "kind", "caveat": "caveat", "technique": "technique",
    "bending": "light bending", "catalogue": "catalogue", "scan_angle_deg": "scan angle",
    "rms_ra_mas": "errors", "rms_dec_mas": "errors", "rms_scan_mas": "errors",
}  # fmt: skip

Stored = Any  # a row of `_as_last_read`


class Difference(NamedTuple):
    stored: Stored
    record: Record | None  # none if its line is now refused
    changes: dict[str, str]  # by what has changed, such as "time": how


class _Read(NamedTuple):
    record: Record
    tt: datetime
    body: str


def differences(connection: Connection, source_id: int, reading: Reading) -> Iterator[Difference]:
    """The stored observations that a reading changes or refuses, in order of line."""
    with connection.execute(_as_last_read(source_id).execution_options(yield_per=5000)) as rows:
        row = rows.fetchone()
        for last_line, items in _chunks(reading):
            stored = defaultdict(list)
            while row is not None and row.line <= last_line:
                stored[row.line].append(row)
                row = rows.fetchone()
            read, causes = _by_line(connection, items)
            for line, of_line in stored.items():
                for old, new in _paired(of_line, read.get(line, [])):
                    refusal = {REFUSED: causes.get(line, "it is no longer an observation")}
                    changes = _changes(old, new) if new else {} if old.is_withdrawn else refusal
                    if changes and not (old.is_corrected and old.was_left):
                        yield Difference(old, new.record if new else None, changes)


def _as_last_read(source_id: int) -> Select[*tuple[Any, ...]]:
    o, is_rereading = observation.c, curation.c.details.has_key(REREAD)
    by_act = (retired.c.curation_id == curation.c.id) & (retired.c.why == "replaced")
    is_retired = retired.c.observation_id == o.id
    return (
        select(
            *o["id", "line", "designation", "obs_time", "tt", "ra_deg", "dec_deg", *COMPARED],
            designation.c.body,
            exists().where(is_retired, retired.c.why == "replaced").label("is_corrected"),
            exists().where(is_retired, retired.c.why != "replaced").label("is_withdrawn"),
            exists()
            .where(curated.c.observation_id == o.id, curated.c.curation_id == curation.c.id)
            .where(is_rereading)
            .label("was_left"),
        )
        .join_from(observation, designation)
        .where(
            o.source_id == source_id,
            ~exists().where(is_retired, by_act, is_rereading),
            ~exists().where(retired.c.replacement_id == o.id, by_act, ~is_rereading),
        )
        .order_by(o.line, o.id)
    )


def _chunks(reading: Reading) -> Iterator[tuple[float, list[Record | Problem]]]:
    """Whole lines at a time, each chunk after the last line that it stands for."""
    items: list[Record | Problem] = []
    for item in reading:
        if isinstance(item, Skipped):
            continue
        if len(items) >= CHUNK_ITEMS and item.line > items[-1].line:
            yield items[-1].line, items
            items = []
        items.append(item)
    yield math.inf, items


def _by_line(
    connection: Connection, items: list[Record | Problem]
) -> tuple[dict[int, list[_Read]], dict[int, str]]:
    """The records that could be stored, and the causes of the lines that could not."""
    causes = {item.line: item.cause for item in items if isinstance(item, Problem)}
    records = [item for item in items if isinstance(item, Record)]
    refused = disagreements(connection, {(r.designation, *r.called) for r in records if r.called})
    bodies = resolve(connection, {record.designation for record in records})
    times = [[getattr(r, name) for r in records] for name in ("mjd", "seconds", "time_scale")]
    read = defaultdict(list)
    for record, tt in zip(records, to_tt(*times).tolist() if records else [], strict=True):
        if cause := refused.get((record.designation, *record.called)):
            causes[record.line] = cause
        else:
            body = bodies.get(record.designation, record.designation)
            read[record.line].append(_Read(record, tt, body))
    return read, causes


def _paired(stored: list[Stored], read: list[_Read]) -> Iterator[tuple[Stored, _Read | None]]:
    """A line may hold several observations. Those that are written alike go together."""
    alike: dict[tuple[str, ...], deque[_Read]] = defaultdict(deque)
    for each in read:
        alike[each.record.obs_time, each.record.kind, each.body].append(each)
    unpaired = []
    for row in stored:
        if same := alike[row.obs_time, row.kind, row.body]:
            yield row, same.popleft()
        else:
            unpaired.append(row)
    rest = [each for same in alike.values() for each in same]
    yield from zip_longest(unpaired, rest[: len(unpaired)])


def _changes(old: Stored, new: _Read) -> dict[str, str]:
    record, changes = new.record, {}
    if old.body != new.body:
        changes["body"] = f"the body was {old.body}, and is {new.body}"
    if abs(later_s := (new.tt - old.tt).total_seconds()) > TOLERANCE_S:
        changes["time"] = f"the time moves by {later_s:+,.3f} s"
    if old.ra_deg is not None and record.ra_deg is not None and record.dec_deg is not None:
        east = math.remainder(record.ra_deg - old.ra_deg, 360) * math.cos(math.radians(old.dec_deg))
        if (mas := math.hypot(east, record.dec_deg - old.dec_deg) * MAS_PER_DEG) > TOLERANCE_MAS:
            changes["place"] = f"the place moves by {mas / 1000:,.3f}″"
    for name, what in COMPARED.items():
        was, now = getattr(old, name), getattr(record, name)
        is_number = isinstance(was, float) and isinstance(now, int | float)
        if was != now and not (is_number and math.isclose(was, now, rel_tol=1e-6)):
            changes[what] = f"{name} was {was or 'none'}, and is {now or 'none'}"
    return changes
