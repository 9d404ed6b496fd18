"""Source lists in the archive, and the scans that stay outside it."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, func, insert, select

from archive.base import text
from archive.base.errors import FrametieError
from archive.db.bulk import among, fetch_arrays
from archive.db.sources import digest, lock_for_writing
from archive.plates.scans.detections import Detections
from archive.plates.scans.pixels import Scan, open_scan
from archive.schema.measuring import detection, source_list
from archive.schema.plates import exposure, plate
from archive.schema.sources import source

SCANS_VARIABLE = "FRAMETIE_SCANS"
DETECTIONS = "detections"  # what the file of a source list is counted in


class NoScanError(FrametieError):
    """The pixels are not to be had, though the list of their sources is."""


def newest_lists(connection: Connection, exposures: Sequence[Any]) -> dict[int, Any]:
    """By exposure's id, for rows of `select_exposures`. A mended plate keeps those of its name."""
    name = (plate.c.archive + "/" + plate.c.number).label("plate")
    query = (
        select(source_list, name, exposure.c.number, source.c.name.label("file"), source.c.options)
        .select_from(source_list.join(exposure).join(plate))
        .join(source, source.c.id == source_list.c.source_id)
        .where(among(name, {row.plate for row in exposures}))
        .order_by(source_list.c.id)
    )
    newest = {(row.plate, row.number): row for row in connection.execute(query)}
    return {e.id: newest[e.plate, e.number] for e in exposures if (e.plate, e.number) in newest}


def load_detections(connection: Connection, list_id: int, by_hand: bool = False) -> Detections:
    """In order of line. Those that a curator pointed at come too, if `by_hand`."""
    query = select(*(detection.c[field.name] for field in fields(Detections)))
    query = query.where(detection.c.source_list_id == list_id)
    found = Detections(
        **fetch_arrays(connection, query if by_hand else query.where(~detection.c.by_hand))
    )
    return found.take(found.line.argsort())


def add_by_hand(connection: Connection, list_id: int, **values: float) -> int:
    """Add a place to a list. Returns its line, which is beyond those of the file."""
    lock_for_writing(connection)
    last = select(func.max(detection.c.line)).where(detection.c.source_list_id == list_id)
    line = connection.execute(last).scalar_one() + 1
    unknown = dict.fromkeys(("error", "mag", "elongation"), math.nan)
    row = {"source_list_id": list_id, "line": line, "flags": 0, "by_hand": True}
    connection.execute(insert(detection), row | unknown | values)
    return line


def scans_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get(SCANS_VARIABLE)) else None


def sha256_of(path: Path) -> str:
    status = path.stat()
    return _sha256(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=256)
def _sha256(path: Path, *_: int) -> str:
    with path.open("rb") as content:
        return digest(content)[0]


@contextmanager
def scan_of(listed: Any) -> Iterator[Scan]:
    """The scan of a row of `newest_lists`: where it was, or under its name in FRAMETIE_SCANS."""
    if listed is None or listed.scan_path is None:
        raise NoScanError("This exposure has no scan. `frametie plates measure` gives it one.")
    was, folder = Path(listed.scan_path), scans_folder()
    there = [path for path in (was, folder and folder / was.name) if path and path.is_file()]
    path = next((path for path in there if sha256_of(path) == listed.scan_sha256), None)
    if path is None:
        raise NoScanError(
            f"The scan {was} {'has changed since it was measured' if there else 'is not there'}. "
            f"If it has moved, name it to `frametie plates measure`, or set {SCANS_VARIABLE}."
        )
    with text.open_content(path) as content:
        scan = open_scan(content, str(path), listed.options.get("scan_extension"))
        assert scan
        yield scan
