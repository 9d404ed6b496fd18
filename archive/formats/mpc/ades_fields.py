"""What the fields of one ADES observation mean, whether they came as XML, PSV or a table.

The standard is the IAU's Astrometry Data Exchange Standard, versions 2017 and 2022.
"""

import math
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, get_args

import erfa

from archive.base.designations import canonical
from archive.base.record import Bending, Caveat, Record, Technique
from archive.base.timescales import to_tt
from archive.base.units import DAY_S, MAS_PER_DEG
from archive.formats import fields
from archive.formats.containers.cells import identifier, last_digit
from archive.formats.mpc import mpc_codes
from archive.formats.tables import number

Fields = dict[str, str]  # by ADES name; a blank field is absent

# The names that are read here, and then those of the standard that are only kept.
NAMES = """
    permID provID actualProvID artSat trkSub mode stn sys ctr pos1 pos2 pos3 obsTime rmsTime ra dec
    raStar decStar deltaRA deltaDec dist pa obsCenter rmsRA rmsDec rmsCorr astCat mag band precTime
    precRA precDec remarks deprecated orbProd
    trx rcv delay rmsDelay doppler rmsDoppler com frq
    obsID obsSubID trkID trkMPC vel1 vel2 vel3 posCov11 posCov12 posCov13 posCov22 posCov23 posCov33
    prog rmsDist rmsPA rmsMag fltr photCat photAp nucMag logSNR shapeOcc seeing exp rmsFit nStars
    ref disc subFrm subFmt uncTime notes orbID resRA resDec selAst sigRA sigDec sigCorr sigTime
    biasRA biasDec biasTime photProd resMag selPhot sigMag biasMag photMod
""".split()  # noqa: SIM905
SPELLING = {name.lower(): name for name in NAMES}

MODES: dict[str, Technique] = {
    "PHO": "photographic",
    "CCD": "ccd",
    "TDI": "ccd",
    "CMO": "cmos",
    "VID": "video",
    "MER": "transit_circle",
    "MIC": "micrometer",
    "ENC": "encoder",
    "OCC": "occultation",
    "NOR": "normal_place",
    "OFF": "offset",
    "UNK": "unknown",
}
UNKNOWN = "UNK"  # of a catalogue or a band
CATALOGUES = {name.lower(): name for name in mpc_codes.CATALOGUES.values()}
GEOCENTRE = "399"
SPACE_UNITS = {"ICRF_KM": "1", "ICRF_AU": "2"}  # as the MPC's second line has them

# precTime is in millionths of a day. These four stand for an hour, 6 minutes, a minute and 6 s.
ROUNDED_PRECISIONS_S = {41667: 3600.0, 4167: 360.0, 694: 60.0, 69: 6.0}
TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d(?:\.(\d+))?)(?:Z|\+00(?::?00)?)?", re.I
)

# What ADES has no field for ends the remarks of our own exports: "frametie: bending=full ...".
TAG_MARK = "frametie:"
NUMBER_TAGS = ("scan_angle_deg", "sys_ra_mas", "sys_dec_mas", "sys_corr")
WORD_TAGS = {"technique": Technique, "bending": Bending, "caveat": Caveat}
SIMULATED_TAG = "simulated"


def take_tags(row: Fields) -> Fields:
    """Remove our own tags from the remarks, and return them."""
    remarks, _, tags = row.pop("remarks", "").partition(TAG_MARK)
    if remarks := remarks.strip():
        row["remarks"] = remarks
    return {name: value for name, _, value in (tag.partition("=") for tag in tags.split())}


def record_of(line: int, row: Fields, tags: Fields) -> Record:
    """Use up the fields of an optical or occultation observation. The rest become its spare."""
    designation, *aliases = designations_of(row)
    station = fields.station(_required(row, "stn").upper())
    technique, bending, caveat = method(row.get("mode", UNKNOWN).upper(), station)
    if row.get("mode", "").upper() in MODES.keys() - {"TDI"}:
        del row["mode"]
    obs_time = _required(row, "obsTime")
    mjd, seconds, prec_time_s = _time(obs_time)
    ra_deg, dec_deg, prec_ra_mas, prec_dec_mas = _place(row)

    record = Record(
        line, designation, station, technique, obs_time, "UTC", mjd, seconds, ra_deg, dec_deg
    )
    record.aliases = tuple(aliases)
    record.bending = bending
    record.caveat = "withdrawn" if _is_deprecated(row.pop("deprecated", "")) else caveat
    if millionths := _optional(row, "precTime", 1e-6, 1e6):
        prec_time_s = ROUNDED_PRECISIONS_S.get(round(millionths), millionths * DAY_S / 1e6)
    record.prec_time_s = prec_time_s
    record.prec_ra_mas = _optional(row, "precRA", 1e-9, 3600, 15_000) or prec_ra_mas
    record.prec_dec_mas = _optional(row, "precDec", 1e-9, 3600, 1000) or prec_dec_mas
    # Some programs write an error of 0 for "unknown". Kept, it would be an infinite weight.
    record.rms_time_s = _optional(row, "rmsTime", 0, 1e5) or None
    record.rms_ra_mas = _optional(row, "rmsRA", 0, 1e5, 1000) or None
    record.rms_dec_mas = _optional(row, "rmsDec", 0, 1e5, 1000) or None
    record.rms_corr = _optional(row, "rmsCorr", -1, 1)
    record.mag = fields.magnitude(row.pop("mag", ""))
    record.band = _known(row.pop("band", UNKNOWN))
    catalogue = row.pop("astCat", UNKNOWN)
    record.catalogue = _known(CATALOGUES.get(catalogue.lower(), catalogue))
    _place_observer(record, row)
    _apply_tags(record, tags)
    record.spare = row or None
    return record


@lru_cache(maxsize=16_384)
def method(mode: str, station: str) -> tuple[Technique, Bending, Caveat | None]:
    """The MPC's copies of Hipparcos and Tycho are read as their 80-column records are."""
    if station == mpc_codes.HIPPARCOS_STATION:
        return mpc_codes.method("T" if mode == "MER" else "H", station)
    if station == mpc_codes.OCCULTATION_STATION:
        return mpc_codes.method("S", station)
    return MODES.get(mode, "unknown"), "differential", "offset" if mode == "OFF" else None


def _required(row: Fields, name: str) -> str:
    if name not in row:
        raise ValueError(f"{name} is blank or missing")
    return row.pop(name)


def _optional(row: Fields, name: str, low: float, high: float, unit: float = 1) -> float | None:
    if name not in row:
        return None
    return round(number(row.pop(name), name, low, high) * unit, 12)  # 0.033″ is 33 mas exactly


def _known(text: str) -> str | None:
    return None if text.upper() == UNKNOWN else text


def _is_deprecated(text: str) -> bool:
    if text.lower() not in ("x", "1", "true", "", "0", "false"):
        raise ValueError(f"deprecated is {text!r}, not X or blank")
    return text.lower() in ("x", "1", "true")


def designations_of(row: Fields) -> list[str]:
    """Some tables put the number under provID, and the provisional one under actualProvID."""
    given = [name for name in ("permID", "provID", "actualProvID") if name in row]
    if not given:
        label = row.get("artSat")
        only = f", and {label!r} identifies no minor planet" if label else ""
        raise ValueError(f"there is no permID or provID{only}")
    designations = [canonical(row.pop(given[0]).removesuffix(".0"))]  # as a column of floats has it
    for name in given[1:]:
        with suppress(ValueError):  # one that cannot be an alias stays among the spare fields
            designations.append(canonical(row[name]))
            del row[name]
    return list(dict.fromkeys(designations))


def _time(text: str) -> tuple[int, float, float]:
    """MJD, seconds of that day, and seconds in the last digit."""
    if (match := TIME.fullmatch(text)) is None:
        raise ValueError(f"obsTime {text!r} is not UTC written as 2023-06-15T13:44:30.18Z")
    mjd, _, _ = fields.decimal_day(" ".join(match.group(1, 2, 3)))
    hour, minute, second = int(match[4]), int(match[5]), float(match[6])
    if hour > 23 or minute > 59 or (second >= 60 and (hour, minute) != (23, 59)):
        raise ValueError(f"obsTime {text!r} is not a time of day")
    seconds = hour * 3600 + minute * 60 + second
    if second >= 60:
        to_tt(mjd, seconds, "UTC")  # refuses it, unless the day had a leap second
    return mjd, seconds, 1 / 10 ** len(match[7] or "")


def _place(row: Fields) -> tuple[float, float, float | None, float | None]:
    """RA and Dec in degrees, and mas in the last digit of each."""
    if "raStar" in row and "ra" not in row:
        return *_beside_star(row), None, None
    ra, dec = _required(row, "ra"), _required(row, "dec")
    ra_deg, dec_deg = number(ra, "ra", 0, 360) % 360, number(dec, "dec", -90, 90)
    return ra_deg, dec_deg, MAS_PER_DEG * last_digit(ra), MAS_PER_DEG * last_digit(dec)


def _beside_star(row: Fields) -> tuple[float, float]:
    """An occultation gives the star's place, and the body's offset from it in arcseconds."""

    def radians(name: str, low: float, high: float, per_deg: float = 1) -> float:
        return math.radians(number(row.get(name, ""), name, low, high) / per_deg)

    if "dist" in row:
        distance, angle = radians("dist", 0, 3600, 3600), radians("pa", 0, 360)
        east, north = distance * math.sin(angle), distance * math.cos(angle)
    else:
        east, north = (radians(name, -3600, 3600, 3600) for name in ("deltaRA", "deltaDec"))
    ra, dec = erfa.tpsts(east, north, radians("raStar", 0, 360), radians("decStar", -90, 90))
    return math.degrees(ra) % 360, math.degrees(dec)


def _place_observer(record: Record, row: Fields) -> None:
    if "sys" not in row and "pos1" not in row:
        if record.station in mpc_codes.ROVING_STATIONS:
            raise ValueError(f"station {record.station} is a roving observer, and needs sys")
        return
    system = _required(row, "sys").upper()
    if (centre := row.pop("ctr", GEOCENTRE)).removesuffix(".0") != GEOCENTRE:
        raise ValueError(f"ctr is {centre}, but only the geocentre ({GEOCENTRE}) is supported")
    position = [_required(row, name) for name in ("pos1", "pos2", "pos3")]
    if system in SPACE_UNITS:
        mpc_codes.place_in_space(record, SPACE_UNITS[system], position)
    elif system == "WGS84":
        mpc_codes.place_on_earth(record, *position)
    elif system == "ITRF":  # cylindrical: east longitude, km from the axis, km above the equator
        rxy_m, z_m = (1e3 * number(text, "an ITRF distance", -7e3, 7e3) for text in position[1:])
        _, latitude, height_m = erfa.gc2gd(erfa.WGS84, [rxy_m, 0.0, z_m])
        mpc_codes.place_on_earth(record, position[0], str(math.degrees(latitude)), str(height_m))
    else:
        raise ValueError(f"sys is {system!r}, not ICRF_KM, ICRF_AU, WGS84 or ITRF")


def _apply_tags(record: Record, tags: Fields) -> None:
    value: Any
    for name, text in tags.items():
        if name in NUMBER_TAGS:
            value = number(text, name, -1e9, 1e9)
        elif name == "transit_id":
            value = identifier(text, name)
        elif name == "caveat" and not text:
            value = None
        elif name == "consortium" or text in get_args(WORD_TAGS.get(name)):
            value = text
        elif name == SIMULATED_TAG:
            continue
        else:
            raise ValueError(f"the remarks hold the unknown tag {name}={text}")
        setattr(record, name, value)
