"""hip_main.dat (CDS I/239), hip2.dat (I/311) and tyc2.dat (I/259)."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from archive.base.errors import Problem
from archive.base.record import Skipped
from archive.catalogues.identifiers import canonical
from archive.catalogues.readers.rows import (
    EPOCHS,
    NO_POSITION,
    StarRow,
    StarRows,
    checked,
    read_lines,
    with_mean_epochs,
)
from archive.catalogues.stars import Floats, errors_and_correlations
from archive.formats.tables import number

HIPPARCOS_YEAR = 1991.25
PLAIN_NUMBERS = re.compile(r"[-+.\d ]{0,300}", re.A)  # too few digits to overflow
# The file has correlations in the order of the lower triangle; a row, in that of the upper.
HIP_MAIN_CORRELATIONS = (19, 20, 22, 25, 21, 23, 26, 24, 27, 28)
WEIGHTS = np.tril_indices(5)[::-1]  # hip2.dat gives the upper triangle, column by column
WEIGHT_DIAGONAL = (0, 2, 5, 9, 14)
# U has two decimals, and for some solutions is part of a larger matrix. Its correlations are taken
# only where it gives all five of the published errors back to within this fraction.
WEIGHTS_AGREE = 0.2
LARGEST_WEIGHT = 1e5  # the file's fields are F7.2; beyond them U cannot be inverted
UNCORRELATED = (0.0,) * 10


def read_hip_main(lines: Iterable[str]) -> StarRows:
    return read_lines(lines, _hip_main)


def _hip_main(line: int, text: str) -> StarRow | Skipped:
    field = _split(text, "|", 78)
    if not field[8].strip():
        return NO_POSITION
    ra, dec, parallax, *motion = _numbers(field, (8, 9, 11, 12, 13))
    aliases = [canonical(field[71].strip(), "HD")] if field[71].strip() else []
    for place, prefix in ((72, "BD"), (73, "CD"), (74, "CPD")):
        if field[place].strip():
            aliases.append(canonical(field[place].strip()[1:], prefix))
    errors, correlations = _numbers(field, range(14, 19)), _numbers(field, HIP_MAIN_CORRELATIONS)
    place_then = (_name("HIP", field[1]), ra, dec, HIPPARCOS_YEAR)
    mag = _magnitude(field[5])
    return checked(StarRow(line, *place_then, motion, parallax, mag, errors, correlations, aliases))


def read_hip2(lines: Iterable[str]) -> Iterator[StarRow | Problem | Skipped]:
    """Rows hold the weight matrix in place of correlations, until a batch is inverted at once."""
    rows = iter(read_lines(lines, _hip2))
    while batch := list(islice(rows, 10_000)):
        stars = [row for row in batch if isinstance(row, StarRow)]
        yield from (row for row in batch if not isinstance(row, StarRow))
        if stars:
            errors = np.array([row.errors for row in stars])
            weights = np.array([row.correlations for row in stars])
            implied, correlations = errors_and_correlations(hip2_covariance(errors, weights))
            correlations[np.abs(implied / errors - 1).max(axis=1) > WEIGHTS_AGREE] = 0
            for row, values in zip(stars, correlations.tolist(), strict=True):
                yield row._replace(correlations=values)


def hip2_covariance(errors: Floats, weights: Floats) -> Floats:
    """C = (UᵀU)⁻¹, from (n, 5) errors and the (n, 15) elements of U.

    The file has each diagonal element times its parameter's error. Only when that is undone does
    C give the file's errors back; the tests check it on the whole catalogue.
    """
    upper = np.zeros((len(errors), 5, 5))
    upper[:, *WEIGHTS] = weights
    upper[:, range(5), range(5)] /= errors
    inverse = np.linalg.inv(upper)
    return inverse @ inverse.mT


def _hip2(line: int, text: str) -> StarRow:
    field = _split(text.replace("|", " "), None, 41)
    ra, dec, parallax, *rest = _numbers(field, [*range(4, 14), *range(26, 41)])
    motion, errors, weights = rest[:2], rest[2:7], rest[7:]
    if min(*errors, *(weights[place] for place in WEIGHT_DIAGONAL)) < 1 / LARGEST_WEIGHT:
        raise ValueError("an error, or a weight on the diagonal, is not positive")
    if max(map(abs, weights)) > LARGEST_WEIGHT:
        raise ValueError("a weight is too large for its field")
    place = (_name("HIP", field[0]), math.degrees(ra), math.degrees(dec), HIPPARCOS_YEAR)
    row = StarRow(line, *place, motion, parallax, _magnitude(field[19]), errors, UNCORRELATED)
    return checked(row)._replace(correlations=weights)


def read_tycho2(lines: Iterable[str]) -> StarRows:
    return read_lines(lines, _tycho2)


def _tycho2(line: int, text: str) -> StarRow:
    field = _split(text, "|", 32)
    name = _name("TYC", *_split(field[0], None, 3))
    mag = _magnitude(field[19].strip() or field[17])  # V_T, or else B_T
    aliases = [_name("HIP", field[23][:6])] if field[23][:6].strip() else []
    if field[1] == "X":  # no mean position or proper motion: only what Tycho itself observed
        ra, dec, ra_year, dec_year, *errors = _numbers(field, range(24, 30))
        year, motion = 1990 + (ra_year + dec_year) / 2, (math.nan, math.nan)
        errors += [0, 0, 0]
        return checked(
            StarRow(line, name, ra, dec, year, motion, 0, mag, errors, UNCORRELATED, aliases)
        )
    ra, dec, *rest = _numbers(field, range(2, 10))
    errors = [*rest[2:4], 0, *rest[4:]]
    row = StarRow(line, name, ra, dec, 2000, rest[:2], 0, mag, errors, UNCORRELATED, aliases)
    ra_year, dec_year = (number(cell, "the mean epoch", *EPOCHS) for cell in field[10:12])
    return with_mean_epochs(checked(row), ra_year, dec_year)


def _split(text: str, separator: str | None, count: int) -> list[str]:
    if len(field := text.split(separator)) != count:
        raise ValueError(f"there are {len(field)} fields where {count} belong")
    return field


def _numbers(field: Sequence[str], places: Sequence[int]) -> list[float]:
    cells = [field[place] for place in places]
    try:
        if PLAIN_NUMBERS.fullmatch("".join(cells)):
            return list(map(float, cells))
    except ValueError:
        pass  # the slow way names the field
    return [number(field[place], f"field {place + 1}") for place in places]


def _magnitude(cell: str) -> float:
    return number(cell, "the magnitude") if cell.strip() else math.nan


def _name(prefix: str, *parts: str) -> str:
    if not all(part.strip().isdecimal() for part in parts):
        raise ValueError(f"{' '.join(parts).strip()!r} is not a {prefix} number")
    return f"{prefix} {'-'.join(str(int(part)) for part in parts)}"


READERS = {"hip_main": read_hip_main, "hip2": read_hip2, "tycho2": read_tycho2}
STARTS = {
    "hip_main": re.compile(r"H\| *\d+\|.\|"),
    "hip2": re.compile(r" *\d+([ |]+\d+){3}([ |]+-?\d\.\d{10}){2}[ |]"),
    "tycho2": re.compile(r"\d{4} \d{5} \d\|.\|"),
}
