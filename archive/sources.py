"""Keeping each loaded file whole, and getting it back."""

import getpass
import hashlib
import os
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

from sqlalchemy import Connection, func, insert, select

from archive.schema.sources import source, source_piece

PIECE_BYTES = 4 << 20
CURATORS_LOCK = 0x6672_7469  # any number that no other program on the database uses


def current_user() -> str:
    try:
        return os.environ.get("FRAMETIE_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def take_turn(connection: Connection) -> None:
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
    """Store a file unless the archive has its content. Returns its id and whether it is new."""
    sha256, size = digest(content)
    known = select(source.c.id).where(source.c.sha256 == sha256)
    if (source_id := connection.scalar(known)) is not None:
        return source_id, False
    take_turn(connection)
    if (source_id := connection.scalar(known)) is not None:  # loaded while we waited
        return source_id, False

    new = insert(source).values(
        sha256=sha256,
        name=name,
        format=format,
        options=dict(options or {}),
        size_bytes=size,
        simulated=simulated,
        loaded_by=current_user(),
    )
    source_id = connection.execute(new.returning(source.c.id)).scalar_one()
    for position, piece in enumerate(iter(lambda: content.read(PIECE_BYTES), b"")):
        row = {"source_id": source_id, "position": position, "deflated": zlib.compress(piece, 1)}
        connection.execute(insert(source_piece), row)
    content.seek(0)
    return source_id, True


def source_content(connection: Connection, source_id: int) -> Iterator[bytes]:
    """The bytes of a stored file, a piece at a time."""
    of_source = source_piece.c.source_id == source_id
    positions = select(source_piece.c.position).where(of_source).order_by(source_piece.c.position)
    for position in connection.scalars(positions).all():
        piece = select(source_piece.c.deflated).where(
            of_source, source_piece.c.position == position
        )
        yield zlib.decompress(connection.execute(piece).scalar_one())
