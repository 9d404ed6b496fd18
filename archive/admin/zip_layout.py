"""The file that a backup or a bundle is: a ZIP of tables and kernels, with a manifest.

Tables are in COPY's text format, which every version of PostgreSQL reads. Nothing is ever unpacked
under a name that the file gives. docs/guides/backup.md describes the layout.
"""

import datetime
import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Annotated, Any, Literal
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import psycopg
from psycopg import sql
from pydantic import Field
from sqlalchemy import Connection, Engine, Select
from sqlalchemy.exc import DataError, IntegrityError

from archive.base.errors import FrametieError
from archive.base.settings import Settings
from archive.db.migrate import known_revisions, stored_revision
from archive.db.sources import PIECE_BYTES, current_user, digest
from archive.formats.kernels import Kernel, kernel_sha256

Kind = Literal["backup", "bundle"]

VERSION = 1  # of the layout. A later frametie must go on reading every earlier one.
MANIFEST = "manifest.json"
LARGEST_MANIFEST_BYTES = 64 << 20  # some 100,000 runs
READ_WITH = {"backup": "frametie db restore", "bundle": "frametie runs import"}

# Whatever the server's own settings are, numbers and times must come back bit for bit.
EXACT_TEXT = "SET LOCAL extra_float_digits = 3; SET LOCAL datestyle = ISO; SET LOCAL timezone = UTC"
ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class Member(Settings):
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    columns: tuple[str, ...] = ()
    rows: int = 0


class Manifest(Settings):
    kind: Kind
    version: int
    revision: str  # of the schema
    frametie: str
    made_by: str
    made_at: datetime.datetime
    tables: dict[str, Member]
    kernels: dict[str, Member]  # by the ephemeris's name
    sequences: dict[str, int] = Field(default_factory=dict)  # by table: the last id given out


@contextmanager
def one_instant(engine: Engine) -> Iterator[Connection]:
    """A connection that sees the archive as it is now. Only the deletion of a run waits for it."""
    with engine.execution_options(isolation_level="REPEATABLE READ").begin() as connection:
        # Before the first query fixes the view: a dropped partition is gone from every view.
        connection.exec_driver_sql("LOCK TABLE residual IN ACCESS SHARE MODE")
        yield connection


class LayoutWriter:
    def __init__(self, connection: Connection, out: IO[bytes]) -> None:
        self._connection, self._out = connection, out
        self._zip = ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1)
        self._tables: dict[str, Member] = {}
        self._kernels: dict[str, Member] = {}
        connection.exec_driver_sql(EXACT_TEXT)

    def __enter__(self) -> "LayoutWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._zip.close()

    def add_table(self, name: str, query: Select[*tuple[Any, ...]]) -> None:
        compiled = query.compile(self._connection)
        with _cursor(self._connection) as cursor:
            with cursor.copy(f"COPY ({compiled}) TO STDOUT", compiled.params) as copy:
                sha256 = self._write(f"tables/{name}", _in_pieces(copy))
            columns = tuple(query.selected_columns.keys())
            self._tables[name] = Member(sha256=sha256, columns=columns, rows=cursor.rowcount)

    def add_kernel(self, kernel: Kernel) -> None:
        if kernel_sha256(kernel.file) != kernel.sha256:
            raise FrametieError(f"{kernel.file} has changed since it was registered")
        if kernel.sha256 not in (each.sha256 for each in self._kernels.values()):
            with kernel.file.open("rb") as file:
                self._write(f"kernels/{kernel.sha256}.bsp", _pieces_of(file))
        self._kernels[kernel.name] = Member(sha256=kernel.sha256)

    def finish(self, kind: Kind, sequences: Mapping[str, int] | None = None) -> Manifest:
        manifest = Manifest(
            kind=kind,
            version=VERSION,
            revision=stored_revision(self._connection) or "",
            frametie=version("frametie"),
            made_by=current_user(),
            made_at=datetime.datetime.now(datetime.UTC),
            tables=self._tables,
            kernels=self._kernels,
            sequences=dict(sequences or {}),
        )
        self._zip.writestr(MANIFEST, manifest.model_dump_json(indent=1))
        self._zip.close()
        _to_disk(self._out)
        return manifest

    def _write(self, name: str, pieces: Iterable[bytes]) -> str:
        sha256 = hashlib.sha256()
        with self._zip.open(name, "w", force_zip64=True) as member:
            for piece in pieces:
                sha256.update(piece)
                member.write(piece)
        return sha256.hexdigest()


class LayoutReader:
    """An open file, of which every part has been found to have its hash."""

    def __init__(self, zip: ZipFile, name: str, kind: Kind) -> None:
        self._zip, self.name = zip, name
        self.manifest = manifest = self._read_manifest(kind)
        parts = {f"tables/{table}": each.sha256 for table, each in manifest.tables.items()}
        parts |= {f"kernels/{each.sha256}.bsp": each.sha256 for each in manifest.kernels.values()}
        for part, sha256 in parts.items():
            with zip.open(part) as content:
                if digest(content)[0] != sha256:
                    raise self.damaged(f"{part} does not have its hash")

    def damaged(self, cause: str) -> FrametieError:
        return FrametieError(f"{self.name} is damaged: {cause}. Nothing was changed.")

    def copy_table(self, connection: Connection, name: str, into: str) -> None:
        if name not in self.manifest.tables:
            raise self.damaged(f"it lacks the table {name}")
        member = self.manifest.tables[name]
        statement = sql.SQL("COPY {} ({}) FROM STDIN").format(
            sql.Identifier(into), sql.SQL(", ").join(map(sql.Identifier, member.columns))
        )
        connection.exec_driver_sql(EXACT_TEXT)
        with _cursor(connection) as cursor, self._zip.open(f"tables/{name}") as content:
            try:
                with cursor.copy(statement) as copy:
                    for piece in _pieces_of(content):
                        copy.write(piece)
            except (psycopg.errors.UndefinedColumn, psycopg.errors.SyntaxError):
                raise self.damaged(f"{name} has columns that the archive lacks") from None
            if cursor.rowcount != member.rows:
                raise self.damaged(f"{name} has {cursor.rowcount:,} rows, not {member.rows:,}")

    def unpack_kernel(self, name: str, data_folder: Path) -> Path:
        """Into the folder's `kernels`, under its hash."""
        file = f"kernels/{self.manifest.kernels[name].sha256}.bsp"
        path = data_folder.expanduser().resolve() / file
        unfinished = path.with_suffix(f".{os.getpid()}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with self._zip.open(file) as content, unfinished.open("wb") as out:
                out.writelines(_pieces_of(content))
                _to_disk(out)
            return unfinished.replace(path)
        except OSError as error:
            raise FrametieError(f"Cannot write {path}: {error.strerror}.") from None

    def _read_manifest(self, kind: Kind) -> Manifest:
        with self._zip.open(MANIFEST) as content:
            given = json.loads(content.read(LARGEST_MANIFEST_BYTES))
        if not isinstance(given, dict) or not isinstance(given.get("version"), int):
            raise self.damaged("its manifest has no version")
        if given["version"] > VERSION or str(given.get("revision", "")) > known_revisions()[-1]:
            raise FrametieError(f"A newer frametie made {self.name}: upgrade frametie.")
        manifest = Manifest.from_mapping(given, f"The manifest of {self.name}")
        if manifest.kind != kind:
            raise FrametieError(
                f"{self.name} is a {manifest.kind}: use `{READ_WITH[manifest.kind]}`."
            )
        if manifest.revision not in known_revisions():
            raise self.damaged(f"there is no schema {manifest.revision!r}")
        return manifest


@contextmanager
def open_layout(path: Path, kind: Kind) -> Iterator[LayoutReader]:
    """Rows that the database refuses meanwhile are taken for damage to the file."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise FrametieError(f"{path}: {error.strerror}") from None
    with file:
        try:
            reader = LayoutReader(ZipFile(file), str(path), kind)
        except ZIP_FAULTS as error:
            cause = f"{path} is damaged, or is not a frametie {kind}: {error}"
            raise FrametieError(f"{cause}. Nothing was changed.") from None
        try:
            yield reader
        except (psycopg.DataError, psycopg.IntegrityError, DataError, IntegrityError) as error:
            raise reader.damaged(str(getattr(error, "orig", error)).splitlines()[0]) from None


def _cursor(connection: Connection) -> Any:
    return connection.connection.cursor()


def _in_pieces(rows: Iterable[Sequence[int]]) -> Iterator[bytes]:
    piece = bytearray()
    for row in rows:
        piece.extend(row)
        if len(piece) >= PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece)


def _pieces_of(content: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: content.read(PIECE_BYTES), b"")


def _to_disk(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())
