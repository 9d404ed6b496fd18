"""Checking that sources and kernels are what they were when they came. Each fault is a sentence."""

from collections.abc import Iterator
from typing import Any

from isal import isal_zlib
from sqlalchemy import ColumnElement, Connection, exists, func, select

from archive.base.errors import FrametieError
from archive.db.sources import digest, open_source, open_source_lines
from archive.formats.kernels import kernel_sha256
from archive.ingest.source_reports import BAD, OBSERVATIONS
from archive.plates.scans.storing import DETECTIONS
from archive.reference.ephemerides import list_kernels
from archive.schema.curation import retired
from archive.schema.observations import observation
from archive.schema.sources import source, source_count, source_problem


def source_faults(connection: Connection, *chosen: ColumnElement[bool]) -> Iterator[str]:
    for row in connection.execute(select(source).where(*chosen).order_by(source.c.id)).all():
        what = f"Source {row.id} ({row.name})"
        if _is_whole(connection, row):
            yield from (f"{what} {fault}." for fault in _miscounts(connection, row))
        else:
            yield f"{what} does not have the hash that it was loaded with."


def kernel_faults(connection: Connection) -> Iterator[str]:
    for kernel in list_kernels(connection):
        try:
            if kernel_sha256(kernel.file) != kernel.sha256:
                yield f"The kernel of {kernel.name}, {kernel.file}, has changed."
        except FrametieError as error:
            yield f"The kernel of {kernel.name} cannot be read: {error}."


def _is_whole(connection: Connection, row: Any) -> bool:
    try:
        with open_source(connection, row.id) as content:
            return digest(content) == (row.sha256, row.size_bytes)
    except isal_zlib.error:  # type: ignore[misc]  # its stub calls the class an instance
        return False


def _miscounts(connection: Connection, row: Any) -> Iterator[str]:
    counts = connection.execute(
        select(source_count).where(source_count.c.source_id == row.id)
    ).all()
    records = {count.what: count.records for count in counts}
    if row.format == "plates" or DETECTIONS in records:  # observations come later, by reductions
        return
    is_correction = exists().where(retired.c.replacement_id == observation.c.id)
    stored = {
        OBSERVATIONS: select(func.count()).where(observation.c.source_id == row.id, ~is_correction),
        BAD: select(func.count()).where(source_problem.c.source_id == row.id),
    }
    for what, query in stored.items():
        if (found := connection.execute(query).scalar_one()) != records.get(what, 0):
            noun = "bad records" if what == BAD else what
            yield f"has {found:,} {noun}, and was loaded with {records.get(what, 0):,}"

    if counts and row.format != "simulation" and not row.bundled:
        lines, accounted = _lines(connection, row.id), sum(count.lines for count in counts)
        if lines not in (None, accounted):
            yield f"has {lines:,} lines, and its counts account for {accounted:,}"


def _lines(connection: Connection, source_id: int) -> int | None:
    """None for a binary or XML file, which is counted in records."""
    with open_source_lines(connection, source_id) as lines:
        first = next(lines, None)
        return None if first is None or first.lstrip()[:1] == "<" else 1 + sum(1 for _ in lines)
