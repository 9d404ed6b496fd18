"""The one place that opens input and turns its bytes into lines."""

import codecs
import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice, takewhile
from pathlib import Path
from typing import IO

from archive.base.errors import FrametieError
from archive.base.limits import (
    ENDLESS_LINE_BYTES,
    LARGEST_SETTINGS_BYTES,
    LONGEST_LINE,
    MB,
    UNSTORABLE,
    check_held,
    check_unpacked,
)

CHUNK_BYTES = 65_536
GZIP_MAGIC = b"\x1f\x8b"
UNDECODED = "\N{REPLACEMENT CHARACTER}"
NAME_THE_ENCODING = "name the file's encoding, such as cp1252 or cp1251, with --encoding"
WITHOUT_LINES = re.compile(rb"PK\x03\x04|SIMPLE  =|PAR1|\xd0\xcf\x11|[\0\s\xbb-\xff]{0,99}[<{\[]")
CTRL_Z = "\x1a"  # the end-of-file mark of DOS

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}

# Signs that have the same byte in the Western, Central European and Cyrillic pages of Windows.
SHARED_SIGNS = {sign.encode("cp1252")[0]: sign for sign in "\xa0°±µ·§©«»‘’“”–—…"}
SIGNS_HANDLER = "frametie.shared_signs"


def _shared_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if error.encoding != "utf-8":
        return UNDECODED, error.end
    return SHARED_SIGNS.get(error.object[error.start], UNDECODED), error.start + 1


codecs.register_error(SIGNS_HANDLER, _shared_signs)


def open_content(path: Path | str) -> IO[bytes]:
    """A file's bytes, gunzipped if need be, as a seekable stream for the caller to close."""
    if "\0" in str(path) or UNSTORABLE.search(Path(path).name):  # the name is stored
        raise FrametieError(f"The name {quotable(str(path))} is not UTF-8 text: rename the file.")
    try:
        with ExitStack() as on_failure:
            content: IO[bytes] = on_failure.enter_context(Path(path).open("rb"))
            if not content.seekable():  # a pipe
                with content:
                    content = on_failure.enter_context(_copied(content, str(path)))
            is_gzip = content.read(len(GZIP_MAGIC)) == GZIP_MAGIC
            packed_bytes = size_of(content)
            if is_gzip:  # unpacked whole, so that damage shows before anything is loaded
                with content, gzip.GzipFile(fileobj=content) as unpacked:
                    return _copied(unpacked, str(path), packed_bytes)
            on_failure.pop_all()
            return content
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise FrametieError(f"{path} is a truncated or damaged gzip file: {error}") from None
    except OSError as error:
        raise FrametieError(f"Cannot read {path}: {error.strerror or error}") from None


def size_of(content: IO[bytes]) -> int:
    """In bytes. The stream is left at its start."""
    size = content.seek(0, io.SEEK_END)
    content.seek(0)
    return size


def held(content: IO[bytes], name: str) -> bytes:
    """All of a stream, for a parser that works in memory."""
    check_held(size_of(content), name)
    return content.read()


def read_settings(path: Path) -> str:
    """The text of a small file, whose lines may have any length."""
    with open_content(path) as content:
        check_held(size_of(content), str(path), LARGEST_SETTINGS_BYTES)
        return "\n".join(lines(content, longest=LARGEST_SETTINGS_BYTES))


def lines(
    content: IO[bytes], encoding: str | None = None, longest: int = LONGEST_LINE
) -> Iterator[str]:
    """The lines of a stream from its start, without their ends (LF, CRLF or CR).

    A byte-order mark settles the encoding; without one it is `encoding`, or else UTF-8 or UTF-16.
    A code page is never guessed, but signs such as ° need none. Other bytes that do not decode,
    and a line that is cut short for being too long, are left for `check_line` to refuse, so that
    the line can be named.
    """
    content.seek(0)
    chunk = content.read(CHUNK_BYTES)
    decoder = codecs.getincrementaldecoder(_encoding_of(chunk, encoding))(errors=SIGNS_HANDLER)
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    unfinished = ""
    while True:
        text = newlines.decode(chunk, final=not chunk)
        # Files joined end to end have marks in the middle; web pages leave no-break spaces.
        text = text.replace("\ufeff", "").replace("\xa0", " ")
        *finished, unfinished = (unfinished + text).split("\n")
        yield from finished
        unfinished = unfinished[: longest + 1]
        if not chunk:
            break
        chunk = content.read(CHUNK_BYTES)
    if last := unfinished.rstrip(CTRL_Z):
        yield last


def in_chunks(lines: Iterable[str], characters: int) -> Iterator[list[str]]:
    """Lists of lines with about so many characters. No line is read ahead of its list."""
    remaining, step = iter(lines), characters // LONGEST_LINE + 1
    while True:
        chunk: list[str] = []
        size = 0
        while size < characters and (more := list(islice(remaining, step))):
            chunk += more
            size += sum(map(len, more)) + len(more)
        if not chunk:
            return
        yield chunk


def refuse_endless_line(content: IO[bytes], name: str) -> None:
    """Refuse a text file with a line of many megabytes, before it is decoded, hashed or stored.

    XML, JSON and binary files may have such lines. The stream is left at its start.
    """
    size = size_of(content)
    has_lines = not WITHOUT_LINES.match(content.read(100))
    step = ENDLESS_LINE_BYTES // 4
    for start in range(0, size - ENDLESS_LINE_BYTES + step, step) if has_lines else ():
        content.seek(start)
        chunks = iter(lambda: content.read(CHUNK_BYTES), b"")
        unbroken = takewhile(lambda chunk: b"\n" not in chunk and b"\r" not in chunk, chunks)
        if sum(map(len, islice(unbroken, 3 * step // CHUNK_BYTES + 1))) >= 3 * step:
            raise FrametieError(
                f"{name}, line {_line_at(content, start):,}: the line is longer than "
                f"{3 * step // MB} MB, and a line may have {LONGEST_LINE:,} characters. "
                "The file may be damaged, or binary. Nothing was loaded."
            )
    content.seek(0)


def _line_at(content: IO[bytes], position: int) -> int:
    content.seek(0)
    feeds = returns = 0
    while chunk := content.read(min(CHUNK_BYTES, position - content.tell())):
        feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
    return max(feeds, returns) + 1


def check_line(line: str) -> None:
    """Raise ValueError if the line is too long, did not decode, or holds a control character."""
    if len(line) > LONGEST_LINE:
        raise ValueError(f"the line is longer than {LONGEST_LINE:,} characters")
    if UNDECODED in line:
        raise ValueError(
            f"column {line.index(UNDECODED) + 1} cannot be decoded: {NAME_THE_ENCODING}"
        )
    if not line.isprintable():
        column, character = next((i, c) for i, c in enumerate(line, 1) if not c.isprintable())
        what = "a tab" if character == "\t" else f"the unprintable character {character!r}"
        raise ValueError(f"column {column} holds {what}")


def quotable(line: str) -> str:
    """The line with unprintable characters escaped: safe for a terminal and for PostgreSQL."""
    if (line := line[:LONGEST_LINE]).isprintable():
        return line
    return line.translate({ord(c): repr(c)[1:-1] for c in set(line) if not c.isprintable()})


def _copied(stream: IO[bytes] | gzip.GzipFile, name: str, packed_bytes: int = 0) -> IO[bytes]:
    """A temporary file. A pipe has no `packed_bytes`, and so no ratio to keep to."""
    with ExitStack() as on_failure:
        copy = on_failure.enter_context(tempfile.TemporaryFile())
        while chunk := stream.read(CHUNK_BYTES):
            copy.write(chunk)
            check_unpacked(copy.tell(), packed_bytes or copy.tell(), name)
        copy.seek(0)
        on_failure.pop_all()
        return copy


def _encoding_of(start: bytes, named: str | None) -> str:
    if named is not None:
        try:
            "a".encode(named).decode(named, SIGNS_HANDLER)
        except (LookupError, ValueError):
            raise FrametieError(
                f"{named!r} is not a text encoding; try utf-8, cp1252 or cp1251"
            ) from None
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if named is not None and codecs.lookup(named).name not in ("utf-16", "utf-32"):
        return named
    # Text that is mostly ASCII has a zero in every second byte of its UTF-16.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
