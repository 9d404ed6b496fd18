"""What a table of stars says of itself, in its headings, units and keywords."""

import math
import re

from archive.base.errors import FrametieError
from archive.catalogues.readers.mapping import MEASURES, StarMapping, units_of
from archive.formats.tables import Table, loose
from archive.formats.vocabulary import doubts, frames, keywords, measures, notes, units
from archive.formats.vocabulary.account import Account
from archive.formats.vocabulary.headings import Heading, heading_of

MEANINGS = {
    "id": "the identifier", "ra": "the right ascension", "dec": "the declination",
    "pm_ra": "the proper motion in RA", "pm_dec": "the proper motion in Dec",
    "parallax": "the parallax", "epoch": "the epoch", "mag": "the magnitude",
}  # fmt: skip
EPOCH = re.compile(
    r"\bep(?:och)?\b[ .:=]*(?:of |is )?[JB]?((?:1[89]|20)\d\d(?:\.\d+)?)(?![-/\d])", re.I
)
ANGLE_UNITS = {"hours": "hours", "deg": "deg", "d": "deg", "rad": "rad"}


def with_declared_units(
    table: Table, mapping: StarMapping, customs: dict[str, str] | None = None
) -> StarMapping:
    """The mapping, completed by the units that the table declares. The two must not differ.

    `customs` has the units of a known catalogue, for the columns that declare none.
    """
    found = dict(mapping.units)
    for key in (key for key in MEASURES if key in mapping.columns):
        column = mapping.columns[key][0]
        declared = _declared_unit(table, column, units_of(key))
        if declared and key in found and not _are_alike(declared, found[key]):
            raise _differing(table, column, declared, found[key])
        if unit := found.get(key) or declared or (customs or {}).get(key):
            found[key] = unit
    angles = {f"{axis}_unit": _angle_unit(table, mapping, axis) for axis in ("ra", "dec")}
    completed = mapping.model_copy(update={"units": found, **angles})
    try:
        completed.scales()
    except ValueError as cause:
        raise FrametieError(f"{table.name} declares no unit, so the mapping's {cause}.") from None
    if "radial_velocity" in mapping.columns:
        measures.in_units(table, {mapping.columns["radial_velocity"][0]: "km/s"})
    return completed


def _declared_unit(table: Table, column: str, wanted: tuple[str, ...]) -> str | None:
    """An RA's may be an angle, or seconds of time."""
    found, refusals = [], []
    for unit in wanted:
        try:
            found.append(measures.declared_unit(table, column, unit))
        except FrametieError as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0]
    return next(filter(None, found), None)


def _are_alike(one: str, other: str) -> bool:
    for kind in ("mas", "mas/yr", "s", "s/yr"):
        try:
            return math.isclose(units.factor(one, kind), units.factor(other, kind), rel_tol=1e-4)
        except ValueError:
            continue
    return False


def _angle_unit(table: Table, mapping: StarMapping, axis: str) -> str | None:
    column, told = mapping.columns[axis][0], getattr(mapping, f"{axis}_unit")
    named = heading_of(column, table).meanings("unit")
    stated = {ANGLE_UNITS[unit] for unit in named if unit in ANGLE_UNITS}
    if (named and not stated) or len(stated) > 1 or (axis == "dec" and "hours" in stated):
        raise FrametieError(f"{table.name}: {column!r} cannot be read in {' and '.join(named)}.")
    if told and stated - {told}:
        raise _differing(table, column, stated.pop(), told)
    return told or next(iter(stated), None)


def _differing(table: Table, column: str, declared: str, told: str) -> FrametieError:
    return FrametieError(
        f"{table.name} gives {column!r} in {declared}, and the mapping says {told}. Correct one "
        "of them, or leave the unit out of the mapping."
    )


def doubts_about_places(table: Table, mapping: StarMapping) -> list[str]:
    """What the table says that does not go with the mapping's frame, each as a clause."""
    headings = [heading_of(mapping.columns[axis][0], table) for axis in ("ra", "dec")]
    found = [
        doubts.in_words(heading, word)
        for heading in headings
        for word in doubts.doubts_of(heading, "place")
        if (word.kind != "unknown" or heading.is_bracketed(word))
        and word.written not in ("mean", "barycentric", "star")  # as every catalogue's places are
    ]
    try:
        frame, origin = _stated_frame(table, headings)
    except ValueError as cause:
        return [*found, str(cause)]
    is_old = mapping.frame == "FK4"
    if frame and frame not in (("B1950",) if is_old else (frames.ICRS, "FK5")):
        found.append(f"the frame seems to be {frame}, {origin}")
    return found


def warn_of_doubts(table: Table, mapping: StarMapping, account: Account) -> None:
    """The mapping outranks the table, but not silently."""
    places = [mapping.columns[axis][0] for axis in ("ra", "dec")]
    prose = notes.notes_on(table, places)
    found = doubts_about_places(table, mapping)
    for hint in notes.hints("frame", prose):
        if not (mapping.frame == "FK4" and re.search("1950|FK4", hint, re.I)):
            found.append(f"the file mentions {hint!r}")
    for doubt in found:
        account.warn(f"{doubt}, but the places were read as {mapping.frame}, as the mapping says.")
    if mapping.epoch is not None and "epoch" not in mapping.columns:
        for doubt in _doubts_about_the_epoch(table, mapping, [*places, *prose]):
            account.warn(
                f"{doubt}, but the places were taken to hold at the mapping's {mapping.epoch}."
            )
    account.close(table)


def _doubts_about_the_epoch(table: Table, mapping: StarMapping, prose: list[str]) -> list[str]:
    stated = [*prose, *filter(None, [str(keywords.keyword(table, "epoch") or "")])]
    years = [match for note in stated for match in EPOCH.finditer(note[: notes.LONGEST_NOTE])]
    if any(abs(float(match[1]) - (mapping.epoch or 0)) < 0.01 for match in years):
        return []
    used = {column for columns in mapping.columns.values() for column in columns}
    columns = [
        c for c in table.columns if loose(c) in ("epoch", "refepoch", "ep") and c not in used
    ]
    return [
        *(f"the file mentions {match[0]!r}" for match in years[:1]),
        *(f"the column {column!r} may give each star's epoch" for column in columns),
    ]


def _stated_frame(table: Table, headings: list[Heading]) -> tuple[str | None, str]:
    if names := [name for heading in headings for name in heading.meanings("frame")]:
        return frames.frame_of(names), "from the headings"
    return keywords.frame_keywords(table) or (None, "")


def account_for(table: Table, mapping: StarMapping, account: Account) -> None:
    known: dict[str, str] = {"ra": mapping.ra_unit or "hours if sexagesimal, deg if decimal"}
    known |= {"dec": mapping.dec_unit or "deg", **mapping.units}
    for key, columns in mapping.columns.items():
        for column in columns:
            account.use(column, MEANINGS.get(key, key), known.get(key))
    for prefix, columns in mapping.aliases.items():
        for column in columns:
            account.use(column, f"the {prefix} number")
    account.leave_the_rest(table.columns)
    account.unused_keywords = keywords.unused_keywords(table)
