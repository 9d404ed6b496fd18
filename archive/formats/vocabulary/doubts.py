"""The words of a heading that leave its meaning in doubt, for a time, a place or a body."""

import re
import shlex
from typing import Literal

from archive.formats.vocabulary import clocks
from archive.formats.vocabulary.headings import Heading, words_of
from archive.formats.vocabulary.words import Kind, Word

Subject = Literal["time", "place", "body"]

DOUBTFUL: tuple[Kind, ...] = ("other", "foreign", "open", "local", "sidereal", "unknown")
# The kinds of word, and the units, that are at home beside each subject.
FITTING: dict[Subject, tuple[Kind, ...]] = {
    "time": (
        "quantity",
        "plain",
        "clock",
        "instant",
        "day",
        "other",
        "foreign",
        "local",
        "sidereal",
    ),
    "place": ("quantity", "plain", "frame", "other", "foreign", "open"),
    "body": ("quantity", "plain", "other"),
}
UNITS: dict[Subject, tuple[str, ...]] = {
    "time": ("yr", "month", "d", "hours", "min", "s"),
    "place": ("hours", "deg", "rad", "d", "min", "s", "arcmin", "arcsec"),
    "body": (),
}
GEOCENTRIC = "places from which parallax was removed, whose station is 500"
JULIAN = "the Julian calendar"
FROM_NOON = "hours that count from noon"
OF_TIME = ("jd", "mjd", "date", "epoch", "duration", "time")  # the first in a heading is its key


def doubts_of(heading: Heading, subject: Subject) -> list[Word]:
    """Each word that is not understood beside this subject, or that does not say enough."""
    words = (_beside(word, heading, subject) for word in heading.words)
    return list(dict.fromkeys(word for word in words if word.kind in DOUBTFUL))


def _beside(word: Word, heading: Heading, subject: Subject) -> Word:
    written, kind, meaning = word
    if kind == "unit":
        return word if meaning in UNITS[subject] else Word(written, "unknown")
    if kind == "quantity" and _is_stray(word, heading, subject):
        return Word(written, "unknown")
    if subject == "time" and written == "pm":
        return Word(written, "unknown")  # it is no proper motion here
    if kind not in FITTING[subject]:
        is_time = subject == "time" and written == "t"  # as in "t_mid"
        return Word(written, "plain" if is_time else "unknown")
    named = heading.meanings("clock")
    if kind == "local" and (any(map(clocks.is_local, named)) or (written == "civil" and named)):
        return Word(written, "plain")  # "Local time (UT+3)"
    if kind == "sidereal" and set(named) & set(clocks.SIDEREAL):
        return Word(written, "plain")
    return _plain_beside(word, heading, subject) if kind == "plain" else word


def _is_stray(word: Word, heading: Heading, subject: Subject) -> bool:
    """Another quantity's name in brackets, as in "RA (scan)"."""
    named = heading.name.quantities
    is_foreign = word.meaning not in (*named, *(OF_TIME if subject == "time" else ()))
    return (
        subject != "body"
        and bool(named)
        and is_foreign
        and word.meaning not in ("time_scale", "sign")
    )


def _plain_beside(word: Word, heading: Heading, subject: Subject) -> Word:
    """Some words change nothing beside one subject, and much beside another."""
    written = word.written
    match word.meaning, subject:
        case "heliocentric" | "barycentric", "time" | "place":
            return Word(
                written, "foreign", f"a {word.meaning} {subject}, not that at the telescope"
            )
        case "geocentric", "place":
            return Word(written, "foreign", GEOCENTRIC)
        case "mean", "place" if not heading.of("frame"):
            return Word(written, "open", "a mean place, but not its equinox")
        case "mean", "time" if not heading.of("clock"):
            return Word(written, "local", "a mean time, but not its meridian")
        case "julian", "time" if not {"jd", "mjd"} & set(heading.quantities):
            return Word(written, "foreign", JULIAN)
        case "origin", _ if "jd" not in heading.quantities:
            return Word(written, "unknown")
        case "observed", "time" if written.startswith("meas") and "date" in heading.quantities:
            return Word(written, "other", "the day on which a plate was measured")
        case "final", "time":  # a final time may be the end, and a reduced JD has lost 2400000
            return Word(written, "unknown")
        case "cosine", "place":
            return Word(written, "foreign", "a right ascension times cos δ")
        case ("julian", "place") | ("cosine" | "osculating", _):
            return Word(written, "unknown")
        case meaning, "body" if meaning not in ("", "observed"):
            return Word(written, "unknown")
    return word


def in_words(heading: Heading, doubt: Word) -> str:
    """What is doubted, as the start of a sentence."""
    written = re.search(re.escape(doubt.written), heading.column, re.I)
    if written:
        word = f"{written[0]!r} in the heading {heading.column!r}"
    elif any(each.written == doubt.written for each in words_of(heading.column)):
        word = f"the heading {heading.column!r}"  # it is spelt otherwise there
    else:
        word = f"{doubt.written!r} in what is said of {heading.column!r}"
    return (
        f"{word} is not understood"
        if doubt.kind == "unknown"
        else f"{word} suggests {doubt.meaning}"
    )


def naming(key: str, column: str) -> str:
    """The option that says what a column holds, as a shell takes it."""
    return f"--column {key}={_quoted(column)}"


def ignoring(column: str) -> str:
    return f"--ignore {_quoted(column)}"


def _quoted(column: str) -> str:
    """Its last character must not pass for the sentence's full stop."""
    quoted = shlex.quote(column)
    return f"'{quoted}'" if quoted.endswith((".", ",")) else quoted
