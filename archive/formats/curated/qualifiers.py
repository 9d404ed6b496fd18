"""Columns that are not read, but that say something of a row's time, place or body.

Some say it in their values, as "Kind: apparent" does, and some in their heading, as
"Apparent: yes" does. Either stops the load until the curator applies the column or ignores it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from archive.formats.curated.columns import Survey
from archive.formats.curated.place_columns import ON_J2000_AXES
from archive.formats.vocabulary import clocks, doubts, frames
from archive.formats.vocabulary.headings import USUAL_EQUINOX, Heading, words_of
from archive.formats.vocabulary.words import Word

YES, NO = ("x", "*", "1", "y", "yes", "t", "true"), ("0", "n", "no", "f", "false")
SIGNS = {"": "", "+": "+", "-": "-", "−": "-", "n": "+", "north": "+", "s": "-", "south": "-"}
CENTRES = ("geocentric", "heliocentric", "barycentric")
VALUES_READ = 20

# A heading, any one of its values, and what the two bear on.
TELLING = [
    (re.compile(heading, re.I), re.compile(value, re.I), subject)
    for heading, value, subject in (
        (r"^(eq|ep|sys|coord)|quin|precess|system", r"B?1(855|875|900|925|950)(\.0*)?", "place"),
        (r"parallax|aberration|precess|light.?time", r"y|yes|true", "time or the place"),
        (r"refraction", r"n|no|false", "place"),
        (r"^o.?c$", r"c", "place"),
        (r"calendar|style", r"j|jul.*|old.*|o\.? ?s\.?", "time"),
        (r"day|date", r"noon|astr.*", "time"),
        (r"^(offset|corr(ection)?|delay)\W+(h|hours|min|s|sec)\W*$", r".*[1-9].*", "time"),
        (r"^(component|satellite|moon of)$", r"[b-z]|s ?/? ?\d.*|secondary", "body"),
        (r"^(satellite|comet|moon)( no\.?| number| name)$", r".*[^0].*", "body"),
        (r"^(satellite|comet)$", r"(?!(0|n|no|f|false|none|-+)$).+", "body"),
        (r"type|class|kind", r"comet|(natural )?satellite|star", "body"),
    )
]


def refuse_qualifiers(
    survey: Survey,
    left: list[Heading],
    used: dict[str, Heading],
    clock: str | None,
    frame: str | None,
) -> None:
    """Raise for the first of the columns `left` that could change what was read."""
    for heading in left:
        values = survey.values(heading)[:VALUES_READ]
        found = (
            *_in_values(heading, values, clock, frame),
            *_in_heading(heading, values, clock, frame),
            *_as_a_sign(survey, heading, used),
        )
        for value, subject, key in found:
            advice = f"To apply it, say {doubts.naming(key, heading.column)}. " if key else ""
            raise survey.doubt(
                f"the column {heading.column!r} says {value!r}, which could change the {subject}. "
                f"{advice}If it changes nothing, say {doubts.ignoring(heading.column)}"
            )


Found = Iterator[tuple[str, str, str | None]]  # a value, what it bears on, the key that applies it


def _in_values(heading: Heading, values: list[str], clock: str | None, frame: str | None) -> Found:
    """A column whose values are all words of the vocabulary, such as "B1950", "TT" or "calc"."""
    words = [word for value in values for word in words_of(value)]
    is_numeric = any(not value[0].isalpha() for value in values)
    is_prose = any(word.kind == "unknown" for word in words)
    is_a_label = any(w.meaning in ("body", "name", "number") or w.written == "mpc" for w in words)
    if is_numeric or is_prose or is_a_label:
        return
    for word in words:
        if word.kind in ("frame", "open"):
            if word.written not in ("fk4", "fk5") and not _is_frame(word.meaning, frame):
                yield word.written, "place", "frame"  # those two are catalogues as well
        elif word.kind in ("clock", "sidereal"):
            is_a_person = heading.says("observed") or "observer" in heading.column.lower()
            if not (is_a_person or word.meaning == "GPS" or _is_clock(word.meaning, clock)):
                yield word.written, "time", "time_scale"
        elif len(word.written) > 2 and _changes_much(word):
            yield word.written, "time or the place", None


def _changes_much(word: Word) -> bool:
    return (
        word.kind == "foreign"
        or word.meaning in ("a computed value", "rad", *CENTRES)
        or word.written in ("start", "end", "local")
    )


def _in_heading(heading: Heading, values: list[str], clock: str | None, frame: str | None) -> Found:
    """A column of yes and no under such a word; or a heading and a value that tell together."""
    marks = [value for value in values if value.lower() in YES]
    if marks and all(value.lower() in (*YES, *NO) for value in values):
        for word in heading.words:
            is_frame = word.kind in ("frame", "open") and not _is_frame(word.meaning, frame)
            is_summer = word.written in ("dst", "summer") and not _is_clock("UT", clock)
            if is_frame or is_summer or (len(word.written) > 2 and _changes_much(word)):
                yield marks[0], "time or the place", None
    for name, telling, subject in TELLING:
        for value in filter(telling.fullmatch, values) if name.search(heading.column) else ():
            is_equinox = bool(USUAL_EQUINOX.fullmatch(value))
            if not (is_equinox and subject == "place"):
                yield value, subject, None
            elif not _is_frame(value, frame):
                yield value, subject, "equinox"


def _as_a_sign(survey: Survey, heading: Heading, used: dict[str, Heading]) -> Found:
    """Signs or hemispheres, beside declinations that have no sign of their own."""
    dec = used.get("dec") or used.get("dec_d")
    signs = {value: SIGNS.get(value.lower()) for value in survey.values(heading)}
    if not dec or "dec_sign" in used or None in signs.values():
        return
    columns = survey.table.columns
    is_beside = abs(columns.index(heading.column) - columns.index(dec.column)) == 1
    is_unsigned = all(value[0].isdigit() for value in survey.values(dec))
    if is_unsigned and (is_beside or "hemi" in heading.column.lower()):
        yield from ((value, "place", "dec_sign") for value, sign in signs.items() if sign == "-")


def _is_clock(name: str, clock: str | None) -> bool:
    return name == clock or {name, clock or "UTC"} <= set(clocks.AT_GREENWICH)


def _is_frame(name: str, frame: str | None) -> bool:
    with suppress(ValueError):
        named = frames.frame_of([name])
        return named == frame or {named, frame} <= set(ON_J2000_AXES)
    return False
