"""What the readers of catalogues share: a star as a row, and rows gathered into arrays."""

import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from archive.base.errors import BadFileError, FrametieError, Problem
from archive.base.limits import within_problems
from archive.base.record import Skipped
from archive.base.units import J2000_JD, MAS_PER_DEG, YEAR_D
from archive.catalogues.stars import Stars, covariance_of
from archive.formats.linewise import read_records

NO_POSITION = Skipped("no position")
FASTEST_MAS_YR = 12_000  # Barnard's star has 10,400
NEAREST_MAS = 2_000  # Proxima has 770; bad solutions have more, of either sign
LARGEST_ERROR_MAS = 10 * MAS_PER_DEG
FASTEST_KM_S = 300_000
FAINTEST_MAG = 1000  # so that a catalogue's 99.9 for none still passes
EPOCHS = (1700, 2200)
NUMBERS_IN_A_ROW = 23


class StarRow(NamedTuple):
    line: int
    id: str  # canonical, like `aliases`
    ra_deg: float
    dec_deg: float
    epoch_year: float  # Julian
    motion: Sequence[float]  # as in `Stars`, like the rest
    parallax_mas: float
    mag: float
    errors: Sequence[float]  # five
    correlations: Sequence[float]  # ten
    aliases: Sequence[str] = ()
    radial_velocity_km_s: float = 0.0


StarRows = Iterable[StarRow | Problem | Skipped]


class Gathered(NamedTuple):
    stars: Stars
    aliases: list[tuple[str, str]]
    without_position: int


def read_lines(lines: Iterable[str], parse: Callable[[int, str], StarRow | Skipped]) -> StarRows:
    """The loop of the observations' readers serves: it needs a `Record` only for two-line ones."""

    def one_line(number: int, line: str, _: str) -> Any:
        return parse(number, line)

    return cast(StarRows, read_records(lines, one_line))


def gather(rows: StarRows, file: str) -> Gathered:
    """A file's stars, unless it has a bad line."""
    ids, aliases, problems, numbers, without_position = [], [], [], array("d"), 0
    seen: dict[str, int] = {}
    for row in within_problems(rows, file):
        if isinstance(row, StarRow):
            if row.id in seen:
                cause = f"{row.id} is also on line {seen[row.id]}"
                problems.append(Problem(row.line, cause))
                continue
            seen[row.id] = row.line
            ids.append(row.id)
            aliases += [(row.id, other) for other in row.aliases]
            numbers.extend(_numbers(row))
        elif isinstance(row, Problem):
            problems.append(row)
        elif row == NO_POSITION:
            without_position += 1
    if problems:
        raise BadFileError(file, problems)
    if not ids:
        raise FrametieError(f"{file} has no stars.")
    table = np.frombuffer(numbers).reshape(-1, NUMBERS_IN_A_ROW)
    ra, dec, year, pm_ra, pm_dec, parallax, velocity, mag = table[:, :8].T
    covariance = covariance_of(table[:, 8:13], table[:, 13:])
    epoch_jd = J2000_JD + (year - 2000) * YEAR_D
    motion = (pm_ra, pm_dec, parallax, velocity)
    stars = Stars(np.array(ids), ra % 360, dec, epoch_jd, *motion, mag, covariance)
    return Gathered(stars, aliases, without_position)


def _numbers(row: StarRow) -> tuple[float, ...]:
    place = (row.ra_deg, row.dec_deg, row.epoch_year, *row.motion)
    others = (row.parallax_mas, row.radial_velocity_km_s, row.mag)
    return (*place, *others, *row.errors, *row.correlations)


def checked(row: StarRow) -> StarRow:
    """The row, or a ValueError for what no star has. A wrong unit often shows here."""
    if not (0 <= row.ra_deg <= 360 and abs(row.dec_deg) <= 90):
        raise ValueError(f"{row.ra_deg:g}°, {row.dec_deg:g}° is not a place on the sky")
    if (speed := math.hypot(*row.motion)) > FASTEST_MAS_YR:
        raise ValueError(f"a proper motion of {speed / 1000:.1f}″ a year is more than any star's")
    if math.isnan(row.motion[0]) != math.isnan(row.motion[1]):
        raise ValueError("only one component of the proper motion is given")
    if abs(row.parallax_mas) > NEAREST_MAS:
        raise ValueError(f"a parallax of {row.parallax_mas:g} mas is more than any star's")
    if min(row.errors) < 0 or max(map(abs, row.correlations)) > 1:
        raise ValueError("an error is negative, or a correlation is beyond ±1")
    if max(row.errors) > LARGEST_ERROR_MAS or abs(row.radial_velocity_km_s) > FASTEST_KM_S:
        raise ValueError("an error or the radial velocity is more than any star's")
    if not EPOCHS[0] <= row.epoch_year <= EPOCHS[1]:
        raise ValueError(f"the epoch {row.epoch_year:g} is not a year")
    if abs(row.mag) > FAINTEST_MAG:
        raise ValueError(f"{row.mag:g} is not a magnitude")
    return row


def with_mean_epochs(row: StarRow, ra_year: float, dec_year: float) -> StarRow:
    """A row whose errors were those at the mean epochs, with them carried to its own epoch.

    At its mean epoch, a coordinate is independent of its proper motion.
    """
    errors, correlations = list(row.errors), [0.0] * 10
    for axis, year, pair in ((0, ra_year, 2), (1, dec_year, 6)):
        drift = (row.epoch_year - year) * errors[axis + 3]
        errors[axis] = math.hypot(errors[axis], drift)
        correlations[pair] = drift / errors[axis] if drift else 0.0
    return row._replace(errors=errors, correlations=correlations)


def at_one_epoch(row: StarRow, ra_year: float, dec_year: float) -> StarRow:
    """A row whose two coordinates were each at its own epoch, with both at the row's."""
    if math.isnan(row.motion[0]):
        return row
    east = row.motion[0] * (row.epoch_year - ra_year) / math.cos(math.radians(row.dec_deg))
    north = row.motion[1] * (row.epoch_year - dec_year)
    ra_deg = (row.ra_deg + east / MAS_PER_DEG) % 360
    return row._replace(ra_deg=ra_deg, dec_deg=row.dec_deg + north / MAS_PER_DEG)
