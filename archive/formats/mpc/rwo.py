"""OrbFit's .rwo files, versions 1 and 2, as AstDyS and NEODyS publish them.

The columns are those of `write_rwo_opt` and `write_rwo_pos` in OrbFit's
astrometric_observations.f90. Positions are as observed: the bias column is not applied to them.
"""

import re
from collections.abc import Iterable
from typing import Any

from archive.base.designations import canonical
from archive.base.record import Reading, Record, Skipped
from archive.base.units import DAY_S
from archive.formats import fields
from archive.formats.linewise import COMMENT, HEADER, RADAR, read_records
from archive.formats.mpc import mpc_codes

SIGNATURE = re.compile(r"END_OF_HEADER|.{10} [OSRV] . . \d{4} \d\d ")
HEADER_LINE = re.compile(r" *(version *= *[12]$|(errmod|RMSast|RMSmag) *=|END_OF_HEADER$)", re.I)

# Version 2 puts the star catalogue before the station. Each record's width tells its version.
WIDTH_1, WIDTH_2 = 193, 197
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
    if HEADER_LINE.match(line):
        return HEADER
    return RADAR if line[11:12] in ("R", "V") and SIGNATURE.match(line) else None


def _is_second(line: str) -> bool:
    return line[12:15] in (" s ", " v ")


def _record(number: int, line: str, second: str) -> Record:
    if line.startswith("version"):
        raise ValueError("only versions 1 and 2 of the .rwo format are known")
    if _is_second(line):
        raise ValueError(f"a second line ({line[13]!r}) has no first line before it")
    if len(line) not in (WIDTH_1, WIDTH_2):
        raise ValueError(
            f"the line has {len(line)} columns, not {WIDTH_1} (version 1) or {WIDTH_2} (version 2)"
        )
    kind, note, station = line[11], line[13], fields.station(line[STATION])
    if kind not in "OS":
        raise ValueError(f"column 12 is {kind!r}, not O (optical) or S (satellite)")

    technique, bending, caveat = mpc_codes.method(note, station)
    date = line[17:38].rstrip()
    mjd, seconds, _ = fields.decimal_day(date)
    # OrbFit writes zero seconds as "-0.00" when its arithmetic lands just below the minute.
    ra_deg, _ = fields.right_ascension(line[50:62].replace(" -0.000", " 00.000"))
    dec_deg, _ = fields.declination(line[103:115].replace(" -0.00", " 00.00"))
    catalogue_code = line[178] if len(line) == WIDTH_2 else " "
    record = Record(
        line=number,
        designation=canonical(line[:10]),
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
        prec_ra_mas=fields.number(line[62:73], "the RA's accuracy", 0, 54_000) * 1000,
        prec_dec_mas=fields.number(line[115:126], "the Dec's accuracy", 0, 3600) * 1000,
        catalogue=mpc_codes.CATALOGUES.get(catalogue_code),
        mag=fields.magnitude(line[156:161]),
        band=line[161].strip() or None,
        spare=_spare(line, catalogue_code),
    )
    if second:
        _place_observer(record, line, second)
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


def _place_observer(record: Record, first: str, second: str) -> None:
    note = second[13]
    if note.upper() not in (first[11], first[13]) and record.caveat != "withdrawn":
        raise ValueError(f"a second line ({note!r}) follows, but this is no {note.upper()!r} line")
    # The second line repeats the date only as far as column 33.
    if (second[:10], second[17:33], second[-3:]) != (first[:10], first[17:33], record.station):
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
