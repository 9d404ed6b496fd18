"""Finding observations in a user's folder, whatever their files are called."""

import gzip
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import mpc_designation

ANNEX_NAMES = ("solar_ha.dat.gz", "solar_ha.dat")
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 16 << 10  # past any header, and into the first record

# A packed number, a date, and the rest of the 80 columns, or of a pair of lines joined in one.
OBS80_RECORD = re.compile(
    r"(?!00000)([0-9A-Za-z]\d{4}|~[0-9A-Za-z]{4}).{10}\d{4} \d\d \d\d.{55}(.{80})?", re.ASCII
)
# A number, the kind of observation, and a date.
RWO_RECORD = re.compile(r" (\d{1,9}) +[A-Z] .{3} \d{4} \d\d \d\d", re.ASCII)
# The keywords of an MPC submission's header, and the header and comments of an .rwo file.
HEADER_LINE = re.compile(r"[A-Z][A-Z0-9]{2} |\s*\w+\s*=|END_OF_HEADER|[!#]|\s*$")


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


def find_annex(folder: Path) -> Path | None:
    return next((path for path in files_under(folder) if path.name in ANNEX_NAMES), None)


def find_ground_files(folder: Path) -> dict[int, Path]:
    """For each numbered body, the 80-column or .rwo file that starts with it.

    Of several, the largest is taken: the others are likely to be extracts of it.
    """
    found: dict[int, Path] = {}
    for path in files_under(folder):
        if (body := first_body(head_of(path))) is not None:
            found[body] = max(found.get(body, path), path, key=lambda file: file.stat().st_size)
    return found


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
