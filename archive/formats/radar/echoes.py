"""What every format gives of a radar echo, checked and made into a record."""

import re
from typing import Literal

from archive.base.designations import NUMBER_FIRST, canonical
from archive.base.record import Bounce, Record
from archive.base.timescales import to_tt
from archive.formats import fields

Quantity = Literal["delay_us", "doppler_hz", "range_rate_km_d"]

# Out to Saturn, and to 300 km/s at 40 GHz. A delay of under a millisecond is one in other units.
RANGES: dict[Quantity, tuple[float, float]] = {
    "delay_us": (1e3, 2e10),
    "doppler_hz": (-1e8, 1e8),
    "range_rate_km_d": (-3e7, 3e7),
}
FREQUENCIES_MHZ = (10, 100_000)

# JPL's numbers for antennas, most of them the Deep Space Network's own, and the MPC's codes.
JPL_STATIONS = {
    "-1": "251", "-2": "254", "-9": "256", "-13": "252", "-14": "253", "-25": "257", "-26": "316",
    "-34": "272", "-35": "263", "-36": "264", "-38": "255", "-43": "265", "-47": "271",
    "-63": "R47", "-73": "259",
}  # fmt: skip
EPOCH = re.compile(r"(\d{4})[- ](\d\d)[- ](\d\d)[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?Z?", re.A)
NAME_AND_PROVISIONAL = re.compile(r"\d+ ([^0-9(]{2,}?)?(?: ?\((.+)\))?")


def echo(
    line: int,
    designations: tuple[str, ...],
    epoch: tuple[str, int, float],
    quantity: Quantity,
    value: float,
    sigma: float,
    *,
    receiver: str,
    transmitter: str,
    bounce: Bounce,
    frequency_mhz: float | None = None,
) -> Record:
    """`epoch` is UTC at reception: as written, and as an MJD and its seconds."""
    low, high = RANGES[quantity]
    if not low <= value <= high:
        raise ValueError(f"{quantity} {value:g} is outside {low:g} to {high:g}")
    if not sigma > 0:
        raise ValueError(f"the error of {quantity} is {sigma:g}, but radar is weighted by it alone")
    if quantity == "doppler_hz" and frequency_mhz is None:
        raise ValueError("a Doppler shift needs the transmitter's frequency")
    written, mjd, seconds = epoch
    record = Record(
        line, designations[0], station(receiver), "radar", written, "UTC", mjd, seconds, None, None
    )
    record.kind = "delay" if quantity == "delay_us" else "doppler"
    record.bending = "none"
    record.aliases = designations[1:]
    record.transmitter = station(transmitter)
    record.bounce = bounce
    record.frequency_mhz = frequency_mhz
    setattr(record, quantity, value)
    setattr(record, f"rms_{quantity}", sigma)
    return record


def station(text: str) -> str:
    """The MPC's code, from itself or from JPL's number."""
    text = text.strip().upper()
    if text.startswith("-") and text not in JPL_STATIONS:
        raise ValueError(
            f"JPL's station {text} has no MPC code that we know; "
            f"those known are {', '.join(JPL_STATIONS)}"
        )
    return fields.station(JPL_STATIONS.get(text, text))


def frequency(text: str) -> float | None:
    return fields.optional_number(text, "the frequency in MHz", *FREQUENCIES_MHZ)


def epoch(text: str) -> tuple[str, int, float]:
    if (match := EPOCH.fullmatch(text := text.strip())) is None:
        raise ValueError(f"the epoch {text!r} is not UTC written as 2012-01-27 06:30:00")
    mjd, _, _ = fields.decimal_day(" ".join(match.group(1, 2, 3)))
    hour, minute, second = int(match[4]), int(match[5]), float(match[6] or 0)
    if hour > 23 or minute > 59 or (second >= 60 and (hour, minute) != (23, 59)):
        raise ValueError(f"the epoch {text!r} is not a time of day")
    seconds = hour * 3600 + minute * 60 + second
    if second >= 60:
        to_tt(mjd, seconds, "UTC")  # refuses it, unless the day had a leap second
    return text, mjd, seconds


def designations(text: str) -> tuple[str, ...]:
    """From "433", "(2004 MN4)" or "99942 Apophis (2004 MN4)": the body, then its other names."""
    text = " ".join(text.split())
    if text.startswith("(") and text.endswith(")") and not NUMBER_FIRST.fullmatch(text):
        text = text[1:-1]
    body, full = canonical(text), NAME_AND_PROVISIONAL.fullmatch(text)
    others = filter(None, full.groups()) if full and body.isdigit() else ()
    return (body, *map(canonical, others))
