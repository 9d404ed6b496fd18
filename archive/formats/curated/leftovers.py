"""What a table holds beside the columns that are read, and that might change their meaning."""

import re
from itertools import pairwise

from archive.formats.curated import remarks
from archive.formats.curated.columns import Survey
from archive.formats.curated.place_columns import WHOLE
from archive.formats.curated.qualifiers import NO, refuse_qualifiers
from archive.formats.vocabulary import angles, clocks, dates, doubts
from archive.formats.vocabulary.headings import PARTS, Heading

SPLIT = ("time", "hour", "ra", "ra_h", "ra_m", "dec", "dec_d", "dec_m")  # may go on in the next
USABLE = re.compile(r"use|used|usable|good|valid|accepted|ok", re.I)
REJECTED = re.compile(r"rejected|deleted|withdrawn|discarded|invalid", re.I)
CORRECTION = re.compile(r"offset|corr(?!el)|bias", re.I)
OF_HORIZONS = re.compile(r"deldot|rdot|S-brt|APmag|S-O-T|S-T-O", re.I)
OF_THE_BODY = ("object", "obj", "asteroid", "planet", "minorplanet", "body")
COMPARISON_STAR = re.compile(r"((comp|ref)\w*\W*)?star( (name|no\.?))?", re.I)
OFFSET = re.compile(r"(d|[Δ∆]|delta|diff\.?)[ _]?(ra|α|alpha)(?![a-z])", re.I)


def check_leftovers(
    survey: Survey, used: dict[str, Heading], clock: str | None, frame: str | None
) -> None:
    """Raise where an unused column plainly bears on a time or a place, and warn where it may."""
    left = [
        heading
        for heading in survey.headings.values()
        if heading not in used.values() and heading.column not in survey.ignored
    ]
    _refuse_split_values(survey, used, left)
    _refuse_other_tables(survey, used, left)
    refuse_qualifiers(survey, left, used, clock, frame)
    for heading in left:
        _warn_of_rejected_rows(survey, heading)
        remarks.warn_of_cells(survey, heading, clock, frame)
    _warn_of_rivals(survey, used, left)
    remarks.warn_of_notes(survey, [*used.values()], clock)


def _refuse_other_tables(survey: Survey, used: dict[str, Heading], left: list[Heading]) -> None:
    """An ephemeris and a micrometer's log have an RA and a Dec too, but not the observed ones."""
    if (ra := used.get("ra") or used.get("ra_h")) is None or survey.is_named(ra):
        return
    if ra.says("observed") or any(word.written in OF_THE_BODY for word in ra.words):
        return
    names = [heading.column for heading in left]
    star = next(filter(COMPARISON_STAR.fullmatch, names), None)
    if len(computed := [*filter(OF_HORIZONS.fullmatch, names)]) > 1:
        cause = f"{computed[0]!r} and {computed[1]!r} are columns of an ephemeris from JPL Horizons"
    elif star and (offset := next(filter(OFFSET.match, names), None)):
        cause = f"beside {star!r} and {offset!r}, {ra.column!r} may be the star's"
    else:
        return
    key = "ra" if "ra" in used else "ra_h"
    raise survey.doubt(
        f"{cause}. If these are the body's observed places, say {doubts.naming(key, ra.column)}"
    )


def _refuse_split_values(survey: Survey, used: dict[str, Heading], left: list[Heading]) -> None:
    """Under a merged heading, the minutes and the seconds have columns with no names."""
    keys = {heading: key for key, heading in used.items()}
    for heading, after in pairwise(survey.headings.values()):
        if keys.get(heading) not in SPLIT or after not in left or not survey.values(after):
            continue
        is_unit = all(word.kind == "unit" or word.meaning in PARTS for word in after.words)
        is_whole = all(map(WHOLE.fullmatch, survey.values(heading)))
        if is_whole and (is_unit or after.column.startswith("column ")):
            raise survey.doubt(
                f"{heading.column!r} has whole numbers, and may go on in {after.column!r}. Name "
                "the parts, as in --column ra_h=NAME --column ra_m=NAME (also ra_s, dec_d, "
                f"dec_m, dec_s, hour, minute, second), or say {doubts.ignoring(after.column)}"
            )


def _warn_of_rejected_rows(survey: Survey, heading: Heading) -> None:
    for value in survey.values(heading):
        if REJECTED.fullmatch(value) or (USABLE.fullmatch(heading.column) and value.lower() in NO):
            survey.account.warn(
                f"The column {heading.column!r} says {value!r} of some rows, which were loaded "
                "like the rest. A column headed Withdrawn, with yes or no, keeps rows out of fits."
            )
            return


def _is_a_rival(survey: Survey, key: str, used: Heading, other: Heading) -> bool:
    """Whether a column may be a better form of the one that was used, or a correction to it."""
    unknown = other.of("unknown", "foreign") if key == "time" else other.of("unknown")
    subject: doubts.Subject = "place" if key in ("ra", "dec") else "time"
    if any(word.kind == "other" for word in doubts.doubts_of(other, subject)):
        is_of_it = subject == "place" and other.quantities in ([key], [key, "rms_corr"])
        return is_of_it and bool(CORRECTION.search(other.column))  # not a plate's centre, say
    unknown += [word for word in other.words if word.meaning == "final"]
    if other in survey.found[key] and any(map(other.is_bracketed, unknown)):
        return True
    if key in ("ra", "dec") and other.quantities in ([key], [key, "rms_corr"]):
        is_near = bool(unknown) and survey.mostly(other, lambda cell: _is_near(survey, used, cell))
        return is_near or bool(CORRECTION.search(other.column))
    if other not in survey.found[key] or other.instant != used.instant:
        return False
    if key == "date" and not unknown and other.clocks == used.clocks and not other.of("local"):
        days = [{cell[:10] for cell in survey.values(each)} for each in (used, other)]
        is_alike = {*map(len, days[0])} == {*map(len, days[1])}
        return is_alike and days[0] != days[1] and survey.mostly(other, dates.is_date)
    return bool(unknown) and (key in ("jd", "mjd") or survey.mostly(other, dates.is_time_of_day))


def _is_near(survey: Survey, used: Heading, cell: str) -> bool:
    """Whether a cell is an angle within one unit of some value of the column that was used."""
    try:
        value = angles.parse(cell, "").value
        return any(abs(angles.parse(each, "").value - value) < 1 for each in survey.values(used))
    except ValueError:
        return False


def _warn_of_rivals(survey: Survey, used: dict[str, Heading], left: list[Heading]) -> None:
    """A second RA or time, with a word that is not understood, may be the better one."""
    for key in ("ra", "dec", "time", "date", "jd", "mjd"):
        for rival in left if key in used else ():
            if _is_a_rival(survey, key, used[key], rival):
                survey.account.warn(f"{used[key].column!r} was read, and not {rival.column!r}.")
    if "time" not in used or "date" not in used or used["date"].clocks or survey.mapping.day:
        return
    for rival in survey.found["time"]:
        if rival in left and (rival.of("local") or any(map(clocks.is_local, rival.clocks))):
            survey.account.warn(
                f"{used['date'].column!r} was taken to go with {used['time'].column!r}, and not "
                f"with {rival.column!r}. If it is the evening's date, give --day evening."
            )
