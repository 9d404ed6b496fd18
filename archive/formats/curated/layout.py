"""Which column holds what, and what the names, units and keywords of a table say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from archive.base.errors import FrametieError, name_some
from archive.formats.curated.mapping import Mapping, unit_name
from archive.formats.tables import Table, find_columns, loose
from archive.formats.vocabulary.dates import SCALES, scale_name
from archive.formats.vocabulary.frames import frame_name

SCALE_WORDS = tuple(name.lower() for name in SCALES)
FRAME_WORDS = ("icrs", "j2000", "2000", "fk5", "b1950", "1950", "fk4", "apparent")
UNIT_WORDS = ("deg", "degrees", "hours", "hms", "dms", "rad", "mas", "arcsec")
OTHER_FRAME = re.compile(r"\bB1[89]\d\d\b|\b1[89]\d\d\.0\b|\bFK4\b|\bapparent\b|\bof date\b", re.I)


def _joined(stems: str, *endings: Iterable[str]) -> list[str]:
    names = stems.split()
    for words in endings:
        names = [name + word for name in names for word in ("", *words)]
    return names


def _errors_of(axis: str) -> list[str]:
    words = ("rms", "sigma", "sig", "err", "error")
    return _joined(
        " ".join(f"{word}{axis} {axis}{word}" for word in words) + f" e{axis}", UNIT_WORDS
    )


# The common names of each column, the surest first, as `tables.loose` spells them.
NAMES = {
    "body": _joined("body object designation asteroid minorplanet planet target permid obj")
    + _joined("objectname number name provid"),
    "station": _joined("station stn obscode observatorycode mpccode observatory site"),
    "technique": _joined("technique method mode"),
    "catalogue": _joined("catalogue catalog astcat"),
    "mag": _joined("mag magnitude"),
    "band": _joined("band filter"),
    "time_scale": _joined("timescale scale timesys timesystem"),
    "frame": _joined("frame equinox radesys"),
    "jd": _joined("jd juliandate julianday epochjd", SCALE_WORDS),
    "mjd": _joined("mjd epochmjd", SCALE_WORDS),
    "date": _joined("date datetime dateobs obsdate obstime epoch", SCALE_WORDS)
    + [f"{scale}date" for scale in SCALE_WORDS],
    "time": [*_joined("time timeobs", SCALE_WORDS), *SCALE_WORDS, "uttime", "utctime"],
    "year": _joined("year yr"),
    "month": _joined("month mon"),
    "day": _joined("day", SCALE_WORDS),
    "hour": _joined("hour", SCALE_WORDS),
    "minute": _joined("minute min"),
    "second": _joined("second sec"),
    "ra": _joined("ra rightascension alpha α", FRAME_WORDS, UNIT_WORDS),
    "ra_h": ["rah"],
    "ra_m": ["ram"],
    "ra_s": ["ras"],
    "dec": _joined("dec de decl declination delta δ", FRAME_WORDS, UNIT_WORDS),
    "dec_sign": _joined("decsign design sign"),
    "dec_d": _joined("decd ded"),
    "dec_m": _joined("decm dem"),
    "dec_s": _joined("decs des"),
    "rms_ra": _errors_of("ra"),
    "rms_dec": _errors_of("dec") + _errors_of("de"),
    "rms_corr": _joined("rmscorr corr correlation"),
    "scan_angle": _joined("scanangle positionanglescan", UNIT_WORDS),
    "rms_scan": _errors_of("scan") + _errors_of("abscissa"),
    "abscissa": _joined("abscissa", UNIT_WORDS),
    "ordinate": _joined("ordinate", UNIT_WORDS),
    "pole_lon": _joined("polelon polelongitude", UNIT_WORDS),
    "pole_lat": _joined("polelat polelatitude", UNIT_WORDS),
    "pole_ra": _joined("polera", UNIT_WORDS),
    "pole_dec": _joined("poledec", UNIT_WORDS),
}
POLES = ({"pole_lon", "pole_lat"}, {"pole_ra", "pole_dec"})
OF_A_CIRCLE = {"abscissa", "ordinate"}.union(*POLES)
# The ways to write a time or an angle. The first that a table has is used.
FORMS = {
    "time": (
        ("jd",),
        ("mjd",),
        ("date", "time", "hour", "minute", "second"),
        ("year", "month", "day", "time", "hour", "minute", "second"),
        ("time",),
    ),
    "ra": (("ra",), ("ra_h", "ra_m", "ra_s")),
    "dec": (("dec", "dec_sign"), ("dec_d", "dec_m", "dec_s", "dec_sign")),
}


@dataclass(frozen=True)
class Layout:
    columns: dict[str, str]  # from the keys of NAMES to the table's own names
    units: dict[str, str]  # by the same keys
    implied: dict[str, str]  # the time scale and the frame, where the table gives them


def is_header(columns: list[str], mapping: Mapping) -> bool:
    """Loose on purpose: with an RA and a Dec, the reader can say what else is lacking."""
    found = _found(columns, mapping)
    has_place = all(any(form[0] in found for form in FORMS[axis]) for axis in ("ra", "dec"))
    return has_place or "abscissa" in found or sum(key in found for key in mapping.columns) >= 3


def layout_of(table: Table, mapping: Mapping) -> Layout:
    columns = _found(table.columns, mapping)
    for key, name in mapping.columns.items():
        if name and key not in columns:
            raise _lacking(table, f"no column {name!r}, which the mapping gives for {key}")
    if "abscissa" in columns:
        _require_a_circle(table, columns)
    else:
        columns = {key: name for key, name in columns.items() if key not in OF_A_CIRCLE}
    for what, forms in FORMS.items():
        present = [form for form in forms if form[0] in columns]
        if what != "time" and "ordinate" in columns:  # it serves in place of an RA and a Dec
            columns = {k: name for k, name in columns.items() if not any(k in f for f in forms)}
            continue
        if not present:
            raise _lacking(table, f"no column for the {what}; name it in a --mapping file")
        chosen = next((form for form in present if form[0] in mapping.columns), present[0])
        for key in {key for form in forms for key in form} - set(chosen):
            columns.pop(key, None)
    for key in ("body", "station"):
        if key not in columns and getattr(mapping, key) is None:
            raise _lacking(table, f"no column for the {key}; give --{key}, or a --mapping file")
    units = {key: unit for key, name in columns.items() if (unit := _unit(table, name))}
    implied = {}
    try:
        if mapping.time_scale is None and (scale := _scale(table, columns)):
            implied["time_scale"] = scale
        if mapping.frame is None and "frame" not in columns:
            implied["frame"] = _frame(table, columns)
    except ValueError as cause:
        raise FrametieError(f"{table.name}: {cause}.") from None
    return Layout(columns, units, implied)


def _require_a_circle(table: Table, columns: dict[str, str]) -> None:
    if columns.keys() & set().union(*POLES) not in POLES:
        raise _lacking(
            table,
            "an abscissa, which needs one pole: pole_lon and pole_lat, or pole_ra and pole_dec "
            '(to ignore the column, put abscissa = "" under [columns] in a --mapping file)',
        )
    if not columns.keys() & {"ordinate", "ra", "ra_h"}:
        raise _lacking(
            table,
            "an abscissa but no ordinate. Add one, or an RA and a Dec, from an ephemeris: "
            "an arcminute is near enough",
        )
    columns.pop("scan_angle", None)  # the circle gives it


def _found(columns: list[str], mapping: Mapping) -> dict[str, str]:
    mapped: dict[str, str] = {}
    for key, name in mapping.columns.items():
        exact = {key: name} if name in columns else find_columns(columns, {key: [name]})
        mapped |= exact if name else {}
    free = [column for column in columns if column not in mapped.values()]
    common = {key: names for key, names in NAMES.items() if key not in mapping.columns}
    # The CDS calls the sign of the declination "DE-", which is loosely the declination itself.
    signs = [column for column in free if column.lower() == "de-"]
    found = find_columns([column for column in free if column not in signs], common)
    return found | ({"dec_sign": signs[0]} if signs else {}) | mapped


def _lacking(table: Table, what: str) -> FrametieError:
    return FrametieError(f"{table.name} has {what}. Its columns: {name_some(table.columns, 30)}.")


def _words(table: Table, column: str) -> list[str]:
    """The words of a column's name and its unit."""
    return re.findall(r"[^\W_]+(?:\.0)?", f"{column} {table.units.get(column, '')}".lower())


def _unit(table: Table, column: str) -> str | None:
    ending = [word for word in UNIT_WORDS if loose(column).endswith(word)]
    written = [table.units.get(column, ""), *ending, *_words(table, column)[1:]]
    known = ("hours", "deg", "rad", "arcsec", "mas")
    if loose(column) in ("rmsra", "rmsdec") and not table.units.get(column):
        return "arcsec" if column.startswith(("rmsR", "rmsD")) else None  # ADES's own names
    return next((unit for unit in map(unit_name, written) if unit in known), None)


def _keyword(table: Table, *keys: str) -> str | None:
    found = find_columns(table.metadata, {"key": keys})
    return table.metadata[found["key"]] if found else None


def _scale(table: Table, columns: dict[str, str]) -> str | None:
    names = [columns[key] for key in ("jd", "mjd", "date", "time", "day", "hour") if key in columns]
    words = [word for name in names for word in _words(table, name)]
    stems = r"(?:m?jd|date|time|epoch)"
    scales = {scale_name(w) for word in words if (w := re.sub(stems, "", word)) in SCALE_WORDS}
    if len(scales) > 1:
        raise ValueError(f"the columns name {len(scales)} time scales; give --time-scale")
    keyword = _keyword(table, "timesys", "timescale")
    return scales.pop() if scales else keyword and scale_name(keyword)


def _frame(table: Table, columns: dict[str, str]) -> str:
    ra = columns.get("ra") or columns.get("ra_h") or columns["abscissa"]
    named = re.search(r"b?1[789]\d\d|fk[45]|apparent|icrs|j?2000", " ".join(_words(table, ra)))
    system, equinox = _keyword(table, "radesys", "radecsys", "frame"), _keyword(table, "equinox")
    if named and not (system and "2000" in named[0]):
        return frame_name(named[0])
    if equinox and frame_name(system or "FK4") in ("B1950", "FK5"):
        of_equinox = frame_name(equinox)
        return "FK5" if system == "FK5" and of_equinox == "ICRS" else of_equinox
    if system:
        return frame_name(system)
    if hint := OTHER_FRAME.search(" ".join([ra, *table.comments])):
        raise ValueError(f"its heading mentions {hint[0]!r}; say what the frame is with --frame")
    return "ICRS"
