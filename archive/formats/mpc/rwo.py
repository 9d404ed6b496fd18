"""OrbFit's .rwo files, versions 1 to 3, as AstDyS and NEODyS publish them.

The columns are those of `write_rwo_opt` and `write_rwo_pos` in OrbFit's
astrometric_observations.f90. Positions are as observed: the bias column is not applied to them.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

from archive.base.designations import canonical
from archive.base.record import Reading, Record, Skipped
from archive.base.units import DAY_S
from archive.formats import fields
from archive.formats.linewise import COMMENT, HEADER, read_records
from archive.formats.mpc import mpc_codes
from archive.formats.radar import orbfit

SIGNATURE = re.compile(r"END_OF_HEADER|.{10}(...)? [OSRV] . . \d{4} \d\d ")
HEADER_LINE = re.compile(r" *(version *= *[123]$|(errmod|RMSast|RMSmag) *=|END_OF_HEADER$)", re.I)

# Version 2 puts the star catalogue before the station, and version 3 gives the body's name three
# more columns. Each line tells its own version. The columns below are those of version 2.
WIDTH_1, WIDTH_2 = 193, 197
VERSION_3 = re.compile(r".{13} [OSRV] . . \d{4} ")
STATION, CHI, SELECTED = slice(-17, -14), slice(-13, -4), -3

# OrbFit's weights and residuals, of RA times cos δ. They describe its fit, not the observation.
FIT_COLUMNS = {
    "orbfit_rms_ra_arcsec": slice(73, 82),
    "orbfit_bias_ra_arcsec": slice(84, 93),
    "orbfit_residual_ra_arcsec": slice(93, 102),
    "orbfit_rms_dec_arcsec": slice(126, 135),
    "orbfit_bias_dec_arcsec": slice(137, 146),
    "orbfit_residual_dec_arcsec": slice(146, 155),
    "orbfit_chi": CHI,
}


def read(lines: Iterable[str]) -> Reading:
    return read_records(lines, _record, _passed_over, _is_second)


def _passed_over(line: str) -> Skipped | None:
    if line[0] == "!":
        return COMMENT
    return HEADER if HEADER_LINE.match(line) else None


def in_usual_columns(line: str) -> tuple[str, str]:
    """The body's name, and the line with every other field where version 2 has it."""
    return (line[:13], line[:10] + line[13:]) if VERSION_3.match(line) else (line[:10], line)


def _is_second(line: str) -> bool:
    usual = in_usual_columns(line)[1]
    return usual[12:15] in (" s ", " v ", " w ", " t ") and usual[11] not in "RV"


def _record(number: int, written: str, second: str) -> Record | Skipped:
    if written.startswith("version"):
        raise ValueError("only versions 1 to 3 of the .rwo format are known")
    name, line = in_usual_columns(written)
    if line[11:12] in ("R", "V") and not second:
        return orbfit.record(number, written)
    if _is_second(written):
        raise ValueError(f"a second line ({line[13]!r}) has no first line before it")
    if len(line) != WIDTH_2 and len(written) != WIDTH_1:
        raise ValueError(
            f"the line has {len(written)} columns, not {WIDTH_1} (version 1), "
            f"{WIDTH_2} (version 2) or {WIDTH_2 + 3} (version 3)"
        )
    second_name, second = in_usual_columns(second)
    if second and second_name != name:
        raise ValueError("the second line is of another body, date or station")
    note, second_note = mpc_codes.usual_notes(line[13], second[13:14])
    kind, station = line[11], fields.station(line[STATION])
    if kind not in "OS":
        raise ValueError(f"column {len(name) + 2} is {kind!r}, not O (optical) or S (satellite)")

    technique, bending, caveat = mpc_codes.method(note, station)
    date = line[17:38].rstrip()
    mjd, seconds, _ = fields.decimal_day(date)
    # OrbFit writes zero seconds as "-0.00" when its arithmetic lands just below the minute.
    ra_deg, _ = fields.right_ascension(line[50:62].replace(" -0.000", " 00.000"))
    dec_deg, _ = fields.declination(line[103:115].replace(" -0.00", " 00.00"))
    ra_step = fields.number(line[62:73], "the RA's accuracy", 0, 54_000)
    if len(written) > WIDTH_2:  # version 3 has multiplied it by cos δ, and kept four digits
        ra_step = min(float(f"{ra_step / math.cos(math.radians(dec_deg)):.3g}"), 54_000)
    catalogue_code = line[178] if len(line) == WIDTH_2 else " "
    record = Record(
        line=number,
        designation=canonical(name),
        station=station,
        technique=technique,
        obs_time=date,
        time_scale="UT",
        mjd=mjd,
        seconds=seconds,
        ra_deg=ra_deg,
        dec_deg=dec_deg,
        bending=bending,
        caveat=caveat,
        # Digits are padded with zeros, so only the "Accuracy" columns tell how many were observed.
        prec_time_s=fields.number(line[38:49], "the date's accuracy", 0, 1) * DAY_S,
        prec_ra_mas=ra_step * 1000,
        prec_dec_mas=fields.number(line[115:126], "the Dec's accuracy", 0, 3600) * 1000,
        catalogue=mpc_codes.CATALOGUES.get(catalogue_code),
        mag=fields.magnitude(line[156:161]),
        band=line[161].strip() or None,
        spare=_spare(line, catalogue_code),
    )
    if second:
        if second_note.upper() not in (kind, note) and caveat != "withdrawn":
            mark = second[13]
            raise ValueError(
                f"a second line ({mark!r}) follows, but this is no {mark.upper()!r} line"
            )
        _place_observer(record, second_note, line, second)
    elif caveat == "withdrawn" and station in mpc_codes.moving_stations():
        return mpc_codes.WITHDRAWN_AND_UNPLACED
    elif kind == "S" or note in "SV":
        raise mpc_codes.missing_second_line("V" if note == "V" else "S")
    return record


def _spare(line: str, catalogue_code: str) -> dict[str, Any]:
    spare: dict[str, Any] = {
        key: fields.number(line[columns], key, -1e30, 1e30)
        for key, columns in FIT_COLUMNS.items()
        if line[columns].strip(" *")  # Fortran writes asterisks for a number that overflows
    }
    spare["orbfit_selected"] = fields.number(line[SELECTED], "the selection flag", 0, 9) > 0
    if line[15] != " ":
        spare["note"] = line[15]
    if catalogue_code != " " and catalogue_code not in mpc_codes.CATALOGUES:
        spare["catalogue_code"] = catalogue_code
    return spare


def _place_observer(record: Record, note: str, first: str, second: str) -> None:
    # The second line repeats the date only as far as column 33.
    if (second[17:33], second[-3:]) != (first[17:33], record.station):
        raise ValueError("the second line is of another body, date or station")
    place = second[35:-4] if note == "s" else second[33:-4]
    values = place.split()
    if len(values) != 3 and note == "s" and len(place) == 36:  # 3F12.4, with no room for blanks
        values = [place[:12], place[12:24], place[24:]]
    if len(values) != 3:
        raise ValueError("the second line does not hold the observer's three coordinates")
    if note == "s":
        mpc_codes.place_in_space(record, second[34], values)
    else:
        mpc_codes.place_on_earth(record, *values)
