"""The Solar System Annex of the Hipparcos and Tycho Catalogues (ESA 1997, SP-1200; CDS I/239).

Directions are geocentric, in the ICRS, and free of aberration and light bending. Epochs are TT.
"""

import re
from collections.abc import Iterable
from functools import partial

from archive.base.designations import canonical
from archive.base.record import Reading, Record, Skipped, Technique
from archive.base.units import DAY_S, MAS_PER_DEG
from archive.formats.fields import magnitude, number
from archive.formats.linewise import BLANK, read_records
from archive.formats.mpc.mpc_codes import HIPPARCOS_STATION

# The three files differ in how many fields follow the object's number.
ABSCISSA_SIGNATURE = re.compile(r" *\d+ *(\|[^|:]*){7}[| ]*$")
PHOTOMETRY_SIGNATURE = re.compile(r" *\d+ *(\|[^|:]*){8}$")
TYCHO_SIGNATURE = re.compile(r" *\d+ *(\|[^|:]*){13}[| ]*$")

CONSORTIA = {"1": "NDAC", "2": "FAST"}
LAST_MINOR_PLANET = 900  # higher numbers are the annex's own, for planets and moons
EPOCH = re.compile(r"(\d{1,5})\.(\d{1,15})", re.A)  # JD − 2440000
EPOCH_ZERO_MJD = 39999  # JD 2440000.0 is noon of this day

_standard_error = partial(number, low=0.001, high=1e6)


def read_abscissae(lines: Iterable[str]) -> Reading:
    """solar_ha.dat: each row fixes a body along the scan, through a reference point."""
    return read_records(lines, _abscissa, _empty_row)


def read_tycho(lines: Iterable[str]) -> Reading:
    """solar_t.dat: positions from the star mapper."""
    return read_records(lines, _tycho_position, _empty_row)


def _empty_row(line: str) -> Skipped | None:
    return None if line.strip("| ") else BLANK


def _abscissa(line_number: int, line: str, _: str) -> Record:
    body, ra, dec, epoch, delay, scan_angle, sigma, consortium = _fields(line, 8)
    if consortium not in CONSORTIA:
        raise ValueError(f"the consortium is {consortium!r}, not 1 (NDAC) or 2 (FAST)")
    record = _direction(line_number, "hipparcos", body, epoch, ra, dec)
    record.kind = "abscissa"
    record.consortium = CONSORTIA[consortium]
    record.scan_angle_deg = number(scan_angle, "the scan angle", 0, 360)
    record.rms_scan_mas = _standard_error(sigma, "the standard error")
    record.spare = {"applied_delay_s": number(delay, "the delay", -1, 1)}
    return record


def _tycho_position(line_number: int, line: str, _: str) -> Record:
    body, epoch, ra, dec, b_mag, v_mag, candidates, *errors = _fields(line, 14)
    sigma_ra, sigma_dec, correlation, slit_angle, slit_sign, inclined, vertical = errors
    record = _direction(line_number, "tycho", body, epoch, ra, dec)
    record.consortium = "TDAC"
    record.caveat = "ambiguous" if number(candidates, "the transit flag", 1, 9) > 1 else None
    record.rms_ra_mas = _standard_error(sigma_ra, "the error of RA")
    record.rms_dec_mas = _standard_error(sigma_dec, "the error of Dec")
    record.rms_corr = number(correlation, "the correlation", -1, 1)
    record.mag = magnitude(v_mag)
    record.band = None if record.mag is None else "VT"
    record.spare = {
        "slit_angle_deg": number(slit_angle, "the slit's position angle", 0, 360),
        "slit_sign": int(number(slit_sign, "the slit's sign", -1, 1)),
        "rms_inclined_mas": _standard_error(inclined, "the inclined slit's error"),
        "rms_vertical_mas": _standard_error(vertical, "the vertical slit's error"),
    }
    if b_mag:
        record.spare["bt_mag"] = magnitude(b_mag)
    return record


def _fields(line: str, count: int) -> list[str]:
    fields = [field.strip() for field in line.split("|")]
    if len(fields) < count or any(fields[count:]):  # a spreadsheet may add empty ones
        raise ValueError(f"expected {count} fields between '|', and found {len(fields)}")
    return fields[:count]


def _direction(
    line_number: int, technique: Technique, body: str, epoch: str, ra: str, dec: str
) -> Record:
    """The part of a record that the two files share."""
    if (match := EPOCH.fullmatch(epoch)) is None:
        raise ValueError(f"the epoch {epoch!r} is not JD − 2440000 with decimals")
    # In integers, so that no digit of the epoch is lost.
    parts = 10 ** len(match[2])
    days, since_midnight = divmod(int(match[1] + match[2]) + parts // 2, parts)
    return Record(
        line=line_number,
        designation=_designation(body),
        station=HIPPARCOS_STATION,
        technique=technique,
        obs_time=epoch,
        time_scale="TT",
        mjd=EPOCH_ZERO_MJD + days,
        seconds=since_midnight * DAY_S / parts,
        ra_deg=number(ra, "right ascension", 0, 360) % 360,
        dec_deg=number(dec, "declination", -90, 90),
        bending="none",
        prec_time_s=DAY_S / parts,
        prec_ra_mas=_last_digit_mas(ra),
        prec_dec_mas=_last_digit_mas(dec),
    )


def _designation(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,3}", text):
        raise ValueError(f"the object's number {text!r} is not a number of up to three digits")
    return canonical(text if int(text) <= LAST_MINOR_PLANET else f"Hipparcos {text}")


def _last_digit_mas(degrees: str) -> float:
    return MAS_PER_DEG * 10.0 ** -len(degrees.partition(".")[2])
