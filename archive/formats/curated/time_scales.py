"""Which clock a table's times were read from, and when its date changes."""

import re

from archive.formats.curated.columns import Form, Survey
from archive.formats.vocabulary import clocks, dates, doubts, keywords, notes
from archive.formats.vocabulary.doubts import doubts_of
from archive.formats.vocabulary.headings import Heading

UNIVERSAL = ("UT", "UTC", "GMT")  # which are all read alike
DESCRIBED_CLOCK = re.compile(r"\b(?:UT[C1]?|TT|TDB|TCB|TAI)\b")


def column_of_clocks(survey: Survey, form: Form) -> Heading | None:
    """A "Scale" may be the plate's, and a "Zone" is of no use beside a column headed "UT"."""

    def is_like_a_clock(cell: str) -> bool:
        return any(map(str.isalpha, cell)) or cell.startswith(("+", "-", "−"))

    for heading in survey.candidates("time_scale"):
        is_loose = heading.words[0].written in ("scale", "clock") if heading.words else False
        if survey.is_named(heading) or not (heading.of("unknown", "other") or is_loose):
            return heading
        if is_loose and not heading.of("unknown") and survey.mostly(heading, is_like_a_clock):
            return heading
    if (
        not any(heading.clocks for heading in form.values())
        and "time_scale" not in survey.mapping.columns
    ):
        zones = survey.found["zone"]
        return next((z for z in zones if z.quantities or survey.mostly(z, is_like_a_clock)), None)
    return None


def kind_of_day(
    survey: Survey, form: Form, finest: str, scale_column: Heading | None
) -> clocks.Day | None:
    """Settle each heading's doubts, and return how the date is counted, if anything says."""
    day = survey.mapping.day
    clock = survey.mapping.time_scale or next(iter(form[finest].clocks), None)
    for key, heading in form.items():
        day = day or ("evening" if heading.of("day") else None)
        local = [word for word in doubts_of(heading, "time") if word.kind == "local"]
        harmless = [doubts.FROM_NOON] if survey.mapping.day else []
        if survey.mostly(heading, dates.JULIAN_DATE.fullmatch):
            harmless.append(doubts.JULIAN)  # "Julian" is then no calendar
        if local and key != finest and clock and not clocks.is_local(clock) and day is None:
            raise survey.doubt(
                f"{heading.column!r} is a local date, but the times are {clock}. Give --day "
                "evening if it is the date on which the night began, or --day greenwich if it is "
                "the date in UT"
            )
        if scale_column or (key != finest and clock):
            harmless += [word.meaning for word in local]
        if len(heading.meanings("instant")) > 1:
            raise survey.doubt(f"{heading.column!r} names two instants. Give each its own column")
        survey.settle(key, heading, "time", harmless)
    return day


def clock_of(survey: Survey, form: Form, finest: str, scale_column: Heading | None) -> str | None:
    """The clock that the file names: in a heading, or else a keyword, or else a description."""
    told, account = survey.mapping.time_scale, survey.account
    stated = {c: h for h in (form[finest], *form.values()) for c in h.clocks}
    clock = next(iter(stated), None)
    others = [c for c in stated if c != clock and not (c in UNIVERSAL and _is_civil(clock))]
    if others and not told:
        raise survey.doubt(f"the headings name {' and '.join(stated)}. Give --time-scale")
    if clock and told in UNIVERSAL and clocks.is_local(clock):
        raise survey.doubt(
            f"{stated[clock].column!r} says that the clock kept {clock}, and --time-scale says "
            f"{told}. Leave out --time-scale; or give UT+0, if the heading is wrong"
        )
    origin = survey.origin(stated[clock]) if clock else ""
    if not clock and not told and not scale_column:
        try:
            clock, origin = keywords.clock_keyword(survey.table) or (None, "")
        except ValueError as cause:
            raise survey.doubt(f"in its keywords, {cause}. Give --time-scale") from None
        if not clock and (clock := _described_clock(survey, form[finest])):
            origin = f"from the description of {form[finest].column!r}"
    if told and clock and told != clock and not {told, clock} <= set(UNIVERSAL):
        account.warn(f"The times are read as {told}, as you asked, and not as {clock}, {origin}.")
    if told:
        account.clock = f"{told}, as you gave it"
    elif scale_column:
        account.clock = f"each row's, from the column {scale_column.column!r}"
    else:
        account.clock = (
            f"{clock}, {origin}" if clock else "UTC, by the Z or the offset in each time"
        )
    return clock


def _described_clock(survey: Survey, heading: Heading) -> str | None:
    """As in VizieR's "Julian date of mid-exposure (UTC)", if nothing there says otherwise."""
    description = notes.description_of(survey.table, heading.column)
    named = set(DESCRIBED_CLOCK.findall(description))
    is_qualified = notes.first_hint("clock", [description]) or re.search(
        r"\b(?:not|local|to|from|minus|plus)\b|[A-Z] ?[-+−]", description
    )
    return named.pop() if len(named) == 1 and not is_qualified else None


def _is_civil(clock: str | None) -> bool:
    """Whether a date in UT may stand beside a time on this clock."""
    return clock is not None and (clock in (*UNIVERSAL, "UT1") or clocks.is_local(clock))


def refuse_shifted(survey: Survey, form: Form, finest: str) -> None:
    """Keywords and comments may say that the times are not those of a clock at the telescope."""
    table, heading = survey.table, form[finest]
    shifted = keywords.shifted_times(table) or keywords.day_origin(table, finest)
    unused = [column for column in table.columns if column != heading.column]
    prose = notes.notes_on(table, [heading.column])
    if finest == "mjd" and (origin := notes.first_hint("origin", prose)):
        raise survey.doubt(
            f"a note says {origin!r}, but an MJD is JD - 2400000.5. If the note is right, head "
            "the column with what was subtracted, as in JD-2400000; if not, remove the note"
        )
    hint = notes.first_hint("time", prose)
    if hint and any(hint.lower() in column.lower() for column in unused):
        hint = None
    if shifted or hint:
        says = f"the keyword {shifted} changes" if shifted else f"{hint!r} in a note may change"
        if not survey.is_named(heading):
            raise survey.doubt(
                f"{says} the meaning of the times. Only those of a clock at the telescope can be "
                f"loaded. If these are, say {doubts.naming(finest, heading.column)}"
            )
        survey.account.warn(f"{says} the meaning of the times, and was passed over.")
