"""The MPC's radar pairs. One pair may hold both a delay and a Doppler shift.

columns  first line (R)                    second line (r)
33       the delay in µs, to column 47     C for the centre of mass, S for the surface
34–47                                      the delay's error
48–62    the Doppler shift in Hz           its error
63–68    the frequency in MHz              more digits of it
69–71    the transmitter; 78–80 the receiver

Decimal points are implied: after columns 43, 58 and 67.
"""

import re

from archive.base.record import Bounce, Record
from archive.base.units import DAY_S
from archive.formats import fields
from archive.formats.radar import echoes

FIRST_NOTES, SECOND_NOTES = ("R", "Q"), ("r", "q")
BOUNCES: dict[str, Bounce] = {"C": "centre", "S": "surface"}
COLUMNS: dict[echoes.Quantity, tuple[int, int, int]] = {  # the start, the point and the end
    "delay_us": (32, 43, 47),
    "doppler_hz": (47, 58, 62),
}
DIGITS = re.compile(r"([+-]?) *(\d*)\.(\d*) *", re.A)


def records(line: int, first: str, second: str, designations: tuple[str, ...]) -> list[Record]:
    if first[14] in SECOND_NOTES:
        raise ValueError(f"a second line ({first[14]!r}) has no first line before it")
    if second[14:15] != first[14].lower():
        raise ValueError(f"a radar observation lacks its second line ({first[14].lower()!r})")
    if len(second) != len(first):
        raise ValueError(f"the second line has {len(second)} columns, not {len(first)}")
    same = (slice(0, 12), slice(15, 32), slice(68, 71), slice(77, 80))
    if any(first[part] != second[part] for part in same):
        raise ValueError("the second line is of another body, date or station")
    if second[32] not in BOUNCES:
        raise ValueError(f"column 33 of the second line is {second[32]!r}, not C or S")

    date = first[15:32].rstrip()
    mjd, seconds, step_s = _epoch(date)
    frequency = _implied(first[62:67], first[67] + second[62:68], "the frequency")
    errors, found = second[:32] + " " + second[33:], []
    for quantity, (start, point, end) in COLUMNS.items():
        value = _implied(first[start:point], first[point:end], quantity)
        sigma = _implied(errors[start:point], errors[point:end], f"the error of {quantity}")
        if not value:
            if sigma:
                raise ValueError(f"there is an error of {quantity}, but no value")
            continue
        record = echoes.echo(
            line,
            designations,
            (date, mjd, seconds),
            quantity,
            float(value),
            float(sigma or 0),
            receiver=first[77:],
            transmitter=first[68:71],
            bounce=BOUNCES[second[32]],
            frequency_mhz=echoes.frequency(frequency),
        )
        record.prec_time_s = step_s
        record.spare = {"note": first[13]} if first[13] != " " else None
        found.append(record)
    if not found:
        raise ValueError("the pair holds neither a delay nor a Doppler shift")
    return found


def _epoch(date: str) -> tuple[int, float, float | None]:
    """The MJD, its seconds, and the seconds in the last digit unless the time is exact.

    Radar is reported for a whole minute or second, which decimals of a day cannot write. Left as
    written, a time would be up to 0.04 s off, and a delay by several microseconds.
    """
    mjd, seconds, step_s = fields.decimal_day(date)
    for unit_s in (60, 1):
        whole = round(seconds / unit_s) * unit_s
        if step_s < unit_s / 10 and abs(whole - seconds) < 0.501 * step_s and whole < DAY_S:
            return mjd, float(whole), None
    return mjd, seconds, step_s


def _implied(whole: str, decimals: str, what: str) -> str:
    """The number with its point, or nothing if it is blank."""
    if not (whole + decimals).strip():
        return ""
    match = DIGITS.fullmatch(f"{whole.lstrip()}.{decimals}")
    if match is None or not (match[2] or match[3]):
        raise ValueError(f"{what} {(whole + decimals).strip()!r} is not digits in their columns")
    return f"{match[1]}{match[2]}.{match[3]}"
