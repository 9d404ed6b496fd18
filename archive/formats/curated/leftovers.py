"""What a table holds beside the columns that are read, and that might change their meaning."""

import re
from itertools import pairwise

from archive.formats.curated.columns import Survey
from archive.formats.curated.place_columns import WHOLE
from archive.formats.curated.qualifiers import NO, UNIVERSAL, refuse_qualifiers
from archive.formats.vocabulary import angles, clocks, dates, doubts, keywords
from archive.formats.vocabulary.headings import PARTS, Heading

SPLIT = ("time", "hour", "ra", "ra_h", "ra_m", "dec", "dec_d", "dec_m")  # may go on in the next
USABLE = re.compile(r"use|used|usable|good|valid|accepted|ok", re.I)
REJECTED = re.compile(r"rejected|deleted|withdrawn|discarded|invalid", re.I)
CORRECTION = re.compile(r"offset|corr(?!el)|bias", re.I)
TOPICS: dict[keywords.Topic, str] = {"frame": "places", "clock": "times", "time": "times"}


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
    refuse_qualifiers(survey, left, used, clock, frame)
    for heading in left:
        _warn_of_rejected_rows(survey, heading)
        for topic, what in TOPICS.items():
            hint = next(keywords.hints(topic, survey.values(heading)), None)
            if hint and hint.upper() not in (clock, frame, "FK4") and not heading.quantities:
                survey.account.warn(
                    f"The column {heading.column!r} mentions {hint!r}, which was not applied to "
                    f"the {what}."
                )
    _warn_of_rivals(survey, used, left)
    prose = keywords.prose_of(survey.table, (h.column for h in used.values()), survey.table.columns)
    if (hint := next(keywords.hints("clock", prose), None)) and clock in (*UNIVERSAL, None):
        survey.account.warn(
            f"The header mentions {hint!r}, but the times were read as Greenwich's."
        )
    if hint := next(keywords.hints("place", prose), None):
        survey.account.warn(f"The header mentions {hint!r}, which was not applied to the places.")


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
    if other in survey.found[key] and any(map(other.is_bracketed, unknown)):
        return True
    if key in ("ra", "dec") and other.quantities in ([key], [key, "rms_corr"]):
        is_near = bool(unknown) and survey.mostly(other, lambda cell: _is_near(survey, used, cell))
        return is_near or bool(CORRECTION.search(other.column))
    if other not in survey.found[key] or other.of("other") or other.instant != used.instant:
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
