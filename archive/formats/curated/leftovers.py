"""What a table holds beside the columns that are read, and that might change their meaning."""

from contextlib import suppress
from itertools import pairwise

from archive.formats.curated.columns import Survey
from archive.formats.curated.place_columns import ON_J2000_AXES, WHOLE
from archive.formats.vocabulary import clocks, doubts, frames, keywords
from archive.formats.vocabulary.headings import PARTS, Heading, words_of

SPLIT = ("time", "hour", "ra", "ra_h", "ra_m", "dec", "dec_d", "dec_m")  # may go on in the next
UNIVERSAL = ("UT", "UTC", "GMT", "UT1")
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
    for heading in left:
        _refuse_qualifying_values(survey, heading, clock, frame)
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


def _refuse_qualifying_values(
    survey: Survey, heading: Heading, clock: str | None, frame: str | None
) -> None:
    """A column whose values are all words of the vocabulary, such as "B1950", "TT" or "calc"."""
    values = survey.values(heading)
    words = [word for value in values[:20] for word in words_of(value)]
    is_numeric = any(not value[0].isalpha() for value in values)
    if is_numeric or any(word.kind in ("unknown", "quantity") for word in words):
        return
    for written, kind, meaning in words:
        advice = None
        if kind in ("frame", "open") and written not in ("fk4", "fk5"):  # those are catalogues too
            advice = None if _is_frame(meaning, frame) else doubts.naming("frame", heading.column)
        elif kind in ("clock", "sidereal") and not heading.says("observed"):
            is_same = meaning == clock or {meaning, clock or "UTC"} <= set(UNIVERSAL)
            is_named = "observer" in heading.column.lower() or meaning == "GPS"
            advice = None if is_same or is_named else doubts.naming("time_scale", heading.column)
        elif len(written) > 2 and (
            kind == "foreign"
            or meaning in ("a computed value", "rad")
            or written in ("start", "end", "local", "geocentric", "heliocentric")
        ):
            advice = ""
        if advice is not None:
            raise survey.doubt(
                f"the column {heading.column!r} says {written!r}, which could change a time or a "
                f"place. {advice and f'To apply it, say {advice}. '}If it changes nothing, say "
                + doubts.ignoring(heading.column)
            )


def _is_frame(name: str, frame: str | None) -> bool:
    with suppress(ValueError):
        named = frames.frame_of([name])
        return named == frame or {named, frame} <= set(ON_J2000_AXES)
    return False


def _warn_of_rivals(survey: Survey, used: dict[str, Heading], left: list[Heading]) -> None:
    """A second RA or time, with a word that is not understood, may be the better one."""
    for key in ("ra", "time", "date", "jd", "mjd"):
        for rival in survey.found[key] if key in used else ():
            unknown = [word for word in rival.of("unknown") if rival.is_bracketed(word)]
            if rival in left and unknown:
                survey.account.warn(f"{used[key].column!r} was read, and not {rival.column!r}.")
    if "time" not in used or "date" not in used or used["date"].clocks or survey.mapping.day:
        return
    for rival in survey.found["time"]:
        if rival in left and (rival.of("local") or any(map(clocks.is_local, rival.clocks))):
            survey.account.warn(
                f"{used['date'].column!r} was taken to go with {used['time'].column!r}, and not "
                f"with {rival.column!r}. If it is the evening's date, give --day evening."
            )
