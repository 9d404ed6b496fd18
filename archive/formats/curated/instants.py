"""Which instant of an exposure a table's times are, and what leads from it to the middle."""

import re

from archive.formats.curated.columns import Survey
from archive.formats.vocabulary import doubts, notes, units
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading

FITS_START = re.compile(r"(DATE|TIME|MJD)[-_]OBS")
IN_SECONDS = ("exptime", "exp")  # the names of FITS and of ADES


def instant_of(survey: Survey, key: str, heading: Heading) -> tuple[str, dict[str, Heading]]:
    """The instant that a column of times gives, and the column of ends or durations, if any."""
    account, exposure = survey.account, survey.mapping.duration_s
    if end := _end_column(survey, key, heading):
        account.instant = f"the middle between {heading.column!r} and {end.column!r}"
        return "start", {"end": end}

    instant, duration = heading.instant, survey.plain("duration")
    said = f"{heading.column!r} is the {instant} of the exposure"
    prose = notes.notes_on(survey.table, [heading.column])
    if instant is None and (hint := notes.first_hint("instant", prose)):
        instant = "end" if re.search("end|clos", hint, re.I) else "start"
        said = f"a note says {hint!r}"
        duration = survey.named.get("duration")  # prose is too weak to shift a time unasked
    elif instant is None and (exposure or "duration" in survey.named):
        instant, said = "start", f"{heading.column!r} is taken as the start of the exposure"

    if instant in ("middle", None):
        account.instant = "the middle of the exposure" + ", it is assumed" * (instant is None)
        if instant is None and duration:
            custom = ", though in FITS it is the start" * bool(FITS_START.fullmatch(heading.column))
            account.warn(
                f"The time in {heading.column!r} was taken as the middle of the exposure{custom}. "
                f"If it is the start, say {doubts.naming('duration', duration.column)}."
            )
        return "middle", {}
    if exposure is not None:
        account.instant = f"the middle: {said}, which lasts {exposure:g} s"
        return instant, {}
    if duration:
        account.instant = f"the middle: {said}, whose length is in {duration.column!r}"
        return instant, {"duration": duration}
    if survey.is_named(heading):
        account.warn(f"{said}, but the time was taken as the middle, since you named its column.")
        return "middle", {}
    raise survey.doubt(
        f"{said}, and the middle is needed. Give --duration-s SECONDS (0 takes the time as it is), "
        "or name the column of durations or of ends: --column duration=NAME, --column end=NAME"
    )


def _end_column(survey: Survey, key: str, start: Heading) -> Heading | None:
    if "end" in survey.mapping.columns or survey.mapping.duration_s is not None:
        return survey.named.get("end")
    if start.instant not in ("start", None):
        return None
    for end in survey.found[key]:
        is_alike = end.clocks in ([], start.clocks) and not doubts_of(end, "time")
        if end.instant != "end" or not is_alike:
            continue
        has_start = any(each.instant == "start" for each in survey.found[key])
        if start.instant or (start.says("observed") and not has_start):
            return end
        if not has_start and not survey.is_named(start):
            raise survey.doubt(
                f"beside {end.column!r}, {start.column!r} may be the start of the exposure or its "
                f"middle. If it is the start, say {doubts.naming('end', end.column)}; if not, "
                f"{doubts.ignoring(end.column)}"
            )
    return None


def duration_unit(survey: Survey, heading: Heading) -> str:
    """The unit of a duration that does not mark its own, as "5m" does."""
    if stated := [unit for unit in heading.meanings("unit") if unit in units.SECONDS_IN]:
        return stated[0]
    is_bare = any(value.replace(".", "").isdigit() for value in survey.values(heading))
    if is_bare and heading.column.lower() not in IN_SECONDS:
        raise survey.doubt(
            f"the durations in {heading.column!r} may be in seconds or minutes. Add (s) or (min) "
            "to that heading, or give --duration-s SECONDS"
        )
    return "s"


def clock_correction(survey: Survey) -> dict[str, Heading]:
    """No heading says whether a correction has been applied already, nor with which sign."""
    if "clock_correction" in survey.named:
        return {"clock_correction": survey.named["clock_correction"]}
    for heading in survey.candidates("clock_correction"):
        if any(value.strip("+-0.:") for value in survey.values(heading)):
            raise survey.doubt(
                f"the times may still need the corrections in {heading.column!r}. To add them, in "
                f"seconds, say {doubts.naming('clock_correction', heading.column)}; if they are in "
                f"the times already, say {doubts.ignoring(heading.column)}"
            )
    return {}
