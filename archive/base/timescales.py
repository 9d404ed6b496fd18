"""Times as observers wrote them, to and from Terrestrial Time. Nothing here downloads.

A time on any scale is a day (MJD) and the seconds since that day began. TT is `datetime64[us]`,
which suits it because TT has no leap seconds. One second of error in the epochs turns the fitted
frame by tens of mas and leaves no trace in the residuals, so no scale is ever assumed.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import get_args

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from archive.base.errors import FrametieError
from archive.base.record import Scale
from archive.base.units import DAY_S, J2000_JD, YEAR_D

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Instants = NDArray[np.datetime64]

J2000_MJD = 51544.5
DAY_US = 86_400_000_000
MJD_ZERO = np.datetime64("1858-11-17", "us")
J2000 = np.datetime64("2000-01-01T12:00", "us")

# 1962 January 1. Earlier civil time followed the Earth's rotation, whatever a file calls it.
UTC_BEGINS_MJD = 37665

# TDB − TT at the geocentre: the largest terms of Fairhead & Bretagnon 1990 (A&A 229, 240), as
# amplitude (µs), frequency (rad per Julian millennium) and phase (rad). The full series, erfa.dtdb,
# is fifty times slower and differs by under 5 µs from 1800 to 2200.
TDB_TERMS = (
    (1656.674564, 6283.075849991, 6.240054195),
    (22.417471, 5753.384884897, 4.296977442),
    (13.839792, 12566.151699983, 6.196904410),
    (4.770086, 529.690965095, 0.444401603),
    (4.676740, 6069.776754553, 4.021195093),
    (2.256707, 213.299095438, 5.543113262),
    (1.694205, -3.523118349, 5.025132748),
    (1.554905, 77713.771467920, 5.198467090),
    (1.276839, 7860.419392439, 5.988822341),
    (1.193379, 5223.693919802, 3.649823730),
    (1.115322, 3930.209696220, 1.422745069),
    (0.794185, 11506.769769794, 2.322313077),
    (0.600309, 1577.343542447, 2.678271909),
    (0.496817, 6208.294251424, 5.696701824),
    (0.486306, 5884.926846583, 0.520007179),
)
TDB_GROWING_TERM = (102.156724, 6283.075849991, 4.249032005)  # amplitude in µs per millennium


def to_tt(mjd: ArrayLike, seconds: ArrayLike, scales: ArrayLike) -> Instants:
    """TT of times that each have a scale of their own. The three arguments broadcast.

    Raises ValueError for an unknown scale, or for seconds that their day does not have.
    """
    day, second, scale = np.broadcast_arrays(
        np.asarray(mjd, np.int64), np.asarray(seconds, np.float64), np.asarray(scales, np.str_)
    )
    _check(day, second, scale)
    tt_seconds = second.copy()
    for name in get_args(Scale):
        if (rows := scale == name).any():
            tt_seconds[rows] += _tt_minus(name, day[rows], second[rows])
    microseconds = day * DAY_US + np.rint(tt_seconds * 1e6).astype(np.int64)
    return MJD_ZERO + microseconds.astype("timedelta64[us]")


def from_tt(tt: ArrayLike, scale: Scale) -> tuple[Integers, Floats]:
    """The day (MJD) and its seconds on `scale`, to a microsecond: the inverse of `to_tt`."""
    if scale not in get_args(Scale):
        raise ValueError(f"unknown time scale {scale!r}")
    microseconds = (np.asarray(tt, "datetime64[us]") - MJD_ZERO).astype(np.int64)
    tt_day, rest_us = np.divmod(microseconds.ravel(), DAY_US)

    def seconds_into(day: Integers) -> Floats:
        seconds = tt_seconds = (tt_day - day) * DAY_S + rest_us / 1e6
        for _ in range(2):  # no offset drifts faster than 1e-7 s/s, so two passes converge
            seconds = tt_seconds - _tt_minus(scale, day, seconds)
        return np.round(seconds, 6) + 0.0  # the sum turns −0 into 0

    # The last day that has begun. Found this way, a leap second stays in the day that it ends.
    day = tt_day + 1
    for _ in range(2):
        day = day - (seconds_into(day) < 0)
    return day.reshape(microseconds.shape), seconds_into(day).reshape(microseconds.shape)


def tt_days(tt: ArrayLike) -> Floats:
    """Days of TT from J2000."""
    return (np.asarray(tt, "datetime64[us]") - J2000) / np.timedelta64(DAY_US, "us")


def tdb_days(tt: ArrayLike) -> Floats:
    """Days of TDB from J2000: the argument of an ephemeris."""
    days = tt_days(tt)
    return days + _tdb_minus_tt(days) / DAY_S


def delta_t(tt_days: ArrayLike) -> Floats:
    """TT − UT1 in seconds, at days of TT from J2000.

    Skyfield's table: daily IERS values from 1973, and the splines of Morrison et al. 2021 before.
    """
    jd = J2000_JD + np.asarray(tt_days, np.float64)
    return _delta_t_of_jd()(jd.ravel()).reshape(jd.shape) if jd.size else jd


@cache
def _delta_t_of_jd() -> Callable[[Floats], Floats]:
    from skyfield.api import load  # slow to import, and most commands never need it

    return load.timescale(builtin=True).delta_t_function


def _check(mjd: Integers, seconds: Floats, scales: NDArray[np.str_]) -> None:
    if (unknown := ~np.isin(scales, get_args(Scale))).any():
        raise ValueError(f"unknown time scale {str(scales[unknown][0])!r}")
    unusual = ~((seconds >= 0) & (seconds < DAY_S))
    day, second = mjd[unusual], seconds[unusual]
    is_utc = np.isin(scales[unusual], ("UT", "UTC")) & (day >= UTC_BEGINS_MJD)
    leap_s = np.round(_tai_minus_utc(day + 1, 0.0) - _tai_minus_utc(day, DAY_S), 9)
    if (wrong := ~(is_utc & (second >= 0) & (second < DAY_S + leap_s))).any():
        date = MJD_ZERO.astype("datetime64[D]") + day[wrong][0]
        raise ValueError(f"{date} has no second {second[wrong][0]} in {scales[unusual][wrong][0]}")


def _tt_minus(scale: str, mjd: Integers, seconds: Floats) -> Floats:
    """TT − `scale` in seconds, at times (n,) on that scale."""
    days = mjd - J2000_MJD + seconds / DAY_S
    match scale:
        case "TT":
            return np.zeros_like(days)
        case "TDB":
            return -_tdb_minus_tt(days)
        case "TCB":  # IAU 2006 Resolution B3
            since_1977_s = (mjd - erfa.DJM77) * DAY_S + seconds - erfa.TTMTAI
            tdb_minus_tcb = erfa.TDB0 - erfa.ELB * since_1977_s
            return tdb_minus_tcb - _tdb_minus_tt(days + tdb_minus_tcb / DAY_S)
        case "UT1":
            return delta_t(days + delta_t(days) / DAY_S)
        case _:  # UT and UTC
            offset = erfa.TTMTAI + _tai_minus_utc(mjd, seconds)
            if (early := mjd < UTC_BEGINS_MJD).any():
                offset[early] = _tt_minus("UT1", mjd[early], seconds[early])
            return offset


def _tai_minus_utc(mjd: Integers, seconds: Floats | float) -> Floats:
    """Leap seconds, and the drift of UTC until 1972. The last value holds for the future."""
    year, month, day, _ = erfa.jd2cal(erfa.DJM0, mjd)
    # The bare ufunc returns its "dubious year" status instead of warning.
    offset, _ = erfa.ufunc.dat(year, month, day, np.clip(seconds / DAY_S, 0, 1))
    return offset


def _tdb_minus_tt(days: Floats) -> Floats:
    """In seconds, at days from J2000 on either scale."""
    millennia = days / erfa.DJM
    amplitude, frequency, phase = TDB_GROWING_TERM
    total_us = millennia * amplitude * np.sin(frequency * millennia + phase)
    for amplitude, frequency, phase in TDB_TERMS:
        total_us += amplitude * np.sin(frequency * millennia + phase)
    return total_us * 1e-6


def calendar_date(jd: float) -> str:
    """The Gregorian date, or the Julian Date itself where that is before the calendar's reach."""
    if not 0 <= jd < 1e9:
        return f"JD {jd}"
    year, month, day, _ = erfa.jd2cal(jd, 0.0)
    return f"{year:04d}-{month:02d}-{day:02d}"


def read_epoch(text: str) -> float:
    """A JD, a Julian year such as J1991.25, or a date, as a JD. Raises FrametieError."""
    text = text.strip().upper()
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
            return J2000_JD + float(tt_days(np.datetime64(text)))
        number = float(text.removeprefix("JD").removeprefix("J"))
        if 1000 <= number <= 3000:
            return J2000_JD + (number - 2000) * YEAR_D
        if 2e6 <= number <= 3e6:
            return number
    raise FrametieError(f"{text!r} is not an epoch like 1988-10-01, J1991.25 or 2448439.5.")
