"""A table's notes: its titles, comments, footnotes and descriptions of columns.

Prose cannot be parsed as a heading is. It is searched for the phrases with which astronomers
qualify a time, a place or a body, and the account of a reading quotes it for its curator.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

from archive.formats.containers.table import Rows, Table
from archive.formats.vocabulary.headings import heading_of
from archive.formats.vocabulary.keywords import unused_keywords

# frame       the places are on other axes than J2000's
# clock       the times are on another clock than Greenwich's
# universal   the times are in UT
# correction  the clock was wrong
# instant     the times are not those of the middle of the exposure
# time        the times are not those of any clock at the telescope
# origin      the MJD is counted from another instant than the standard one
# geocentre   parallax was removed from the places
# place       the places are not the observed ones, or are not written as they seem
# body        the bodies are no minor planets
Topic = Literal[
    "frame",
    "clock",
    "universal",
    "correction",
    "instant",
    "time",
    "origin",
    "geocentre",
    "place",
    "body",
]

ZONES = "MSK|MEZ|[CE]ES?T|[ECMP][SD]T|[BIJK]ST|AE[SD]T|L[MAS]T|L[MA]ST|GMAT"
TIMES_ARE = r"\btimes?(?: scale| system)?\W{1,3}(?:are |is )?(?:in )?"
OTHER_SCALES = "TT|TDT|TDB|TCB|ET|TAI"
NO_PLACES = "universal|greenwich|obs|exposure|integration|light|mean|mid|start|end|total|the|no"
UNOBSERVED = "computed|calculated|predicted|simulated|synthetic|ephemeris"

PHRASES: dict[Topic, tuple[str, ...]] = {
    "frame": (
        r"\bB1[89]\d\d\b|\b1[89]\d\d\.0\b|\bFK[34]\b|\bNFK\b",
        r"\bprecessed to \W?(?![BJ]?2000)[BJ]?\d{4}|\bequinox of the (?:beginning|start|year)",
        r"\bapparent\b(?! (?:mag|bright|sid|mot|diam|size|dist|rate|trail|comp|elong|[BVR]\b))",
        r"\bof (?:the )?date\b",
        r"\bequinox\W{1,4}(?:of )?(?![BJ]?2000)[BJ]?\d{4}(?:\.\d)?",
        r"\bepoch\W{1,4}(?:of )?B?1(?:855|875|900|925|950)\b(?![-/ ]\w|\.\d)",
        r"\b(?:galactic|ecliptic) (?:coord|frame|axes|place|position|longitude)",
        r"\b(?:frame|coordinates|system)\W{1,4}(?:are )?(?:galactic|ecliptic)",
    ),
    "clock": (
        r"\b(?:UTC?|GMT) ?[+−-] ?(?:0?[1-9]|1[0-4])\b(?![-/.]\d)",
        r"\b(?:time.?zone|UTC?.?offset)[\s:=]{1,4}(?![\s+]*(?:UTC?|GMT|Z|[0:.]+)\b)[^\s:=]+",
        rf"\b(?-i:{ZONES})\b",
        r"\b(?:local|zone|sidereal|astronomical) (?:mean |standard |civil )?(?:time|day|date)",
        r"\b(?:summer|winter|daylight(?:.savings?)?|decree|legal|official|standard|moscow|beijing"
        r"|eastern|european|pacific|mountain|ephemeris|terrestrial|dynamical|atomic) time\b",
        rf"(?:^|\b(?:in|are|is) )(?!{NO_PLACES})(?-i:[A-Z][a-z]+ time)\b(?= ?[.,;(]|$)",  # Kiev's
        r"\b(?:ahead of|behind|(?:east|west) of) (?:UTC?|GMT|Greenwich time)\b",
        r"\bhours? (?:ahead of|behind) Greenwich",
        r"\b(?!greenwich|the )[a-z]+ mean time\b(?! of)",
        r"\b(?:from|begins? at|starts? at) (?:\w+ ){0,2}noon\b",
        r"\btimes? (?:are|is) (?:in )?local|\b(?:add|subtract) \d+ ?h(?:ours?)?\b",
        rf"{TIMES_ARE}(?-i:{OTHER_SCALES})\b",
    ),
    "universal": (rf"{TIMES_ARE}(?-i:UTC?|GMT)\b(?! ?[-+−])",),
    "correction": (
        r"\b(?:clock|chronometer|watch)\b[^.;]{0,40}\b(?:slow|fast|ahead|behind)\b",
        r"\b(?:clock|chronometer) (?:correction|error|offset)s?\b(?![^.;]*(?<!not )(?<!not been )"
        r"\b(?:applied|included))",
    ),
    "instant": (
        r"\b(?:start|beginning|end) of (?:the |each )?(?:exposure|integration)",
        r"\bexposure (?:start|end|began|begin)",
        r"\btimes? (?:are|is) (?:the )?(?:start|end)|\bstart(?:ing)? times\b",
        r"\bshutter (?:was )?(?:open|clos)\w*|\b(?:opening|closing) of the shutter",
    ),
    "time": (
        r"\b(?:helio|bary)centric (?:time|julian|date|m?jd)|\b[HB]JD\b",
        r"\bjulian calendar|\bold style",
    ),
    "origin": (r"\bMJD\W{1,4}(?:is )?JD ?[-−] ?(?!2400000\.5)2\d{6}(?:\.\d)?",),
    "geocentre": (r"\bgeocentric (?:place|position|coord|RA\b|right asc)",),
    "place": (
        rf"\b(?:heliocentric|barycentric|{UNOBSERVED}) (?:place|position|coord|RA\b|right asc)",
        r"\b(?:simulated|synthetic) (?:observations|data|astrometry)|^\W*ephemeris (?:of|for)\b",
        rf"(?<![^,;\t|])(?:{UNOBSERVED})(?![^,;\t|])",  # a heading above the headings
        r"\bin radians\b|\b(?:hh?|dd?)\.mmss",
        r"\bdeclinations (?:are )?(?:all )?(?:south|negative)",
        r"\b(?:not |un)corrected for refraction|\brefraction [^.;]{0,20}not \w+",
    ),
    "body": (r"\bcomets?\b|\b(?:natural|galilean|artificial) satellite|\b(?:satellite|moon)s? of",),
}
# These matter where they were done, and not in "No light-time correction was applied".
DONE = r"[^.;]{0,30}\b(?:corrected|subtracted|removed|applied|allowed for)"
DEEDS: dict[Topic, tuple[str, ...]] = {
    "time": (
        r"\bantedated|\b(?:corrected for|minus|less) (?:the )?light.(?:travel.)?time",
        rf"\b(?:light.(?:travel.)?time|aberration time|planetary aberration){DONE}",
    ),
    "geocentre": (
        r"\b(?:reduced|referred) to the (?:geocent|earth's cent|cent\w+ of the earth)\w*",
        rf"\b(?:corrected for|freed? (?:of|from)) (?:\w+ )?parallax|\bparallax{DONE}",
    ),
}
DENIAL = re.compile(r"\b(?:no|not|never|without|neither|nor)\b", re.I)
# A note with one of these has nothing to say on the topic: "Created at 14:02 CET", for one.
BESIDE_THE_POINT: dict[Topic, str] = {
    "clock": r"^\W*(?:\w+ )?(?:created|generated|written|exported|downloaded|modified)\b.*\d:\d\d",
    "body": r"\bminor planet|\basteroid",
}
LONGEST_NOTE = 2000


def hints(topic: Topic, notes: Iterable[str]) -> Iterator[str]:
    """The first phrase of each note that bears on a topic, such as "B1950" on the frame."""
    for note in (note[:LONGEST_NOTE] for note in notes):
        if topic in BESIDE_THE_POINT and re.search(BESIDE_THE_POINT[topic], note, re.I):
            continue
        affirmed = ". ".join(each for each in re.split(r"[.;,] ", note) if not DENIAL.search(each))
        match = re.search("|".join(PHRASES[topic]), note, re.I)
        if not match and topic in DEEDS:
            match = re.search("|".join(DEEDS[topic]), affirmed, re.I)
        if match:
            yield match[0]


def first_hint(topic: Topic, notes: Iterable[str]) -> str | None:
    return next(hints(topic, notes), None)


def notes_on(table: Table, used: Iterable[str]) -> list[str]:
    """Titles, comments, unread keywords, and the descriptions of the columns `used`.

    A comment that begins with the name of another column describes that, and is left out.
    """
    used = list(used)
    others = [name for name in table.columns if name not in used and not _may_open_a_note(name)]
    return [
        *(line for line in table.comments if not _describes(line, others)),
        *(f"{name}: {table.metadata[name]}" for name in unused_keywords(table)),
        *(table.descriptions[column] for column in used if column in table.descriptions),
    ]


def description_of(table: Table, column: str) -> str:
    """What the file declares of a column, or else a comment that begins with its name."""
    comments = (line for line in table.comments if _describes(line, [column]))
    return table.descriptions.get(column) or next(comments, "")


def _may_open_a_note(column: str) -> bool:
    """As in "Note: times are local", or "Object: Vesta, apparent places"."""
    is_a_label = {"body", "name", "station"} & set(heading_of(column).quantities)
    return bool(is_a_label or re.match("note|remark|comment", column, re.I))


def _describes(comment: str, columns: list[str]) -> bool:
    text = comment.removeprefix("Column\t")  # as VizieR writes
    return any(text.startswith(name) and text[len(name) :][:1] in ": \t=" for name in columns)


def after_last_row(table: Table, heed: Callable[[], None]) -> None:
    """Call `heed` once the rows have been read, when the comments below them are known too."""

    def rows(before: Rows) -> Rows:
        yield from before
        heed()

    table.rows = rows(table.rows)
