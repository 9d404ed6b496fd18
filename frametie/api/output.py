"""Where an export goes: a file that appears only once it is whole, or a stream."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import IOBase
from pathlib import Path
from typing import IO, TYPE_CHECKING, cast

from archive.base.errors import FrametieError

if TYPE_CHECKING:
    from astropy.table import Table

# A file's name, or an open binary stream such as `io.BytesIO()`.
Output = str | Path | IOBase


def write_table(table: "Table | Iterable[Table]", output: Output, format: str | None) -> str:
    """Write a table, or its pieces. Returns the format: by default the file name's, or CSV."""
    from archive.export import tables

    format = format or ("csv" if isinstance(output, IOBase) else tables.format_of(output))
    with writing(output) as out:
        tables.write_table(table, format, out)
    return format


@contextmanager
def writing(output: Output) -> Iterator[IO[bytes]]:
    """A binary stream to write to. If the block fails, a file keeps what it held before."""
    if isinstance(output, IOBase):
        yield cast(IO[bytes], output)
        output.flush()
        return
    path = Path(output)
    try:
        # A pipe or a device, such as /dev/null, must be written to and not replaced.
        is_special = path.exists() and not path.is_file()
        with path.open("wb") if is_special else _whole_or_absent(path) as out:
            yield out
    except OSError as error:
        raise FrametieError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def _whole_or_absent(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))  # a link stays a link
    unfinished = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with unfinished.open("wb") as out:
            yield out
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)
