"""Writing ADES 2022, as XML or PSV, within the widths that its general schema allows."""

import json
import math
import re
from collections.abc import Iterable
from typing import IO

from archive.base.units import DAY_S, MAS_PER_DEG
from archive.export import radar
from archive.export.markup import DECLARATION, element
from archive.export.rows import CannotHoldError, Moment, Pieces, Row, Tally
from archive.formats.mpc import ades_fields
from archive.formats.mpc.ades_fields import UNKNOWN, Fields

VERSION = "2022"
LONGEST_REMARKS = 300

# In the schema's order.
COLUMNS = """
    permID provID trkSub obsID trkID mode stn sys ctr pos1 pos2 pos3 prog obsTime rmsTime ra dec
    rmsRA rmsDec rmsCorr astCat mag rmsMag band photCat photAp logSNR seeing exp rmsFit nStars ref
    disc subFrm subFmt precTime precRA precDec uncTime notes remarks deprecated
""".split()  # noqa: SIM905

MODES = {technique: mode for mode, technique in reversed(ades_fields.MODES.items())}
MODES |= {"hipparcos": "PMT", "tycho": "MER", "gaia": "CCD"}

# What the schema accepts.
PERMANENT = re.compile(r"\d+([IPD](-[A-Z]{1,2})?)?")
PROVISIONAL = re.compile(
    r"\d{4} ([A-HJ-Y][A-HJ-Z]\d*|P-L|T-[123])|A[89]\d\d [A-HJ-Y][A-HJ-Z]"
    r"|[ADCPX]/\d{4} [A-Z]{1,2}\d*(-[A-Z])?"
)
CATALOGUE = r"[.\w]{1,8}"
POSITIVE = r"(?=.{1,6}$)(?=.*[1-9])(0|[1-9]\d{0,4})(\.\d*)?"
TEXT = r"[^|\x00-\x1f]"
SPARE = dict.fromkeys(("seeing", "exp", "rmsFit", "uncTime"), POSITIVE) | {
    "trkSub": r"[-\w]{1,8}",
    "obsID": r"\w{1,25}",
    "trkID": r"[-\w]{1,12}",
    "mode": r"\w{1,3}",
    "prog": r"\w{1,2}",
    "logSNR": r"[+-]?(?=.{1,5}$)(0|[1-9]\d*)(\.\d*)?",
    "nStars": r"[1-9]\d{0,5}",
    "ref": TEXT + "{1,28}",
    "disc": r"[*+]",
    "subFrm": r"[BJ]\d{4}\.0|APP\.",
    "subFmt": r"\w{1,4}",
    "notes": r"\w{1,6}",
    "remarks": TEXT + "{1,300}",
}
SPARE_WITH_MAGNITUDE = SPARE | {"rmsMag": POSITIVE, "photCat": CATALOGUE, "photAp": POSITIVE}
FROM_80_COLUMNS = {"discovery": "disc", "note": "notes"}
TIME_PRECISIONS_S = {str(10**n): 10**n * DAY_S / 1e6 for n in range(6)} | {
    str(code): seconds for code, seconds in ades_fields.ROUNDED_PRECISIONS_S.items()
}
ANGLE_PRECISIONS = {text: float(text) for text in ("60", "6", "1", "0.6", "0.1", "0.01", "0.001")}


def write_xml(pieces: Pieces, out: IO[bytes], tally: Tally) -> None:
    out.write(f'{DECLARATION}\n<ades version="{VERSION}">\n'.encode())
    for row in tally.converted(pieces, _fields):
        tag, names = ("radar", radar.ADES_COLUMNS) if "trx" in row else ("optical", COLUMNS)
        inside = "".join(f"    {element(name, row[name])}\n" for name in names if name in row)
        out.write(f"  <{tag}>\n{inside}  </{tag}>\n".encode())
    out.write(b"</ades>\n")


def write_psv(pieces: Pieces, out: IO[bytes], tally: Tally) -> None:
    """Radar comes last, under a row of names of its own."""

    def write(cells: Iterable[str]) -> None:
        out.write(("|".join(cells) + "\n").encode())

    out.write(f"# version={VERSION}\n".encode())
    write(COLUMNS)
    echoes = []
    for row in tally.converted(pieces, _fields):
        if "trx" in row:
            echoes.append(row)
        else:
            write(row.get(name, "") for name in COLUMNS)
    if echoes:
        write(radar.ADES_COLUMNS)
    for row in echoes:
        write(row.get(name, "") for name in radar.ADES_COLUMNS)


def _radar_fields(row: Row, moment: Moment, lost: set[str]) -> Fields:
    radar.check(row)
    if row.simulated:
        raise CannotHoldError("simulated radar")
    allowed = {name: pattern for name, pattern in SPARE.items() if name in radar.ADES_COLUMNS}
    fields = identity_fields(row) | radar.ades_fields(row, lost) | _spare(row, allowed, lost)
    return fields | {"obsTime": time_text(moment, row.prec_time_s or 1)}


def _fields(row: Row, moment: Moment, lost: set[str]) -> Fields:
    if row.transmitter is not None:
        return _radar_fields(row, moment, lost)
    fields = identity_fields(row) | _observer(row) | error_fields(row) | _precision(row)
    fields["mode"] = MODES.get(row.technique, UNKNOWN)
    fields["stn"] = row.station
    fields["obsTime"] = time_text(moment, row.prec_time_s)
    fields["ra"] = _degrees(round(row.ra_deg, 9) % 360, row.prec_ra_mas)
    fields["dec"] = _degrees(row.dec_deg, row.prec_dec_mas)
    fields["astCat"] = _fitting(row.catalogue, CATALOGUE, "the catalogue", lost)
    if row.mag is not None and -5 <= row.mag <= 35:
        fields["mag"] = decimal_text(row.mag, 7)
        fields["band"] = _fitting(row.band, r"\w{1,3}", "the band", lost)
    elif row.mag is not None or row.band:
        lost.add("the band" if row.mag is None else "the magnitude")
    if row.caveat not in (None, "no_scan_angle", "offset"):
        fields["deprecated"] = "X"  # so that no other program fits it either
    if row.written_frame:
        lost.add("the place as first written")
    fields |= _spare(row, SPARE_WITH_MAGNITUDE if "mag" in fields else SPARE, lost)

    if tags := _tags(row, fields["mode"]):
        remarks = f"{fields.get('remarks', '')} {tags}".lstrip()
        if len(remarks) > LONGEST_REMARKS:
            lost.add("the remarks")
            remarks = tags
        fields["remarks"] = remarks
    return fields


def identity_fields(row: Row) -> Fields:
    fields = {"permID": row.body} if PERMANENT.fullmatch(row.body) else {}
    if provisional := next(filter(PROVISIONAL.fullmatch, (row.designation, row.body)), None):
        fields["provID"] = provisional
    if not fields:
        raise CannotHoldError("of a body with no MPC designation")
    return fields


def _observer(row: Row) -> Fields:
    if row.observer_x_km is not None:
        system, place = "ICRF_KM", (row.observer_x_km, row.observer_y_km, row.observer_z_km)
    elif row.latitude_deg is not None:
        system, place = "WGS84", (row.east_longitude_deg, row.latitude_deg, row.height_m)
    else:
        return {}
    position = {f"pos{axis}": decimal_text(value, 13) for axis, value in enumerate(place, 1)}
    return {"sys": system, "ctr": ades_fields.GEOCENTRE, **position}


def error_fields(row: Row) -> Fields:
    """The schema wants errors above 0 and below 100,000, and correlations short of ±1."""
    given = (
        ("rmsTime", row.rms_time_s, 1, 8),
        ("rmsRA", row.rms_ra_mas, 1000, 7),
        ("rmsDec", row.rms_dec_mas, 1000, 7),
    )
    fields = {
        name: decimal_text(min(max(value / unit, 10 ** (2 - width)), 99_999), width)
        for name, value, unit, width in given
        if value
    }
    if row.rms_corr is not None:
        fields["rmsCorr"] = decimal_text(min(max(row.rms_corr, -1 + 1e-11), 1 - 1e-11), 13)
    return fields


def _precision(row: Row) -> Fields:
    """All three or none, and only the values that 80 columns can have."""
    given = (
        ("precTime", row.prec_time_s, 1, TIME_PRECISIONS_S),
        ("precRA", row.prec_ra_mas, 15_000, ANGLE_PRECISIONS),
        ("precDec", row.prec_dec_mas, 1000, ANGLE_PRECISIONS),
    )
    fields = {
        name: text
        for name, value, unit, allowed in given
        for text, step in allowed.items()
        if value and math.isclose(value, step * unit, rel_tol=1e-3)
    }
    return fields if len(fields) == len(given) else {}


def _spare(row: Row, allowed: dict[str, str], lost: set[str]) -> Fields:
    fields = {}
    for key, value in json.loads(row.spare or "{}").items():
        name, text = FROM_80_COLUMNS.get(key, key), str(value).strip()
        if name in allowed and re.fullmatch(allowed[name], text, re.A):
            fields[name] = text
        else:
            lost.add("spare fields")
    return fields


def _tags(row: Row, mode: str) -> str:
    """What a reader could not tell from the standard's own fields."""
    technique, bending, caveat = ades_fields.method(mode.upper(), row.station)
    implied = {"technique": technique, "bending": bending, "caveat": caveat}
    if row.caveat == "withdrawn":
        implied["caveat"] = "withdrawn"
    tags = [ades_fields.SIMULATED_TAG] if row.simulated else []
    for name in (*implied, "consortium", "transit_id", *ades_fields.NUMBER_TAGS):
        if (value := getattr(row, name)) != implied.get(name):
            tags.append(f"{name}={'' if value is None else '_'.join(str(value).split())}")
    return " ".join([ades_fields.TAG_MARK, *tags]) if tags else ""


def _fitting(text: str | None, pattern: str, what: str, lost: set[str]) -> str:
    if text and re.fullmatch(pattern, text, re.A):
        return text
    if text:
        lost.add(what)
    return UNKNOWN


def time_text(moment: Moment, prec_s: float | None) -> str:
    minutes = min(int(moment.seconds // 60), 24 * 60 - 1)  # a leap second stays in its minute
    seconds = _as_recorded(moment.seconds - 60 * minutes, 6, prec_s)
    padding = "0" * (2 - len(seconds.partition(".")[0]))
    return f"{moment.day}T{minutes // 60:02d}:{minutes % 60:02d}:{padding}{seconds}Z"


def _degrees(value: float, prec_mas: float | None) -> str:
    return _as_recorded(value, 9, prec_mas and prec_mas / MAS_PER_DEG)


def _as_recorded(value: float, most_decimals: int, step: float | None) -> str:
    """Without the zeros that lie beyond the recorded precision."""
    fewest = math.ceil(-math.log10(step) - 1e-9) if step else most_decimals
    whole, _, decimals = f"{value:.{most_decimals}f}".partition(".")
    decimals = decimals.rstrip("0").ljust(min(fewest, most_decimals), "0")
    return f"{whole}.{decimals}" if decimals else whole


def decimal_text(value: float, width: int) -> str:
    """As many decimals as fit in `width` characters, the sign apart."""
    decimals = max(width - len(str(int(abs(value)))) - 1, 0)
    return _as_recorded(value, decimals, 1)
