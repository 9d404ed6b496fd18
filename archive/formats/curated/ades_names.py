"""Tables whose columns have the names of ADES, but need not have its units, clock or frame."""

import re

from archive.formats.curated.columns import key_of
from archive.formats.mpc.ades_fields import SPELLING
from archive.formats.tables import Table
from archive.formats.vocabulary import frames, keywords, measures, notes
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.headings import heading_of

# The units of the standard.
UNITS = dict.fromkeys(("ra", "dec", "raStar", "decStar", "pa"), "deg")
UNITS |= dict.fromkeys(("rmsRA", "rmsDec", "deltaRA", "deltaDec", "dist"), "arcsec")
UNITS |= {"rmsTime": "s"}
MEANINGS = {
    "permID": "the body", "provID": "the body", "stn": "the station", "obsTime": "the time",
    "ra": "the right ascension", "dec": "the declination",
}  # fmt: skip
BEARING = ("frame", "equinox", "time_scale", "zone", "clock_correction")
OFFSET = re.compile(r".*:\d\d(\.\d+)? ?[+-](?!00(:?00)?$)\d\d(:?\d\d)?")


def _columns(table: Table) -> dict[str, str]:
    """By their ADES names."""
    return {SPELLING[name.lower()]: name for name in table.columns if name.lower() in SPELLING}


def is_standard(table: Table) -> bool:
    """Whether nothing in a table speaks of another clock than UTC, or another frame than the ICRS.

    If something does, it is read as a curator's own, with the standard's units as defaults.
    """
    columns = _columns(table)
    others = [heading_of(name, table) for name in table.columns if name not in columns.values()]
    if "ra" not in columns:  # radar, or occultations, unless the heading has more to it
        return not any(key_of(heading) == "ra" for heading in others)
    named = [columns[name] for name in ("obsTime", "ra", "dec") if name in columns]
    words = [word for name in named for word in heading_of(name, table).words]
    said = {w.meaning for w in words if w.kind not in ("quantity", "unit", "plain")}
    said |= {word.meaning for word in words if word.meaning in ("jd", "mjd", "barycentric")}
    try:
        said |= {found[0] for found in (keywords.frame_keywords(table),) if found}
        said |= {found[0] for found in (keywords.clock_keyword(table),) if found}
    except ValueError:
        return False
    sample = measures.first_rows(table, 100)
    prose = notes.notes_on(table, named)
    is_epoch = any(
        key_of(each) == "epoch" and frames.EQUINOX.fullmatch(row.cells[each.column].upper())
        for each in others
        for row in sample[:1]
    )
    return not (
        said - {"UTC", "UT", frames.ICRS, "J2000", "middle"}
        or any(key_of(heading) in BEARING and not heading.of("unknown") for heading in others)
        or is_epoch
        or keywords.shifted_times(table)
        or any(notes.first_hint(topic, prose) for topic in ("frame", "time", "clock", "instant"))
        or any(OFFSET.fullmatch(row.cells[columns["obsTime"]]) for row in sample)
    )


def assume_units(table: Table) -> None:
    """For a table that is to be read as a curator's own."""
    for name, column in _columns(table).items():
        if name in UNITS:
            table.units.setdefault(column, UNITS[name])


def to_standard_units(table: Table, account: Account) -> None:
    """Convert the cells of the columns that declare other units, and give the account."""
    columns = _columns(table)
    written = measures.in_units(table, {v: UNITS[k] for k, v in columns.items() if k in UNITS})
    for name, column in columns.items():
        account.use(column, MEANINGS.get(name, f"ADES's {name}"), written.get(column))
    account.clock, account.frame = "UTC, as in ADES", "ICRS, as in ADES"
    account.leave_the_rest(table.columns)
    account.unused_keywords = keywords.unused_keywords(table)
