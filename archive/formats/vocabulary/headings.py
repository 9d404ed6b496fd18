"""A column's heading, read word by word. No word is dropped."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise

from archive.formats.containers.table import Table
from archive.formats.vocabulary import clocks, units
from archive.formats.vocabulary.words import LEXICON, RANKS, WHOLE_ONLY, Kind, Word

LONGEST_HEADING = 200
LONGEST_WORD = max(map(len, LEXICON))
SIGNS = str.maketrans(
    {"°": " deg ", "º": " deg ", "′": " arcmin ", "'": " arcmin ", "″": " arcsec ", '"': " arcsec "}
    | {"−": "-", "–": "-", "—": "-", "#": " no ", "Δ": " diff ", "∆": " diff "}
    | {"⊙": " helio ", "☉": " helio ", "’": " arcmin ", "”": " arcsec ", "˚": " deg "}
)
# Abbreviations that hold two words.
SHORT = {
    re.compile(rf"(?<![^\W_]){short}(?![^\W_])"): long
    for short, long in {
        "(?:jed|jde)": "jd et",
        "(?:j2k|eme ?2000)": "j2000",
        "(ra|dec?)50": r"\1 b1950",
        r"dec\.? (?=deg|h)([a-z]+)(?=[)\]])": r"decimal \1",
    }.items()
}
LATEX = re.compile(r"\$([^$]*[\\{][^$]*)\$")  # "$\alpha_{2000}$"
TOKEN = re.compile(r"[^\W_]+")
BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
PICTURE = re.compile(r"(?=.*(.)\1)s?(?:y+|m+|d+|h+|s+)+|ymd|dmy|mdy")  # "hhmmss", "yyyy"
# What is more than a run of letters, and so is taken out before the rest is split into words.
PHRASES = re.compile(
    r"(?P<zone>(?:utc?|gmt|(?<=[(\[ ])) ?[+-] ?\d{1,4}(?:[.:h]\d\d?)? ?(?:h\b)?(?![\d.]))"
    r"|(?P<origin>[+-] ?2[345]\d{5}(?:\.[05])?|2[345]\d{5}(?:\.[05])? ?\+)"
    r"|(?P<equinox>[bj]?(?<!\d)(?:1[6-9]|2[01])\d\d(?:\.\d+)?(?!\d))"
    r"|(?P<packed>\b(?:hh?|dd?)\.mm(?:ss+)?\b(?!\.))"
    r"|(?P<cosine>(?:[*×·] ?)?cos[ _]?\(?(?:dec|delta|de|d|δ)(?![a-z])\)?|(?<=ra)\*|(?<=α)\*)"
    r"|(?P<mark>[^\w\s.,:;()\[\]{}/\\|&+±·-]+|^ *-)"  # any sign but plain punctuation
)
# Where a blank parts these, they are several words: "RA d m s" has no "rad" in it.
APART = frozenset("ms rad rah ram ras ded dem des decd decm decs".split())  # noqa: SIM905
USUAL_EQUINOX = re.compile(r"[BJ]?(1855|1875|1900|1925|1950|2000)(\.0*)?", re.I)
# These name a column of their own, and beside another quantity are its unit.
PARTS = frozenset(("year", "month", "day", "hour", "minute", "second"))


@dataclass(frozen=True)
class Heading:
    column: str  # as it is written
    words: tuple[Word, ...]  # of its name, its unit, and what its file declares of it

    def of(self, *kinds: Kind) -> list[Word]:
        return [word for word in self.words if word.kind in kinds]

    def meanings(self, kind: Kind) -> list[str]:
        """What its words of one kind name, each once, in their order."""
        return list(dict.fromkeys(word.meaning for word in self.of(kind)))

    def says(self, plain: str) -> bool:
        return plain in self.meanings("plain")

    @cached_property
    def quantities(self) -> list[str]:
        return [word.meaning for word in self.of("quantity")]

    @property
    def clocks(self) -> list[str]:
        return self.meanings("clock")

    @property
    def instant(self) -> str | None:
        """The start, middle or end of an exposure."""
        return next(iter(self.meanings("instant")), None)

    @property
    def rank(self) -> int:
        """0 where it has the surest name of its quantity, and more for a looser one."""
        return sum(RANKS[word.written] for word in self.of("quantity") if word.written in RANKS)

    @property
    def day_origin(self) -> str:
        """What was subtracted from a Julian Date, as in "JD-2400000"."""
        return next((w.written.strip("+- ") for w in self.words if w.meaning == "origin"), "0")

    @property
    def name(self) -> "Heading":
        """Without what stands in brackets."""
        return heading_of(BRACKETED.sub(" ", self.column))

    def is_bracketed(self, word: Word) -> bool:
        """Whether a word only qualifies the name, as in "Mag (V)", and is no part of it."""
        return word.written not in (each.written for each in self.name.words)


def heading_of(column: str, table: Table | None = None) -> Heading:
    """With a table, the column's unit and the clock or frame that the file declares count too."""
    unit = table.units.get(column, "") if table else ""
    declared = table.declared.get(column, "") if table else ""
    is_from_name = any(unit == each[1:-1].strip() for each in BRACKETED.findall(column))
    more = () if is_from_name else words_of(f"({unit})")
    return _heading(column, (*words_of(column), *more, *words_of(declared)))


def _heading(column: str, words: tuple[Word, ...]) -> Heading:
    quantities = [word for word in words if word.kind == "quantity"]
    main = next((w for w in quantities if w.meaning not in PARTS), next(iter(quantities), None))
    is_a_place = any(word.meaning in ("ra", "dec") for word in quantities)

    def in_context(word: Word) -> Word:
        if word.kind == "quantity" and word.meaning in PARTS and word != main:
            return Word(word.written, "unit", units.NAMES.get(word.written, "month"))
        return _beside_a_place(word, words) if is_a_place else word

    return Heading(column, tuple(map(in_context, words)))


def _beside_a_place(word: Word, words: tuple[Word, ...]) -> Word:
    """In "Object RA (equinox 1950)", neither "Object" nor "equinox" is what the column holds."""
    frames = [each.meaning for each in words if each.kind == "frame"]
    if word.written in ("object", "obj", "asteroid", "planet", "minorplanet", "body"):
        return Word(word.written, "plain")
    if word.written == "target":  # which may be where the telescope was sent
        return Word(word.written, "unknown")
    if word.written != "eq" and word.meaning not in ("equinox", "frame", "epoch", "date"):
        return word
    if frames and (word.meaning != "epoch" or all(map(USUAL_EQUINOX.fullmatch, frames))):
        return Word(word.written, "plain")
    return Word(word.written, "open", "an equinox or a date, but not which frame")


@lru_cache(maxsize=8192)
def words_of(text: str) -> tuple[Word, ...]:
    """Every word of some text. Those that are run together, as in "RAJ2000", are parted."""
    if len(text) > LONGEST_HEADING:
        return (Word(text[:20] + "…", "unknown"),)
    if text.strip().lower() == "de-":  # the CDS's name for the sign of the declination
        return LEXICON["de"], LEXICON["sign"]
    text = re.sub(r'"([hd]:m:s)"', r"\1", text)  # VizieR's units
    text = LATEX.sub(lambda match: re.sub(r"\\(?:math|text)?rm|\\", " ", match[1]), text)
    text = unicodedata.normalize("NFKC", text.translate(SIGNS)).casefold().replace("é", "e")
    for short, long in SHORT.items():
        text = short.sub(long, text)
    words: list[Word] = []
    position = 0
    for match in PHRASES.finditer(text):
        words += [*_split(text[position : match.start()]), _phrase(match)]
        position = match.end()
    return (*words, *_split(text[position:]))


def _phrase(match: re.Match[str]) -> Word:
    written = match[0].strip()
    if match["zone"]:
        try:
            return Word(written.upper(), "clock", clocks.clock_name(written))
        except ValueError:
            return Word(written, "unknown")
    if match["packed"]:
        return Word(written, "foreign", "minutes and seconds written as if they were decimals")
    if match["cosine"]:
        return Word(written, "plain", "cosine")
    if match["mark"]:  # a query, a sign or the mark of a footnote
        return Word(written, "unknown")
    if match["origin"]:
        return Word(written, "plain", "origin")
    return Word(written.upper(), "frame", written.upper())


def _split(text: str) -> tuple[Word, ...]:
    """The reading with the fewest unknown tokens, and then with the fewest words.

    A token is a run of letters and digits. It is understood whole, or not at all.
    """
    tokens = TOKEN.findall(text)
    letters = "".join(tokens)
    starts = [0, *accumulate(map(len, tokens))]
    ends = dict(pairwise(starts))  # of each token, by its start
    best: dict[int, tuple[int, int, tuple[Word, ...]]] = {0: (0, 0, ())}

    def reach(start: int, end: int, words: tuple[Word, ...]) -> None:
        unknown, count, before = best[start]
        new = (unknown + (words[0].kind == "unknown"), count + 1, (*before, *words))
        if end not in best or new[:2] < best[end][:2]:
            best[end] = new

    for start in range(len(letters)):
        if start not in best:
            continue
        for end in range(start + 1, min(start + LONGEST_WORD, len(letters)) + 1):
            if (word := LEXICON.get(piece := letters[start:end])) is None:
                continue
            is_whole = start in starts and end in starts
            is_inside = not any(start < each < end for each in starts)
            can_join = (len(piece) > 1 or not piece.isascii()) and piece not in WHOLE_ONLY
            if (is_whole and (is_inside or piece not in APART)) or (is_inside and can_join):
                reach(start, end, (word,))
        if start in ends:
            reach(start, ends[start], _picture(letters[start : ends[start]]))
    return best[len(letters)][2]


def _picture(token: str) -> tuple[Word, ...]:
    """The units in a picture of a format, such as "hhmmss"; or else an unknown word."""
    if not PICTURE.fullmatch(token):
        return (Word(token, "unknown"),)
    letters = [run[0] for run in re.findall(r"y+|m+|d+|h+|s+", re.sub("^s(?=d)", "", token))]
    return tuple(Word(token, "unit", units.NAMES[letter]) for letter in letters)
