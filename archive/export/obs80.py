"""Writing the MPC's 80 columns. Every quantity is rounded first, and only then split."""

import json
import math
from datetime import timedelta
from functools import lru_cache
from typing import IO

import mpc_designation

from archive.base.units import AU_KM, DAY_S
from archive.export import radar
from archive.export.rows import CannotHoldError, Moment, Pieces, Row, Tally
from archive.formats.mpc import mpc_codes
from archive.formats.mpc.obs80 import PACKED_NUMBER, PACKED_PROVISIONAL

NOTES = {technique: note for note, technique in reversed(mpc_codes.TECHNIQUES.items())}
NOTES |= {"photographic": "P", "tycho": "T", "unknown": " ", "video": "C"}
CATALOGUE_CODES = {name: code for code, name in mpc_codes.CATALOGUES.items()}
MARKS = ("discovery", "note", "catalogue_code")  # the spare fields that have a column

# The ways to end an angle, coarsest first: (seconds in the last digit, decimals, of minutes?).
ENDINGS = [(60 / 10**n, n, True) for n in (0, 1)] + [(1.0, 0, False), (0.6, 2, True)]
ENDINGS += [(1 / 10**n, n, False) for n in (1, 2, 3)]


def write(pieces: Pieces, out: IO[bytes], tally: Tally) -> None:
    out.writelines(lines.encode() for lines in tally.converted(pieces, _lines))


def right_ascension(degrees: float, prec_mas: float | None, lost: set[str]) -> str:
    text = _sexagesimal(degrees * 240, (prec_mas or 0) / 15_000, ENDINGS, lost)
    return "00" + text[2:] if text.startswith("24") else text


def declination(degrees: float, prec_mas: float | None, lost: set[str]) -> str:
    text = _sexagesimal(abs(degrees) * 3600, (prec_mas or 0) / 1000, ENDINGS[:-1], lost)
    return ("-" if degrees < 0 else "+") + text


def _lines(row: Row, moment: Moment, lost: set[str]) -> str:
    if row.simulated:
        raise CannotHoldError("simulated, which the format has no way to say")
    if row.transmitter is not None:
        radar.check(row)
        # A reader takes the nearest whole second for the time, so that loses no digit.
        date = _date(moment, None, lost if moment.seconds % 1 else set())
        return radar.pair(row, _designations(row.body, row.designation), date, lost)
    spare = json.loads(row.spare or "{}")
    discovery, note_1, code = (_character(spare.get(key)) for key in MARKS)
    note_2 = _note(row, lost)
    start = _designations(row.body, row.designation)
    date = _date(moment, row.prec_time_s, lost)
    ra = right_ascension(row.ra_deg, row.prec_ra_mas, lost)
    dec = declination(row.dec_deg, row.prec_dec_mas, lost)
    mag = "" if row.mag is None else f"{row.mag:5.{1 if row.mag <= -9.995 else 2}f}"
    band, code = _character(row.band), CATALOGUE_CODES.get(row.catalogue, code)

    dropped = {
        "the errors": row.rms_ra_mas or row.rms_dec_mas or row.rms_time_s,
        "the catalogue": row.catalogue and row.catalogue not in CATALOGUE_CODES,
        "the band": row.band and row.band != band,
        "digits of the magnitude": mag and float(mag) != row.mag,
        "the consortium": row.consortium,
        "spare fields": spare.keys() - MARKS,
        "the place as first written": row.written_frame,
    }
    lost.update(what for what, is_dropped in dropped.items() if is_dropped)
    first = f"{start}{discovery}{note_1}{note_2}{date:17}{ra:12}{dec:12}{'':9}{mag:5}{band}{code}"
    lines = f"{first:77}{row.station}\n"
    if observer := _observer(row, lost):
        kind = "v" if row.observer_x_km is None else "s"
        lines += f"{start} {note_1}{kind}{date:17}{observer:45}{row.station}\n"
    return lines


def _character(text: object) -> str:
    fits = isinstance(text, str) and len(text) == 1 and text.isascii() and text.isprintable()
    return str(text) if fits else " "


def _note(row: Row, lost: set[str]) -> str:
    """Note 2, provided that a reader will model the observation as we do, or not at all."""
    if row.caveat == "withdrawn":
        note = "X"
    elif row.observer_x_km is not None:
        note = "S"
    elif row.latitude_deg is not None:
        note = "V"
    else:
        note = NOTES.get(row.technique, " ")
    try:
        technique, bending, caveat = mpc_codes.method(note, row.station)
    except ValueError:
        raise CannotHoldError("from a roving observer with no place") from None
    if row.bending != bending and caveat is None:
        raise CannotHoldError(f"with the light bending '{row.bending}'")
    if row.caveat != caveat:
        raise CannotHoldError(f"with the caveat '{row.caveat}'")
    if row.technique != technique:
        lost.add("the technique")
    return note


@lru_cache(maxsize=65_536)
def _designations(body: str, designation: str) -> str:
    """Columns 1–12."""
    try:
        packed = mpc_designation.pack(body)
    except (mpc_designation.MPCDesignationError, ValueError):
        packed = ""
    if PACKED_PROVISIONAL.fullmatch(packed):
        return packed.rjust(12)
    if not PACKED_NUMBER.match(packed):
        raise CannotHoldError("of a body with no MPC designation")
    if designation != body and " " in designation and designation[1:4].isdigit():
        return packed[:5] + _designations(designation, designation)[5:]
    return packed[:5] + packed[5:].rjust(7)


def _date(moment: Moment, prec_s: float | None, lost: set[str]) -> str:
    if moment.seconds >= DAY_S:
        raise CannotHoldError("made within a leap second")
    for decimals in range(7):
        step_s = DAY_S / 10**decimals
        steps = round(moment.seconds / step_s)
        is_exact = abs(steps * step_s - moment.seconds) < 2e-6
        if is_exact and step_s <= (prec_s or 0) * 1.001:
            break
    if not is_exact:
        lost.add("digits of the time")
    days, fraction = divmod(steps, 10**decimals)
    day = moment.day + timedelta(days)
    return f"{day:%Y %m %d}" + (f".{fraction:0{decimals}d}" if decimals else "")


def _sexagesimal(
    seconds: float, prec_s: float, endings: list[tuple[float, int, bool]], lost: set[str]
) -> str:
    """With the digits that were recorded, or else with all that there is room for."""
    for ending in endings:
        step_s, decimals, of_minutes = ending
        steps = round(seconds / step_s)
        is_exact = abs(steps * step_s - seconds) < 1e-7
        if is_exact and step_s <= prec_s * 1.001:
            break
    if not is_exact:
        lost.add("digits of the position")
    whole, fraction = divmod(steps, 10**decimals)
    if of_minutes:
        text = f"{whole // 60:02d} {whole % 60:02d}"
    else:
        text = f"{whole // 3600:02d} {whole // 60 % 60:02d} {whole % 60:02d}"
    return text + (f".{fraction:0{decimals}d}" if decimals else "")


def _observer(row: Row, lost: set[str]) -> str:
    """Columns 33–77 of the second line, if one is needed."""
    if row.observer_x_km is not None:
        km = (row.observer_x_km, row.observer_y_km, row.observer_z_km)
        code, unit_km = ("1", 1.0) if max(map(abs, km)) < 1e7 else ("2", AU_KM)
        values = [each / unit_km for each in km]
        texts = [("-" if value < 0 else "+") + _ten_columns(abs(value)) for value in values]
        line = " ".join([code, *texts])
    elif row.latitude_deg is not None:
        values = [row.east_longitude_deg, row.latitude_deg, row.height_m]
        texts = [f"{values[0]:10.6f}", f"{values[1]:+10.6f}", f"{values[2]:5.0f}"]
        line = " ".join(["1", *texts])
    else:
        return ""
    if not all(
        math.isclose(float(t), v, rel_tol=1e-13) for t, v in zip(texts, values, strict=True)
    ):
        lost.add("digits of the observer's place")
    return line


def _ten_columns(value: float) -> str:
    return next(text for decimals in range(8, 0, -1) if len(text := f"{value:.{decimals}f}") <= 10)
