"""Opening a FITS file that may be large, damaged or hostile, and choosing one of its parts."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import IO, Any

from archive.base import text
from archive.base.errors import FrametieError

SIGNATURE = b"SIMPLE  ="
BLOCK_BYTES, CARD_BYTES = 2880, 80
LONGEST_HEADER_BLOCKS = 3000
MOST_PARTS = 1000
COUNTS = (b"NAXIS   =", b"ZNAXIS  =", b"TFIELDS =")  # which the standard holds to 999


def starts_with(content: IO[bytes], *signatures: bytes) -> bool:
    content.seek(0)
    start = content.read(16)
    content.seek(0)
    return start.startswith(signatures)


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FrametieError:
        raise
    except MemoryError:
        raise FrametieError(f"{name} is damaged, or too large for the memory.") from None
    except Exception as error:  # the libraries answer a damaged file with errors of every kind
        cause = text.quotable(str(error))[:200] or type(error).__name__
        raise FrametieError(f"{name} cannot be read as {kind}: {cause}") from None


def parts_of(content: IO[bytes], name: str) -> list[Any]:
    """Its HDUs, whose data are not read yet. Call it within `damage_reported`."""
    from astropy.io import fits

    size = text.size_of(content)
    _check_header(content, 0, name)
    content.seek(0)
    file, parts = fits.open(_Lent(content), memmap=False, do_not_scale_image_data=True), []
    for index in count():
        place = (part := file[index]).fileinfo()
        start, span = place["datLoc"], place["datSpan"]
        if span < 0 or start + span - BLOCK_BYTES >= size:
            raise FrametieError(f"{name} is cut short: its header promises more than it holds.")
        parts.append(part)
        content.seek(start + span)
        if not content.read(8).startswith(b"XTENSION"):
            break
        if len(parts) == MOST_PARTS:
            raise FrametieError(f"{name} has more than {MOST_PARTS:,} extensions.")
        _check_header(content, start + span, name)
    return parts


def chosen(numbers: Sequence[int], extension: int | None, name: str, what: str) -> int:
    """The one of these HDUs that is meant."""
    listed = ", ".join(map(str, numbers[:40]))
    if extension is None and len(numbers) > 1:
        raise FrametieError(f"{name} has {what} in extensions {listed}: choose with --extension.")
    if extension is not None and extension not in numbers:
        raise FrametieError(f"{name} has {what} in extension {listed}, and not in {extension}.")
    return numbers[0] if extension is None else extension


def _check_header(content: IO[bytes], start: int, name: str) -> None:
    """Astropy would read to the end of the file for an END, and loop over any number of axes."""
    content.seek(start)
    for _ in range(LONGEST_HEADER_BLOCKS):
        block = content.read(BLOCK_BYTES)
        for card in (block[at : at + CARD_BYTES] for at in range(0, len(block), CARD_BYTES)):
            if card.startswith(b"END     "):
                return
            if card.upper().startswith(COUNTS) and not 0 <= int(card[9:].split(b"/")[0]) <= 999:
                raise FrametieError(f"{name} claims more than 999 axes or columns.")
    raise FrametieError(f"{name} has a FITS header with no end.")


class _Lent:
    """A stream for Astropy to read, and neither to close nor to reopen by its name."""

    mode = "rb"

    def __init__(self, content: IO[bytes]) -> None:
        self.read, self.seek, self.tell = content.read, content.seek, content.tell

    def close(self) -> None:
        pass
