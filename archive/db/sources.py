"""Keeping each loaded file whole, and getting it back."""

import getpass
import hashlib
import os
import tempfile
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from isal import isal_zlib
from sqlalchemy import Connection, exists, func, insert, select

from archive.base import text
from archive.base.errors import FrametieError
from archive.schema.curation import retired
from archive.schema.observations import observation
from archive.schema.sources import source, source_piece

PIECE_BYTES = 4 << 20
PACKERS = 2  # threads
BINARY_SIGNATURES = (b"PK\x03\x04", b"SIMPLE  =", b"PAR1")  # xlsx, FITS, Parquet
CURATORS_LOCK = 0x6672_7469  # any number that no other program on the database uses


def current_user() -> str:
    """The author on the embedded server. Any other signs records with its own user instead."""
    try:
        return os.environ.get("FRAMETIE_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def lock_for_writing(connection: Connection) -> None:
    """Wait until no one else is writing to the archive; the turn ends with the transaction.

    Writers that take turns cannot deadlock or miss each other's duplicates. Solves do not wait.
    """
    connection.execute(select(func.pg_advisory_xact_lock(CURATORS_LOCK)))


def digest(content: IO[bytes]) -> tuple[str, int]:
    """The SHA-256 and the size of a seekable stream, which is left at its start."""
    content.seek(0)
    sha256, size = hashlib.sha256(), 0
    while piece := content.read(PIECE_BYTES):
        sha256.update(piece)
        size += len(piece)
    content.seek(0)
    return sha256.hexdigest(), size


def add_source(
    connection: Connection,
    content: IO[bytes],
    name: str,
    format: str,
    options: Mapping[str, Any] | None = None,
    simulated: bool = False,
) -> tuple[int, bool]:
    """Store a file if it is new, accept it if it was read this way before, and else refuse it.

    Returns its id and whether it is new.
    """
    sha256, size = digest(content)
    options = {key: value for key, value in (options or {}).items() if key != "format"}
    known = select(source.c.id).where(
        source.c.sha256 == sha256, source.c.format == format, source.c.options == options
    )
    if (source_id := connection.scalar(known)) is not None:
        return source_id, False
    lock_for_writing(connection)
    if (source_id := connection.scalar(known)) is not None:  # loaded while we waited
        return source_id, False
    _refuse_another_reading(connection, sha256, name, {"format": format, **options})

    new = insert(source).values(
        sha256=sha256,
        name=name,
        format=format,
        options=options,
        size_bytes=size,
        simulated=simulated,
        loaded_by=current_user(),
    )
    source_id = connection.execute(new.returning(source.c.id)).scalar_one()
    for position, deflated in enumerate(_deflated(content)):
        row = {"source_id": source_id, "position": position, "deflated": deflated}
        connection.execute(insert(source_piece), row)
    content.seek(0)
    return source_id, True


def _deflated(content: IO[bytes]) -> Iterator[bytes]:
    """Pieces in zlib's format, made while the server stores the earlier ones.

    ISA-L packs a table of numbers as tightly as zlib itself, and three times as fast.
    """
    coming: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(PACKERS) as packers:
        while piece := content.read(PIECE_BYTES):
            coming.append(packers.submit(isal_zlib.compress, piece, 1))
            if len(coming) > PACKERS:
                yield coming.popleft().result()
        yield from (each.result() for each in coming)


def _refuse_another_reading(
    connection: Connection, sha256: str, name: str, told: Mapping[str, Any]
) -> None:
    """Two readings of one file would be fitted as two sets of observations."""
    is_retired = exists().where(retired.c.observation_id == observation.c.id)
    in_use = exists().where(observation.c.source_id == source.c.id, ~is_retired)
    same_file = select(source).where(source.c.sha256 == sha256, ~source.c.bundled)
    for earlier in connection.execute(same_file.where(in_use)):
        then = {"format": earlier.format, **earlier.options}
        if then.get("sheet") != told.get("sheet"):
            continue
        changed = [key for key in {**then, **told} if then.get(key) != told.get(key)]
        differences = "; ".join(_difference(key, then.get(key), told.get(key)) for key in changed)
        raise FrametieError(
            f"{name} is already loaded, as source {earlier.id}, with other options: {differences}. "
            f"To read it with these, run `frametie sources {earlier.id} --supersede` with them; or "
            f"first run `frametie curate withdraw --source {earlier.id}`."
        )


def _difference(option: str, then: Any, now: Any) -> str:
    if option == "mapping":
        return "--mapping was not the same"
    flag = "column" if option == "columns" else option.replace("_", "-")
    return f"--{flag} was {then or 'not given'}, and is {now or 'not given'}"


def source_content(connection: Connection, source_id: int) -> Iterator[bytes]:
    """The bytes of a stored file, a piece at a time."""
    of_source = source_piece.c.source_id == source_id
    positions = select(source_piece.c.position).where(of_source).order_by(source_piece.c.position)
    for position in connection.scalars(positions).all():
        piece = select(source_piece.c.deflated).where(
            of_source, source_piece.c.position == position
        )
        yield isal_zlib.decompress(connection.execute(piece).scalar_one())


@contextmanager
def open_source(connection: Connection, source_id: int) -> Iterator[IO[bytes]]:
    """A stored file as a seekable stream."""
    with tempfile.SpooledTemporaryFile(PIECE_BYTES) as content:
        for piece in source_content(connection, source_id):
            content.write(piece)
        content.seek(0)
        yield content


def source_lines(connection: Connection, source_id: int, line: int, count: int = 1) -> list[str]:
    """The text of `count` lines of a stored file, from `line`. A binary file has none."""
    with open_source_lines(connection, source_id) as lines:
        return list(islice(lines, line - 1, line - 1 + count))


@contextmanager
def open_source_lines(connection: Connection, source_id: int) -> Iterator[Iterator[str]]:
    """All the lines of a stored file, decoded as they were when it was loaded."""
    options = connection.execute(select(source.c.options).where(source.c.id == source_id))
    encoding = options.scalar_one().get("encoding")
    with open_source(connection, source_id) as content:
        is_binary = content.read(16).startswith(BINARY_SIGNATURES)
        yield iter(()) if is_binary else text.lines(content, encoding)
