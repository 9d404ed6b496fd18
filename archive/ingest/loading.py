"""Loading observations: one transaction a file, all of it or none unless told otherwise."""

import io
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

from sqlalchemy import Connection, delete, select, update

from archive.base import text
from archive.base.errors import BadFileError, Problem
from archive.base.record import RADAR_KINDS, SIMULATED, Reading, Record, Skipped
from archive.base.record_columns import BulkReading, RecordColumns
from archive.curation.curator import inherit_curation
from archive.db.bulk import among, analyse, copy_rows
from archive.db.sources import add_source, lock_for_writing, open_source_lines
from archive.duplicates.matching import match_duplicates, may_have_duplicates
from archive.formats import registry
from archive.formats.options import ReadOptions
from archive.formats.vocabulary.account import Account
from archive.ingest.record_store import RecordStore
from archive.ingest.rereading import longitudes, read_again
from archive.ingest.source_reports import (
    BAD,
    OBSERVATIONS,
    SKIPPED_RADAR,
    Count,
    Ingested,
    describe_source,
    first_row,
    problem_lines,
)
from archive.reference.naming import body_warnings
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.sources import source, source_count, source_problem
from archive.separations.links import link_ends

# It is called now and then with the fraction of the file that has been read.
Progress = Callable[[float], object]
ITEMS_A_REPORT = 5000


def ingest_file(
    connection: Connection,
    path: Path,
    options: ReadOptions | None = None,
    *,
    keep_bad: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    examine: Callable[[Ingested], list[str]] | None = None,
) -> Ingested:
    """Load a file in the caller's transaction. If this raises, nothing of it is stored.

    With `keep_bad`, bad lines are kept with their reasons instead of raising BadFileError.
    A `dry_run` returns what `keep_bad` would, from a load that is then undone.
    `examine` is given a new file's report while its rows are there, and returns more warnings.
    """
    options = options or ReadOptions()
    with text.open_content(path) as content, connection.begin_nested() as load:
        account = Account()
        format, reading = registry.read_in_bulk(
            content, str(path), options, account, longitudes(connection)
        )
        if progress:
            reading = _reporting(reading, content, progress)
        told = options.as_json()
        ingested = ingest_reading(
            connection, content, path, format, reading, told, keep_bad=keep_bad or dry_run
        )
        if ingested.new:
            account.first_row = first_row(connection, ingested.source_id)
            ingested = replace(ingested, account=account)
            more = examine(ingested) if examine else []
            ingested = replace(ingested, warnings=[*account.warnings, *ingested.warnings, *more])
        if dry_run:
            load.rollback()
    return replace(ingested, dry_run=dry_run)


def ingest_reading(
    connection: Connection,
    content: IO[bytes],
    path: Path,
    format: str,
    reading: BulkReading,
    options: dict[str, Any] | None = None,
    simulated: bool = False,
    *,
    keep_bad: bool = False,
) -> Ingested:
    """Store `content` as a source and `reading` as its observations. Roll back if this raises."""
    source_id, new = add_source(connection, content, path.name, format, options, simulated)
    warnings = []
    if new:
        counts, problems, designations = _load(connection, source_id, reading)
        if problems and not keep_bad:
            raise BadFileError(str(path), problems)
        _finish(connection, source_id, counts, problems, designations)
        warnings = body_warnings(connection, designations)
    return replace(describe_source(connection, source_id), new=new, warnings=warnings)


def retry_source(connection: Connection, source_id: int) -> int:
    """Read a source's kept bad lines again, and load those that now can be. Returns how many.

    So too with its radar lines, if it was loaded before those could be stored.
    """
    lock_for_writing(connection)
    before = describe_source(connection, source_id)
    if not before.problems and SKIPPED_RADAR not in before.counts:
        return 0
    with read_again(connection, source_id) as reading:
        kept = _not_yet_loaded(connection, before, reading)
        counts, problems, designations = _load(connection, source_id, iter(kept))

    added, old = counts.get(OBSERVATIONS, Count()), before.counts.get(OBSERVATIONS, Count())
    totals = before.counts | {
        SKIPPED_RADAR: Count(),
        OBSERVATIONS: Count(old.records + added.records, old.lines + added.lines),
        BAD: counts.get(BAD, Count()),
    }
    for table in (source_count, source_problem):
        connection.execute(delete(table).where(table.c.source_id == source_id))
    _finish(connection, source_id, totals, problems, designations)
    return added.records


def _reporting(reading: BulkReading, content: IO[bytes], progress: Progress) -> BulkReading:
    size = max(content.seek(0, io.SEEK_END), 1)
    content.seek(0)
    for count, item in enumerate(reading):
        if count % ITEMS_A_REPORT == 0 or isinstance(item, RecordColumns):
            progress(content.tell() / size)
        yield item
    progress(1.0)


def _load(
    connection: Connection, source_id: int, reading: BulkReading
) -> tuple[dict[str, Count], list[Problem], set[str]]:
    """Store the good records. Returns the counts, the problems and the designations observed."""
    records: Counter[str] = Counter()
    lines: Counter[str] = Counter()
    unread: list[Problem] = []

    def read_records() -> Iterator[Record | RecordColumns]:
        for item in reading:
            if isinstance(item, Problem):
                unread.append(item)
                continue
            what = item.what if isinstance(item, Skipped) else OBSERVATIONS
            records[what] += len(item) if isinstance(item, RecordColumns) else 1
            lines[what] += item.lines
            if not isinstance(item, Skipped):
                yield item

    store = RecordStore(connection, source_id)
    store.add(read_records())
    records[OBSERVATIONS] -= len(store.problems)
    lines[OBSERVATIONS] -= sum(problem.lines for problem in store.problems)
    problems = sorted(unread + _quoted(connection, source_id, store.problems))
    counts = {what: Count(records[what], lines[what]) for what in records}
    counts[BAD] = Count(len(problems), sum(problem.lines for problem in problems))
    return counts, problems, store.designations


def _quoted(connection: Connection, source_id: int, problems: list[Problem]) -> list[Problem]:
    """Give their text to the problems that were found after the reader had let go of it."""
    if not problems:
        return []
    wanted = {number for problem in problems for number in problem_lines(problem)}
    with open_source_lines(connection, source_id) as lines:
        numbered = enumerate(islice(lines, max(wanted, default=0)), 1)
        found = {number: text.quotable(line) for number, line in numbered if number in wanted}
    return [
        p._replace(text="\n    ".join(found[n] for n in problem_lines(p) if n in found))
        for p in problems
    ]


def _finish(
    connection: Connection,
    source_id: int,
    counts: dict[str, Count],
    problems: list[Problem],
    designations: set[str],
) -> None:
    rows = [(source_id, what, *count) for what, count in counts.items() if count.records]
    copy_rows(connection, source_count, ["source_id", "what", *Count._fields], rows)
    kept = ((source_id, p.line, _storable(p.cause), _storable(p.text), p.lines) for p in problems)
    copy_rows(connection, source_problem, ["source_id", *Problem._fields], kept)
    if SIMULATED in counts:
        connection.execute(update(source).where(source.c.id == source_id).values(simulated=True))
    analyse(connection, observation, designation)
    match_duplicates(connection, may_have_duplicates(connection, source_id, designations))
    inherit_curation(connection, source_id)
    link_ends(connection, source_id)


def _storable(message: str) -> str:
    return "\n".join(map(text.quotable, message.split("\n")))


def _not_yet_loaded(
    connection: Connection, stored: Ingested, reading: Reading
) -> list[Record | Problem]:
    """What a reading makes of the kept lines. In XML, one may also hold loaded observations."""
    bad = {number for problem in stored.problems for number in problem_lines(problem)}
    bad |= {problem.line for problem in stored.problems}
    identity = observation.c[
        "line", "designation", "station", "obs_time", "kind", "ra_deg", "dec_deg"
    ]
    with_radar = SKIPPED_RADAR in stored.counts
    theirs = select(*identity).where(observation.c.source_id == stored.source_id)
    rows = connection.execute(theirs if with_radar else theirs.where(among(identity.line, bad)))
    loaded = set(map(tuple, rows))
    loaded_lines = {row[0] for row in loaded}

    def is_wanted(item: Record | Problem) -> bool:
        if isinstance(item, Problem):  # a line that was neither loaded nor kept was radar
            return item.line in bad or (with_radar and item.line not in loaded_lines)
        was_left = item.line in bad or (with_radar and item.kind in RADAR_KINDS)
        return was_left and tuple(getattr(item, c.name) for c in identity) not in loaded

    return [item for item in reading if not isinstance(item, Skipped) and is_wanted(item)]
