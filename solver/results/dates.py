"""The dates for which a user asks: written one by one, or as a range."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from archive.base.errors import FrametieError
from archive.base.record import Scale
from archive.base.timescales import Instants, to_tt
from archive.base.units import DAY_S
from archive.formats.vocabulary.dates import AmbiguousError, Moment, calendar, on_scale, scale_name
from solver.arrays import Floats, Integers

MOST_DATES = 100_000
STEP = re.compile(r"(\d+\.?\d*|\.\d+) ?(d|h|min|m|s|)", re.A)
STEP_SECONDS = {"": DAY_S, "d": DAY_S, "h": 3600.0, "min": 60.0, "m": 60.0, "s": 1.0}
LEAST_STEP_S = 1e-3


class Dates(NamedTuple):
    tt: Instants
    scale: Scale  # in which they were asked for, and are shown


def listed(written: Sequence[str], time_scale: str = "UT") -> Dates:
    """Calendar dates, with or without a time of day, or Julian Dates."""
    if not written:
        raise FrametieError("Give at least one date.")
    moments, scales = zip(*(_read(each, time_scale) for each in written), strict=True)
    days, seconds = np.array([m.mjd for m in moments]), np.array([m.seconds for m in moments])
    return _dates(days, seconds, scales[0])


def stepped(first: str, last: str, step: str, time_scale: str = "UT") -> Dates:
    """From `first` to `last` by the scale's own clock, so a leap second shifts no later date."""
    (start, scale), (end, _) = _read(first, time_scale), _read(last, time_scale)
    match = STEP.fullmatch(step.strip().lower())
    if not match or (step_s := float(match[1]) * STEP_SECONDS[match[2]]) < LEAST_STEP_S:
        raise FrametieError(f"The step {step!r} is not a length of time like 10d, 6h, 5min or 30s.")
    span_s = (end.mjd - start.mjd) * DAY_S + end.seconds - start.seconds
    if span_s < 0:
        raise FrametieError(f"The first date, {first}, is after the last, {last}.")
    if (count := int(span_s / step_s + 1e-9) + 1) > MOST_DATES:
        raise FrametieError(f"That is {count:,} dates, and the most is {MOST_DATES:,}.")
    days, seconds = np.divmod(np.round(start.seconds + step_s * np.arange(count), 6), DAY_S)
    return _dates(start.mjd + days.astype(int), seconds, scale)


def _dates(mjd: Integers, seconds: Floats, scale: Scale) -> Dates:
    try:
        return Dates(to_tt(mjd, seconds, scale), scale)
    except ValueError as error:
        raise FrametieError(f"{error}.") from None


def _read(written: str, time_scale: str) -> tuple[Moment, Scale]:
    try:
        return on_scale(_moment(written), scale_name(time_scale))
    except AmbiguousError:
        cause = "either the day or the month may be first"
    except ValueError as error:
        cause = str(error).partition(";")[0]  # the rest is advice for tables
    raise FrametieError(
        f"Cannot read the date {written!r}: {cause}. "
        "Write it as 2026-03-04, 2026-03-04T21:30 or 2461103.5."
    )


def _moment(written: str) -> Moment:
    with suppress(ValueError):
        return calendar(written, "0:00", None)
    return calendar(written, "", None)
