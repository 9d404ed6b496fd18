"""Warnings about what a table says in prose: in its notes, and in the cells of unused columns."""

import re

from archive.formats.curated.columns import Survey
from archive.formats.vocabulary import clocks, notes
from archive.formats.vocabulary.headings import Heading
from archive.formats.vocabulary.notes import Topic, first_hint

# What was done in spite of a hint on each topic, and what the curator can do about it.
OUTCOMES: dict[Topic, str] = {
    "clock": "but the times were read as Greenwich's. If they are not, give --time-scale",
    "universal": "but the times were read on another clock. If it is right, give --time-scale",
    "correction": "but the times were read as they stand. To correct them, add a column of "
    "seconds and give --column clock_correction=NAME",
    "geocentre": "but the places were read as seen from the station. If parallax was removed, "
    "give --station 500",
    "place": "which was not applied to the places",
    "body": "but every number and name was taken for a minor planet's",
}
# A hint on one of these stops the load, unless it comes below the rows that settle the reading.
LATE: dict[Topic, str] = {
    "frame": "which was not applied to the places. If it holds for them, give --frame",
    "instant": "but the times were taken as the middle. If they are not, give --duration-s",
    "time": "which was not applied to the times",
    "origin": "which was not applied to the times",
}
IN_CELLS: dict[Topic, str] = {
    "frame": "places", "geocentre": "places", "place": "places",
    "clock": "times", "correction": "times", "instant": "times", "time": "times",
}  # fmt: skip
OF_PEOPLE = re.compile(r"observer|measurer|author|operator|\bby\b", re.I)  # "JST" may be initials
OF_A_TIME = re.compile(r"\b(?:time|UTC?|JD)\b", re.I)  # unlike "clouds at end of exposure"


def warn_of_notes(survey: Survey, used: list[Heading], clock: str | None) -> None:
    table, columns = survey.table, [heading.column for heading in used]
    outcomes = {t: outcome for t, outcome in OUTCOMES.items() if _matters(survey, t, clock)}
    early = set(notes.notes_on(table, columns))

    def heed() -> None:
        every = notes.notes_on(table, columns)
        late = [note for note in every if note not in early]
        for topic, outcome in (outcomes | LATE).items():
            if hint := first_hint(topic, late if topic in LATE else every):
                survey.account.warn(f"The file mentions {hint!r}, {outcome}.")
        survey.account.close(table)

    notes.after_last_row(table, heed)


def warn_of_cells(survey: Survey, heading: Heading, clock: str | None, frame: str | None) -> None:
    """Of a column such as "Remarks"."""
    for topic, what in IN_CELLS.items() if not heading.quantities else ():
        cells = [cell for cell in survey.values(heading) if any(map(str.isalpha, cell))]
        if topic == "instant":
            cells = [*filter(OF_A_TIME.search, cells)]
        elif topic == "clock" and OF_PEOPLE.search(heading.column):
            continue
        hint = first_hint(topic, cells)
        if hint and hint.upper() not in (clock, frame, "FK4"):
            survey.account.warn(
                f"The column {heading.column!r} mentions {hint!r}, which was not applied to "
                f"the {what}."
            )


def _matters(survey: Survey, topic: Topic, clock: str | None) -> bool:
    """Whether the table is not already read as a hint on this topic would have it."""
    if topic == "clock":
        return clock in (*clocks.AT_GREENWICH, None) and not survey.mapping.day
    if topic == "universal":
        return clock not in (*clocks.AT_GREENWICH, None) and not survey.mapping.time_scale
    if topic == "correction":
        return "clock_correction" not in survey.named
    return topic != "geocentre" or not survey.is_geocentric
