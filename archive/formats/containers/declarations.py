"""The clocks and frames that VOTable and FITS declare for their columns, as words of a heading."""

import re
from typing import Any

from archive.formats.containers import astropy_header
from archive.formats.containers.table import Table

UCD_WORDS = {
    "pos.galactic": "galactic",
    "pos.supergalactic": "galactic",
    "pos.ecliptic": "ecliptic",
    "time.start": "start",
    "time.end": "end",
    "meta.modelled": "computed",
}
# The values of TCTYPn that are axes of a projection, and say nothing of a clock.
FITS_AXES = {"RA": "", "DEC": "", "GLON": "galactic", "GLAT": "galactic"}
FITS_AXES |= {"ELON": "ecliptic", "ELAT": "ecliptic"}
BEGIN, END = "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--", "--END-ASTROPY-SERIALIZED-COLUMNS--"


def of_votable(table: Table, document: Any, element: Any) -> Table:
    """A COOSYS or a TIMESYS holds for the fields that refer to it, or else for the whole table."""
    systems = {system.ID: _coosys(system) for system in document.iter_coosys()}
    clocks = {clock.ID: clock for clock in document.iter_timesys()}
    for field in element.fields:
        words = _ucd_words(field.ucd or "")
        words += systems.get(field.ref, []) if field.ref else []
        words += _timesys(clocks[field.ref]) if field.ref in clocks else []
        table.declared[field.name] = " ".join(words)
        table.descriptions |= {field.name: field.description} if field.description else {}
    referred = {field.ref for field in element.fields}
    if systems and referred.isdisjoint(systems):
        names, equinoxes = ({each[i] for each in systems.values()} for i in (0, 1))
        table.metadata |= {"RADESYS": " or ".join(sorted(names))}
        table.metadata |= {"EQUINOX": " or ".join(sorted(equinoxes - {""}))}
    if clocks and referred.isdisjoint(clocks):
        table.metadata["TIMESYS"] = " or ".join(sorted({c.timescale for c in clocks.values()}))
        table.metadata["TREFPOS"] = next(iter(clocks.values())).refposition or ""
    return table


def _coosys(system: Any) -> list[str]:
    return [(system.system or "").removeprefix("eq_"), system.equinox or ""]


def _timesys(clock: Any) -> list[str]:
    origin = {"MJD-origin": 2400000.5, "JD-origin": 0}.get(clock.timeorigin, clock.timeorigin)
    count = {None: "", 0: "jd", 2400000.5: "mjd"}.get(origin, f"jd -{origin}")
    return [clock.timescale, count, _position(clock.refposition or "")]


def _position(written: str) -> str:
    """Where the clock was. At the telescope and at the geocentre it reads the same, to 21 ms."""
    if written.upper().startswith(("TOP", "GEO", "UNKNOWN")):
        return ""
    return {"BAR": "barycentric", "HEL": "heliocentric"}.get(written[:3].upper(), written)


def _ucd_words(ucd: str) -> list[str]:
    return [word for start, word in UCD_WORDS.items() if start in ucd.lower()]


def of_fits(table: Table, header: Any, comments: list[str]) -> Table:
    """A column's own keywords, such as TCTYP3, outrank those of the whole table."""
    for number, column in enumerate(table.columns, 1):

        def value(keyword: str, number: int = number) -> str:
            return str(header.get(f"{keyword}{number}", ""))

        kind = re.split(r"[-(]", value("TCTYP"))[0]
        words = [FITS_AXES.get(kind, kind), _position(value("TRPOS")), value("RADE"), value("EQUI")]
        table.declared[column] = " ".join([*words, *_ucd_words(value("TUCD"))])
        table.descriptions[column] = value("TCOMM") or header.comments[f"TTYPE{number}"]
        table.units |= {column: value("TCUNI")} if value("TCUNI") else {}
    if BEGIN not in comments or END not in comments:
        table.comments = comments
        return table
    first, last = comments.index(BEGIN), comments.index(END)
    table.comments = comments[:first] + comments[last + 1 :]
    # A line of the YAML that is too long for its card goes on in the next, after a backslash.
    yaml = "".join(c[:70] if len(c) > 70 else c + "\n" for c in comments[first + 1 : last])
    return astropy_header.describe(table, yaml.splitlines())
