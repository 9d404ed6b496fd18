"""The clocks that observers have read, and the time at Greenwich that a reading stands for."""

import math
import re
from functools import lru_cache
from typing import Literal, get_args

import erfa
import numpy as np

from archive.base.record import Scale
from archive.base.timescales import J2000_MJD, delta_t
from archive.base.units import DAY_S, J2000_JD
from archive.formats.vocabulary import dates
from archive.formats.vocabulary.dates import AmbiguousError, Moment

# How a date is counted:
#   civil         it changes at the clock's own midnight
#   evening       the whole night goes under the date on which it began
#   astronomical  likewise, and solar hours count from noon
#   greenwich     it is the date in UT, whatever the clock
Day = Literal["civil", "evening", "astronomical", "greenwich"]
DAYS: tuple[Day, ...] = get_args(Day)

AT_GREENWICH = ("UT", "UTC", "GMT", "UT1")  # the names of universal time
SIDEREAL = ("LMST", "LAST")  # local mean, and local apparent, sidereal time
TT_MINUS_S = {"TAI": 32.184, "GPS": 51.184}
# Only abbreviations that have had one meaning. EST, CST, IST, BST and MSK have had several.
NAMED_ZONES = {
    "CET": "UT+1", "MEZ": "UT+1", "CEST": "UT+2", "MESZ": "UT+2", "EET": "UT+2", "EEST": "UT+3",
    "JST": "UT+9", "AWST": "UT+8", "AEST": "UT+10", "AEDT": "UT+11", "SAST": "UT+2",
    "NZST": "UT+12", "NZDT": "UT+13", "PDT": "UT-7",
}  # fmt: skip
ZONE = re.compile(
    r"(?:UTC?|GMT)?([+-])(0?\d|1[0-4])(?:(\.\d+)|[:H]?([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?M?)?H?",
    re.A,
)
SIDEREAL_RATE = 1.002_737_909_35  # sidereal seconds in a second of UT1
NOON_S = DAY_S / 2


@lru_cache(maxsize=1024)
def clock_name(written: str) -> str:
    """A time scale such as "UT" or "TT"; a zone such as "UT+3" or "UT-3:30"; LMT, LMST or LAST."""
    clock = "".join(written.upper().split()).replace("\N{MINUS SIGN}", "-")
    if clock == "LST":
        raise ValueError(
            "mean and apparent sidereal time differ by up to 1.2 s: give the clock as LMST or LAST"
        )
    if clock in ("LMT", *SIDEREAL, *TT_MINUS_S):
        return clock
    if zone := ZONE.fullmatch(NAMED_ZONES.get(clock, clock)):
        minutes, seconds = divmod(abs(round(_ahead_s(zone), 3)), 60)
        written = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".rstrip("0")
        return f"UT{zone[1]}" + re.sub(r"(:00)*\.$|\.$", "", written)
    try:
        return dates.scale_name(written)
    except ValueError:
        known = ", ".join((*dates.SCALES, *TT_MINUS_S, "LMT", *SIDEREAL))
        cause = f"{written!r} is not one of {known}," if clock else f"is blank: give {known},"
        raise ValueError(f"the time scale {cause} or a zone such as UT+3") from None


def is_local(clock: str) -> bool:
    """Whether a clock keeps the time of a zone or of the station, and not a time scale."""
    return clock not in dates.SCALES and clock not in TT_MINUS_S


def needs_longitude(clock: str | None, day: Day | None) -> bool:
    return clock in ("LMT", *SIDEREAL) or (day == "evening" and not is_local(clock or "UT"))


def zone_s(clock: str) -> float:
    """By how much a zone's clock is ahead of Greenwich. It is 0 for any other clock."""
    return _ahead_s(zone) if (zone := ZONE.fullmatch(clock)) else 0.0


def _ahead_s(zone: re.Match[str]) -> float:
    hours, decimals, minutes, seconds = (float(part or 0) for part in zone.groups()[1:])
    return ((hours + decimals) * 3600 + minutes * 60 + seconds) * (1 if zone[1] == "+" else -1)


def at_greenwich(
    reading: Moment,
    clock: str | None,
    day: Day | None = None,
    east_longitude_deg: float = 0.0,
    later_s: float = 0.0,
) -> tuple[Moment, Scale]:
    """The instant `later_s` after a clock's reading, in the civil day of a scale that is stored.

    The longitude matters only where `needs_longitude` says so.
    """
    local_s = ((east_longitude_deg + 180) % 360 - 180) * 240
    if clock and is_local(clock) and not reading.is_utc:
        if not reading.is_calendar:
            raise ValueError(f"a Julian Date is counted at Greenwich, and not in {clock}")
        seconds = _from_local(reading, clock, day, local_s, later_s)
        scale: Scale = "UT" if ZONE.fullmatch(clock) else "UT1"
        return dates.later(reading._replace(seconds=0.0), round(seconds, 6)), scale

    name = "TT" if clock in TT_MINUS_S else "UTC" if clock and is_local(clock) else clock
    if day and name == "GMT":
        name = "UT"  # the doubt about GMT before 1925 is settled
    moment, scale = dates.on_scale(reading, name)
    later_s += TT_MINUS_S.get(clock or "", 0.0)
    if reading.is_calendar and name not in ("GMAT", "astronomical"):
        later_s += NOON_S * (day == "astronomical")
        later_s += DAY_S * (day == "evening" and reading.seconds < NOON_S - local_s)
    return dates.later(moment, later_s) if later_s else moment, scale


def _from_local(
    reading: Moment, clock: str, day: Day | None, local_s: float, later_s: float
) -> float:
    """Seconds of UT from the start of the reading's date."""
    is_old = clock == "LMT" and reading.mjd < dates.CIVIL_DAY_BEGINS_MJD
    if day is None and (is_old or clock in SIDEREAL):
        raise AmbiguousError(
            f"with {'LMT before 1925' if is_old else 'sidereal time'}, say how the date is "
            f"counted: --day {', '.join(DAYS)}"
        )
    if clock in SIDEREAL:
        begins_s = 0.0 if day == "greenwich" else NOON_S * (day != "civil") - local_s
        greenwich_s = reading.seconds + later_s - local_s
        return from_sidereal(clock, reading.mjd, begins_s, greenwich_s, later_s)
    seconds = reading.seconds - (local_s if clock == "LMT" else zone_s(clock))
    seconds += NOON_S * (day == "astronomical")
    seconds += DAY_S * (day == "evening" and reading.seconds < NOON_S)
    return (seconds % DAY_S if day == "greenwich" else seconds) + later_s


def from_sidereal(
    clock: str, mjd: int, begins_s: float, greenwich_s: float, later_s: float
) -> float:
    """Seconds of UT1 into `mjd` at a Greenwich sidereal time.

    The clock was read `later_s` before that, within the day that begins at `begins_s`.
    """

    def ahead_s(ut1_s: float) -> float:
        ut1 = mjd - J2000_MJD + ut1_s / DAY_S
        tt = ut1 + float(delta_t(np.array(ut1))) / DAY_S
        angle = (erfa.gmst06 if clock == "LMST" else erfa.gst06a)(J2000_JD, ut1, J2000_JD, tt)
        return greenwich_s - float(angle) / math.tau * DAY_S

    read_s = (ahead_s(begins_s) - later_s) % DAY_S / SIDEREAL_RATE
    if read_s + DAY_S / SIDEREAL_RATE < DAY_S:
        raise ValueError(
            "that sidereal time came twice on that date: give the date on which the night began, "
            "with `day` as evening"
        )
    ut1_s = begins_s + read_s + later_s / SIDEREAL_RATE
    return ut1_s + ((ahead_s(ut1_s) + NOON_S) % DAY_S - NOON_S) / SIDEREAL_RATE
