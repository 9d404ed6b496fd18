"""The formats that can be read, and which of them a file is in."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import IO, NamedTuple

from archive.errors import FrametieError
from archive.formats import hipparcos, obs80, rwo, text
from archive.formats.options import ReadOptions
from archive.formats.record import Reading

LINES_SAMPLED = 1000


class Format(NamedTuple):
    title: str
    signature: re.Pattern[str]  # loose: it matches this format's lines even when they are bad
    read: Callable[[Iterable[str]], Reading]


FORMATS = {
    "obs80": Format("MPC 80 columns", obs80.SIGNATURE, obs80.read),
    "rwo": Format("OrbFit", rwo.SIGNATURE, rwo.read),
    "solar_ha": Format(
        "Hipparcos abscissae", hipparcos.ABSCISSA_SIGNATURE, hipparcos.read_abscissae
    ),
    "solar_t": Format("Tycho positions", hipparcos.TYCHO_SIGNATURE, hipparcos.read_tycho),
}


def read(content: IO[bytes], name: str, options: ReadOptions) -> tuple[str, Reading]:
    """The name of a file's format, and its reading. `name` is only for messages.

    The reading rewinds `content` when it is first advanced, so the stream is free until then.
    """
    sample = list(islice(text.lines(content, options.encoding), LINES_SAMPLED))
    content.seek(0)
    format = options.format or _recognise(sample, name)
    if format not in FORMATS:
        raise FrametieError(f"There is no format {format!r}. The formats are {_listed()}.")
    return format, FORMATS[format].read(text.lines(content, options.encoding))


def _recognise(sample: list[str], name: str) -> str:
    """The format that most lines resemble, so that a few bad ones cannot hide it."""

    def resembling(signature: re.Pattern[str]) -> int:
        return sum(signature.match(line) is not None for line in sample)

    votes = {format: resembling(FORMATS[format].signature) for format in FORMATS}
    best = max(votes, key=votes.__getitem__)
    if resembling(hipparcos.PHOTOMETRY_SIGNATURE) > votes[best]:
        raise FrametieError(
            f"{name} is Hipparcos photometry (solar_hp), which holds no positions. "
            "The astrometry is in solar_ha.dat and solar_t.dat."
        )
    if votes[best]:
        return best
    if len(sample) < LINES_SAMPLED and not any(line.strip() for line in sample):
        raise FrametieError(f"{name} is empty.")
    raise FrametieError(
        f"{name} is in no format that can be read: {_listed()}. "
        "If it should be, name one with --format to see what is wrong with each line."
    )


def _listed() -> str:
    return ", ".join(f"{name} ({format.title})" for name, format in FORMATS.items())
