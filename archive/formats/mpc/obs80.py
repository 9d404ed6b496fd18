"""The Minor Planet Center's 80-column format.

columns  1–5 number       6–12 provisional designation   13 discovery   14, 15 notes
         16–32 date       33–44 RA       45–56 Dec       66–71 magnitude and band
         72 catalogue     73–77 reference                78–80 station
"""

import re
from collections.abc import Iterable
from functools import lru_cache, partial

from archive.base.designations import canonical
from archive.base.record import Reading, Record, Skipped
from archive.formats import fields, linewise
from archive.formats.mpc import mpc_codes
from archive.formats.mpc.labels import Labelled
from archive.formats.mpc.reports import Reports
from archive.formats.radar import pairs

WIDTH = 80
SIGNATURE = re.compile(r".{15}\d{4} [ \d]\d [ \d]\d")

LABEL = re.compile(r" {5} *([\w+/?@.-]{1,7}) *", re.A)  # an observer's own, in columns 6–12
SECOND_NOTES = frozenset("svwtrq")
DELETED_SECOND = re.compile(r".{14}[Xx].{17}[12] [+-]")  # a unit and a sign, where an RA would be

PACKED_NUMBER = re.compile(r"[0-9A-Za-z][0-9]{4}|~[0-9A-Za-z]{4}|[0-9]{4}[PDI]")
PACKED_PROVISIONAL = re.compile(
    r"[CPDXAS]?[I-L]\d\d[A-Y]\w\d\w|_\w[A-Y]\w{4}|(PL|T[123])S\d{4}", re.A
)


def read(lines: Iterable[str], body: str | None = None) -> Reading:
    """`body` is that of the lines which bear an observer's label in place of a designation."""
    return read_numbered(enumerate(lines, 1), body)


def read_numbered(numbered: Iterable[tuple[int, str]], body: str | None) -> Reading:
    reports = Reports()
    parse = partial(_record, reports, Labelled(body))
    return linewise.read_numbered(reports.watch(numbered), parse, reports.passed_over, _is_second)


def _is_second(line: str) -> bool:
    note = line[14:15]
    return note in SECOND_NOTES or (note in "Xx" and DELETED_SECOND.match(line) is not None)


def _record(
    reports: Reports, labelled: Labelled, number: int, line: str, second: str
) -> Record | Skipped | list[Record]:
    if len(line) != WIDTH:
        if len(line) != 2 * WIDTH or second or not _is_second(line[WIDTH:]):
            raise ValueError(f"the line has {len(line)} columns, not {WIDTH}")
        line, second = line[:WIDTH], line[WIDTH:]

    note, station = line[14], fields.station(line[77:])
    if note in "RrQq":
        body, aliases, label = designations(line[:12])
        body = labelled.body_of(label, _no_designation(line[:12])) if label else body
        return pairs.records(number, line, second, (body, *aliases))
    if second or note in mpc_codes.CONVERTED:
        note, _ = mpc_codes.usual_notes(note, second[14:15])
    technique, bending, caveat = mpc_codes.method(note, station)
    designation, aliases, label = designations(line[:12])
    if label:
        designation = labelled.body_of(label, _no_designation(line[:12]))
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
        record.spare = marks(line[12], line[13], line[71])
    if label:
        record.spare = {**(record.spare or {}), "trkSub": label}
    reports.complete(record, line[71])

    if second:
        _place_observer(record, line, second)
    elif note in "SV":
        raise mpc_codes.missing_second_line(note)
    elif caveat == "withdrawn" and station in mpc_codes.moving_stations():
        return mpc_codes.WITHDRAWN_AND_UNPLACED
    return record


@lru_cache(maxsize=65_536)
def designations(text: str) -> tuple[str, tuple[str, ...], str | None]:
    """The body of columns 1–12 and any other designation that they give it, or else a label."""
    number, provisional = text[:5], text[5:]
    if number[:4].isspace():  # column 5 alone is the kind of an unnumbered comet
        if PACKED_PROVISIONAL.fullmatch(packed := text.strip()):
            return canonical(packed), (), None
        if label := LABEL.fullmatch(text):
            return "", (), label[1]
        raise ValueError(_no_designation(text))
    if not PACKED_NUMBER.fullmatch(number):
        raise ValueError(f"columns 1–5, {number!r}, are not a packed number such as 00433")
    if not number[4].isdigit() and number[0] != "~":  # a comet, perhaps with a fragment's letter
        fragment = provisional.strip()
        return canonical(number + fragment if len(fragment) <= 2 else number), (), None
    try:
        is_alias = PACKED_PROVISIONAL.fullmatch(provisional)
        aliases = (canonical(provisional),) if is_alias else ()
    except ValueError:  # an observer's own label, which identifies nothing
        aliases = ()
    return canonical(number), aliases, None


def _no_designation(text: str) -> str:
    return f"columns 1–12, {text!r}, hold no packed number or provisional designation"


def marks(discovery: str, note: str, catalogue_code: str) -> dict[str, str]:
    """What columns 13, 14 and 72 hold that has no column of its own."""
    found = {"discovery": discovery, "note": note}
    if catalogue_code not in mpc_codes.CATALOGUES:
        found["catalogue_code"] = catalogue_code
    return {key: mark for key, mark in found.items() if mark != " "}


def _place_observer(record: Record, first: str, second: str) -> None:
    if len(second) != WIDTH:
        raise ValueError(f"the second line has {len(second)} columns, not {WIDTH}")
    own, note = mpc_codes.usual_notes(first[14], second[14])
    note = "s" if note in "Xx" else note
    if own not in (note.upper(), "X", "x"):
        raise ValueError(
            f"a second line ({second[14]!r}) follows, but note 2 is not {second[14].upper()!r}"
        )
    same_body = designations(second[:12])[::2] == designations(first[:12])[::2]
    if not same_body or second[15:32] != first[15:32] or second[77:] != record.station:
        raise ValueError("the second line is of another body, date or station")
    if note == "s":  # each sign has a column of its own, so blanks may follow it
        xyz = [second[start] + second[start + 1 : start + 12].lstrip() for start in (34, 46, 58)]
        mpc_codes.place_in_space(record, second[32], xyz)
    else:
        mpc_codes.place_on_earth(record, second[34:44], second[45:55], second[56:61])
