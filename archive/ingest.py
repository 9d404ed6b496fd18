"""Loading observations: one transaction a file, all of it or none."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, insert, select

from archive.bodies import register
from archive.bulk import POSTGRES_EPOCH, analyse, copy_rows
from archive.errors import BadFileError, Problem
from archive.formats import registry, text
from archive.formats.record import Reading, Record, Skipped
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from archive.schema.sources import source, source_count
from archive.sources import add_source
from archive.timescales import to_tt

CHUNK_RECORDS = 20_000
OBSERVATIONS = "observations"

COPIED = [name for name in observation.c.keys() if name not in ("id", "source_id", "tt")]  # noqa: SIM118


class Count(NamedTuple):
    records: int
    lines: int


@dataclass(frozen=True)
class Ingested:
    """What became of a file. `counts` accounts for each of its lines."""

    source_id: int
    name: str
    format: str
    new: bool  # false if the archive already had the file, and nothing changed
    counts: dict[str, Count]

    @property
    def observations(self) -> int:
        return self.counts.get(OBSERVATIONS, Count(0, 0)).records

    @property
    def summary(self) -> str:
        if not self.new:
            return f"already loaded, as source {self.source_id} ({self.name}); nothing changed"
        lines = sum(count.lines for count in self.counts.values())
        others = [f"{n.lines:,} {what}" for what, n in self.counts.items() if what != OBSERVATIONS]
        return f"{self.observations:,} observations from {lines:,} lines of {self.format}" + (
            f" ({', '.join(others)})" if others else ""
        )


def ingest_file(
    connection: Connection, path: Path, options: registry.ReadOptions | None = None
) -> Ingested:
    """Load a file in the caller's transaction, which must be rolled back if this raises."""
    options = options or registry.ReadOptions()
    with text.open_content(path) as content:
        format, reading = registry.read(content, str(path), options)
        told = {name: value for name, value in vars(options).items() if value is not None}
        return ingest_reading(connection, content, path, format, reading, told)


def ingest_reading(
    connection: Connection,
    content: IO[bytes],
    path: Path,
    format: str,
    reading: Reading,
    options: dict[str, str] | None = None,
    simulated: bool = False,
) -> Ingested:
    """Store `content` as a source, and `reading` as its observations."""
    source_id, new = add_source(connection, content, path.name, format, options, simulated)
    if new:
        _load(connection, source_id, str(path), reading)
    stored = connection.execute(select(source).where(source.c.id == source_id)).one()
    rows = connection.execute(select(source_count).where(source_count.c.source_id == source_id))
    counts = {row.what: Count(row.records, row.lines) for row in rows}
    return Ingested(source_id, stored.name, stored.format, new, counts)


def list_sources(connection: Connection) -> list[dict[str, Any]]:
    """The rows of the table `source`, each with its number of observations."""
    counted = (source_count.c.source_id == source.c.id) & (source_count.c.what == OBSERVATIONS)
    query = select(source, source_count.c.records.label("observations")).outerjoin(
        source_count, counted
    )
    return [dict(row) for row in connection.execute(query.order_by(source.c.id)).mappings()]


def _load(connection: Connection, source_id: int, file: str, reading: Reading) -> None:
    records: Counter[str] = Counter()
    lines: Counter[str] = Counter()
    problems: list[Problem] = []
    place_problem = _place_checker(connection)

    def good_records() -> Iterator[Record]:
        for item in reading:
            if isinstance(item, Record) and (cause := place_problem(item)):
                item = Problem(item.line, cause, lines=item.lines)
            if isinstance(item, Problem):
                problems.append(item)
                continue
            what = item.what if isinstance(item, Skipped) else OBSERVATIONS
            records[what] += 1
            lines[what] += item.lines
            if isinstance(item, Record):
                yield item

    for chunk in _chunks(good_records()):
        refused = register(connection, {(r.designation, *r.aliases) for r in chunk})
        for record in chunk if refused else ():
            if cause := refused.get((record.designation, *record.aliases)):
                problems.append(Problem(record.line, cause, lines=record.lines))
        if not problems:  # after the first, the rest is read only to report the others
            _copy(connection, source_id, chunk)
    if problems:
        raise BadFileError(file, sorted(problems))
    if counts := [{"what": what, "records": records[what], "lines": lines[what]} for what in lines]:
        connection.execute(insert(source_count).values(source_id=source_id), counts)
    analyse(connection, observation, designation)


def _chunks(records: Iterable[Record]) -> Iterator[list[Record]]:
    remaining = iter(records)
    while chunk := list(islice(remaining, CHUNK_RECORDS)):
        yield chunk


def _place_checker(connection: Connection) -> Callable[[Record], str | None]:
    """A function that says why a record's observer cannot be placed, if so."""
    fixed = select(station.c.code, station.c.rho_cos_phi.is_not(None))
    is_fixed = dict(connection.execute(fixed).all())

    def problem(record: Record) -> str | None:
        if record.station not in is_fixed:
            return f"there is no station {record.station!r}"
        if is_fixed[record.station] or record.observer_x_km is not None:
            return None
        if record.latitude_deg is not None:
            return None
        return f"station {record.station} has no fixed place, and the record gives none"

    return problem


def _copy(connection: Connection, source_id: int, records: list[Record]) -> None:
    tt = to_tt(
        [record.mjd for record in records],
        [record.seconds for record in records],
        [record.time_scale for record in records],
    )
    microseconds = (tt - POSTGRES_EPOCH).astype(np.int64).tolist()
    values = map(attrgetter(*COPIED), records)
    rows = ((source_id, time, *rest) for time, rest in zip(microseconds, values, strict=True))
    copy_rows(connection, observation, ["source_id", "tt", *COPIED], rows, {"tt": "bigint"})
