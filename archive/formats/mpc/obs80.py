"""The Minor Planet Center's 80-column format.

columns  1–5 number       6–12 provisional designation   13 discovery   14, 15 notes
         16–32 date       33–44 RA       45–56 Dec       66–71 magnitude and band
         72 catalogue     73–77 reference                78–80 station
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from archive.base.designations import canonical
from archive.base.record import Reading, Record, Skipped
from archive.formats import fields
from archive.formats.linewise import HEADER, RADAR, read_records
from archive.formats.mpc import mpc_codes

WIDTH = 80
SIGNATURE = re.compile(r".{15}\d{4} [ \d]\d [ \d]\d")

# The keywords that head an observer's report to the MPC.
REPORT_HEADERS = frozenset(
    ("COD ", "CON ", "OBS ", "MEA ", "TEL ", "NET ", "BND ", "COM ", "NUM ", "ACK ", "AC2 ")
)
PACKED_NUMBER = re.compile(r"[0-9A-Za-z][0-9]{4}|~[0-9A-Za-z]{4}|[0-9]{4}[PDI]")
PACKED_PROVISIONAL = re.compile(
    r"[CPDXAS]?[I-L]\d\d[A-Y]\w\d\w|_\w[A-Y]\w{4}|(PL|T[123])S\d{4}", re.A
)


def read(lines: Iterable[str]) -> Reading:
    return read_records(lines, _record, _passed_over, _is_second)


def _passed_over(line: str) -> Skipped | None:
    if line[:4] in REPORT_HEADERS:
        return HEADER
    return RADAR if line[14:15] in ("R", "r") and SIGNATURE.match(line) else None


def _is_second(line: str) -> bool:
    return line[14:15] in ("s", "v")


def _record(number: int, line: str, second: str) -> Record:
    if len(line) != WIDTH:
        if len(line) != 2 * WIDTH or second or not _is_second(line[WIDTH:]):
            raise ValueError(f"the line has {len(line)} columns, not {WIDTH}")
        line, second = line[:WIDTH], line[WIDTH:]

    note, station = line[14], fields.station(line[77:])
    technique, bending, caveat = mpc_codes.method(note, station)
    designation, aliases = _designations(line[:12])
    date = line[15:32].rstrip()
    mjd, seconds, prec_time_s = fields.decimal_day(date)
    ra_deg, prec_ra_mas = fields.right_ascension(line[32:44])
    dec_deg, prec_dec_mas = fields.declination(line[44:56])

    # Setting fields is quicker than passing them by keyword, and files run to millions of lines.
    record = Record(
        number, designation, station, technique, date, "UT", mjd, seconds, ra_deg, dec_deg
    )
    record.bending = bending
    record.caveat = caveat
    record.prec_time_s = prec_time_s
    record.prec_ra_mas = prec_ra_mas
    record.prec_dec_mas = prec_dec_mas
    record.mag = fields.magnitude(line[65:70])
    record.band = line[70].strip() or None
    record.catalogue = mpc_codes.CATALOGUES.get(line[71])
    record.aliases = aliases
    if line[12:14] != "  " or (record.catalogue is None and line[71] != " "):
        record.spare = _marks(line)

    if second:
        _place_observer(record, line, second)
    elif note in "SV":
        raise mpc_codes.missing_second_line(note)
    return record


@lru_cache(maxsize=65_536)
def _designations(text: str) -> tuple[str, tuple[str, ...]]:
    """The body of columns 1–12, and the other designation that they give it, if any."""
    number, provisional = text[:5], text[5:]
    if number[:4].isspace():  # column 5 alone is the kind of an unnumbered comet
        packed = text.strip()
        if not PACKED_PROVISIONAL.fullmatch(packed):
            raise ValueError(
                f"columns 1–12, {text!r}, hold no packed number or provisional designation"
            )
        return canonical(packed), ()
    if not PACKED_NUMBER.fullmatch(number):
        raise ValueError(f"columns 1–5, {number!r}, are not a packed number such as 00433")
    if not number[4].isdigit() and number[0] != "~":  # a comet, perhaps with a fragment's letter
        fragment = provisional.strip()
        return canonical(number + fragment if len(fragment) <= 2 else number), ()
    try:
        is_alias = PACKED_PROVISIONAL.fullmatch(provisional)
        aliases = (canonical(provisional),) if is_alias else ()
    except ValueError:  # an observer's own label, which identifies nothing
        aliases = ()
    return canonical(number), aliases


def _marks(line: str) -> dict[str, str]:
    marks = {"discovery": line[12], "note": line[13]}
    if line[71] not in mpc_codes.CATALOGUES:
        marks["catalogue_code"] = line[71]
    return {key: mark for key, mark in marks.items() if mark != " "}


def _place_observer(record: Record, first: str, second: str) -> None:
    if len(second) != WIDTH:
        raise ValueError(f"the second line has {len(second)} columns, not {WIDTH}")
    note = second[14]
    if first[14] not in (note.upper(), "X", "x"):
        raise ValueError(f"a second line ({note!r}) follows, but note 2 is not {note.upper()!r}")
    same_body = _designations(second[:12])[0] == record.designation
    if not same_body or second[15:32] != first[15:32] or second[77:] != record.station:
        raise ValueError("the second line is of another body, date or station")
    if note == "s":  # each sign has a column of its own, so blanks may follow it
        xyz = [second[start] + second[start + 1 : start + 12].lstrip() for start in (34, 46, 58)]
        mpc_codes.place_in_space(record, second[32], xyz)
    else:
        mpc_codes.place_on_earth(record, second[34:44], second[45:55], second[56:61])
