"""The keywords by which a file says something of a whole table."""

import re
from typing import NamedTuple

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
