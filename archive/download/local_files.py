"""Finding observations in a user's folder, whatever their files are called."""

import gzip
import os
import re
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import mpc_designation

from archive.base.text import GZIP_MAGIC

HEAD_BYTES = 16 << 10  # past any header, and into the first record

# A packed number, a date, and the rest of the 80 columns, or of a pair of lines joined in one.
OBS80_RECORD = re.compile(
    r"(?!00000)([0-9A-Za-z]\d{4}|~[0-9A-Za-z]{4}).{10}\d{4} \d\d \d\d.{55}(.{80})?", re.ASCII
)
# A number, the kind of observation, and a date.
RWO_RECORD = re.compile(r" (\d{1,9}) +[A-Z] .{3} \d{4} \d\d \d\d", re.ASCII)
# The keywords of an MPC submission's header, and the header and comments of an .rwo file.
HEADER_LINE = re.compile(r"[A-Z][A-Z0-9]{2} |\s*\w+\s*=|END_OF_HEADER|[!#]|\s*$")


class LocalFiles:
    """What a folder and its subfolders hold. They are searched once, when first asked."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def named(self, *names: str) -> Path | None:
        return next((path for path in self._paths if path.name in names), None)

    def observations_of(self, body: str) -> Path | None:
        """The 80-column or .rwo file that starts with a numbered body.

        Of several, the largest is taken: the others are likely to be extracts of it.
        """
        found = [path for path, first in self._first_bodies.items() if str(first) == body]
        return max(found, key=lambda path: path.stat().st_size, default=None)

    @cached_property
    def _paths(self) -> list[Path]:
        return list(files_under(self._folder)) if self._folder else []

    @cached_property
    def _first_bodies(self) -> dict[Path, int]:
        firsts = ((path, first_body(head_of(path))) for path in self._paths)
        return {path: body for path, body in firsts if body is not None}


def files_under(folder: Path) -> Iterator[Path]:
    """Every ordinary file that is not hidden, in a fixed order. Links are followed, once."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(os.path.isfile, paths)


def head_of(path: Path) -> str:
    """The start of a file, gzipped or not. Empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            content = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MAGIC else file
            return content.read(HEAD_BYTES).decode("utf-8-sig", errors="replace")
    except (OSError, EOFError, zlib.error):
        return ""


def first_body(text: str) -> int | None:
    """The number of the body in the first record, if that is an 80-column or .rwo one."""
    for line in text.splitlines():
        if record := OBS80_RECORD.fullmatch(line.rstrip()):
            return int(mpc_designation.unpack(record[1]))
        if record := RWO_RECORD.match(line):
            return int(record[1])
        if not HEADER_LINE.match(line):
            break
    return None
