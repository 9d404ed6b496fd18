"""What a file says about a whole table: its keywords, titles and comments."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from archive.formats.tables import Table, loose
from archive.formats.vocabulary import clocks, frames
from archive.formats.vocabulary.headings import USUAL_EQUINOX

# The keywords that are read, by what they give.
KEYWORDS = {
    "system": ("radesys", "radecsys", "frame", "coordsys", "coosys", "refframe", "referenceframe"),
    "equinox": ("equinox",),
    "epoch": ("epoch",),  # in FITS, the old name of EQUINOX
    "clock": ("timesys", "timescale", "timesystem", "clock"),
    "zone": ("timezone", "tz", "utcoffset", "utoffset"),
    "position": ("trefpos", "timeref"),
    "origin": ("mjdref", "mjdrefi", "mjdreff", "jdref", "jdrefi", "jdreff", "bjdrefi"),
    "offset": ("timezero", "timeoffs"),
}
# These describe the container, and not what it holds.
STRUCTURAL = re.compile(
    r"SIMPLE|BITPIX|NAXIS\d*|EXTEND|XTENSION|[PG]COUNT|TFIELDS|EXTNAME|CHECKSUM|DATASUM|pandas"
    r"|T(TYPE|FORM|UNIT|DIM|NULL|SCAL|ZERO|DISP|BCOL|CTYP|CUNI|RPOS|COMM|UCD)\d+|ARROW:.*|table::.*"
)

Topic = Literal["frame", "clock", "instant", "time", "place"]
HINTS: dict[Topic, str] = {
    "frame": r"\bB1[89]\d\d\b|\b1[89]\d\d\.0\b|\bFK4\b"
    r"|\bapparent\b(?! (?:mag|bright|sid|mot|diam))"
    r"|\bof (?:the )?date\b|\bequinox\W{1,4}(?:of )?(?![BJ]?2000)[BJ]?\d{4}(?:\.\d)?"
    r"|\bepoch\W{1,4}(?:of )?B?1(?:855|875|900|925|950)\b(?![-/ ]\w|\.\d)"
    r"|\b(?:galactic|ecliptic) (?:coord|frame|axes|place|position|longitude)"
    r"|\b(?:frame|coordinates|system)\W{1,4}(?:are )?(?:galactic|ecliptic)",
    "clock": r"\b(?:UTC?|GMT) ?[+−-] ?(?:0?[1-9]|1[0-4])\b(?![-/.]\d)|\bGMAT\b|\b(?-i:MSK|CES?T)\b"
    r"|\b(?:local|zone|summer|sidereal|astronomical|moscow) (?:mean |standard )?(?:time|day|date)"
    r"|\btimes? (?:are|is) (?:in )?local|\b(?:add|subtract) \d+ ?h(?:ours?)?\b"
    r"|\btimes?(?: scale| system)?\W{1,3}(?:are |is )?(?:in )?(?-i:TT|TDT|TDB|TCB|ET|TAI)\b",
    "instant": r"\b(?:start|beginning|end) of (?:the |each )?exposure|\bexposure (?:start|end)"
    r"|\btimes? (?:are|is) (?:the )?(?:start|end)|\bshutter open",
    "time": r"\b(?:helio|bary)centric (?:time|julian|date|m?jd)|\b[HB]JD\b|\bantedated"
    r"|\bjulian calendar|\bold style|\blight.time corrected|\bcorrected for light.time",
    "place": r"\b(?:geocentric|heliocentric|barycentric|computed|calculated|predicted)"
    r" (?:place|position|coord|RA\b|right asc)|\bin radians\b"
    r"|\bdeclinations (?:are )?(?:all )?(?:south|negative)|^\W*ephemeris (?:of|for)\b",
}


class Keyword(NamedTuple):
    name: str
    value: str

    def __str__(self) -> str:
        return f"{self.name} = {self.value}"


def keyword(table: Table, what: str) -> Keyword | None:
    """The keyword that gives one of the things in KEYWORDS, if there is one with a value."""
    found = {loose(name): Keyword(name, value.strip()) for name, value in table.metadata.items()}
    return next((found[k] for k in KEYWORDS[what] if k in found and found[k].value), None)


def unused_keywords(table: Table) -> list[str]:
    read = {name for names in KEYWORDS.values() for name in names}
    return [k for k in table.metadata if loose(k) not in read and not STRUCTURAL.fullmatch(k)]


def frame_keywords(table: Table) -> tuple[str, str] | None:
    """The frame that the keywords give, and its origin in words. Raises ValueError for a doubt."""
    given = [each for what in ("system", "equinox") if (each := keyword(table, what))]
    epoch = keyword(table, "epoch")
    if epoch and not keyword(table, "equinox") and frames.EQUINOX.fullmatch(epoch.value.upper()):
        if not given and not USUAL_EQUINOX.fullmatch(epoch.value):
            raise ValueError(
                f"the keyword {epoch} may be the equinox of its places, or only a date"
            )
        if not given or loose(given[0].value) in ("fk4", "fk5"):
            given += [epoch] if USUAL_EQUINOX.fullmatch(epoch.value) else []
    if not given:
        return None
    return frames.frame_of([each.value for each in given]), f"from {' and '.join(map(str, given))}"


def clock_keyword(table: Table) -> tuple[str, str] | None:
    """The clock that a keyword gives, and its origin. Raises ValueError for an unknown one."""
    found = keyword(table, "clock") or keyword(table, "zone")
    return (clocks.clock_name(found.value.partition("(")[0]), f"from {found}") if found else None


def shifted_times(table: Table) -> Keyword | None:
    """A keyword by which the times are not simply those of a clock at the telescope."""
    position = keyword(table, "position")
    if position and not position.value.upper().startswith(("TOP", "GEO", "LOCAL", "UNKNOWN")):
        return position
    offset = keyword(table, "offset")
    return offset if offset and offset.value.strip("+-0.") else None


def day_origin(table: Table, key: str) -> Keyword | None:
    """A keyword that counts a column of JDs or MJDs from another day than its name says."""
    for name, value in table.metadata.items() if key in ("jd", "mjd") else ():
        is_usual = key == "mjd" and value.rstrip("0") == "2400000.5"
        if loose(name) in KEYWORDS["origin"] and value.strip("+-0.") and not is_usual:
            return Keyword(name, value)
    return None


def hints(topic: Topic, prose: Iterable[str]) -> Iterator[str]:
    """The phrases of some text that bear on a topic, such as "B1950" on the frame."""
    for sentence in prose:
        if match := re.search(HINTS[topic], sentence[:2000], re.I):
            yield match[0]


def prose_of(table: Table, used: Iterable[str], unused: Iterable[str] = ()) -> list[str]:
    """Titles, comments, unread keywords, and the descriptions of some columns.

    A comment that begins with the name of an unused column describes that, and is left out.
    """
    used = list(used)
    starts = tuple(f"{name}{mark}" for name in unused if name not in used for mark in ": \t=")
    return [
        *(line for line in table.comments if not line.removeprefix("Column\t").startswith(starts)),
        *(f"{name}: {table.metadata[name]}" for name in unused_keywords(table)),
        *(table.descriptions[column] for column in used if column in table.descriptions),
    ]
