"""Lists of bodies that are fetched together."""

from pathlib import Path
from typing import NamedTuple

from archive.base import text
from archive.base.designations import canonical
from archive.base.errors import FrametieError


class Sample(NamedTuple):
    bodies: tuple[str, ...]
    has_annex: bool  # whether the Hipparcos and Tycho annexes belong to it


def _of(*numbers: int, has_annex: bool = True) -> Sample:
    return Sample(tuple(map(str, numbers)), has_annex)


SAMPLES = {
    "hipparcos": _of(
        1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 19, 20, 22, 23, 27, 28, 29,
        30, 31, 37, 39, 40, 42, 44, 51, 63, 88, 115, 129, 192, 196, 216, 230, 324, 349, 354, 451,
        471, 511, 532, 704,
    ),
    "nikolaev": _of(1, 2, 3, 4, 6, 7, 11, 18, 39, 40, 532, 704),
    "radar": _of(433, 1566, 99942, 101955, has_annex=False),
}  # fmt: skip


def read_sample(given: str | Path) -> Sample:
    """One of `SAMPLES`, or a file with a body on each line, or several between commas."""
    if isinstance(given, str) and given.lower() in SAMPLES:
        return SAMPLES[given.lower()]
    if not Path(given).exists():
        raise FrametieError(f"{given} is neither a file nor a sample: {', '.join(SAMPLES)}.")
    bodies = []
    for number, line in enumerate(text.read_settings(Path(given)).split("\n"), 1):
        for written in line.partition("#")[0].replace(";", ",").replace("\t", ",").split(","):
            try:
                bodies += [canonical(written)] if written.strip() else []
            except ValueError as cause:
                raise FrametieError(f"{given}, line {number}: {cause}.") from None
    if not bodies:
        raise FrametieError(f"{given} lists no body.")
    return Sample(tuple(bodies), has_annex=False)
