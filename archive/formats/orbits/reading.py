"""Which format a file of orbits is in."""

from itertools import islice
from typing import IO

from archive.base import text
from archive.base.limits import within_problems
from archive.formats import tables
from archive.formats.orbits import mpcorb, orbfit, sbdb, table
from archive.formats.orbits.record import OrbitReading, Plane
from archive.formats.vocabulary.account import Account


def read_orbits(
    content: IO[bytes],
    name: str,
    plane: Plane | None = None,
    encoding: str | None = None,
    account: Account | None = None,
) -> tuple[str, OrbitReading]:
    """The name of a file's format, and its reading, which rewinds `content` when it begins.

    The reading of a table fills in `account`.
    """
    text.refuse_endless_line(content, name)
    is_text = tables.container_of(content) == "text"
    sample = list(islice(text.lines(content, encoding), 100)) if is_text else []
    if "".join(sample).lstrip().startswith("{"):
        return "sbdb", within_problems(sbdb.read(content, name), name)
    if any(map(orbfit.SIGNATURE.match, sample)):
        return "orbfit", within_problems(orbfit.read(text.lines(content, encoding), name), name)
    if any(map(mpcorb.LINE.match, sample)):
        return "mpcorb", within_problems(mpcorb.read(text.lines(content, encoding)), name)
    reading = table.read(content, name, plane, encoding, account or Account())
    return "orbits", within_problems(reading, name)
