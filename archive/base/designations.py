"""The one spelling of a body's designation, however a file or a user wrote it."""

import re
import unicodedata
from functools import lru_cache

import mpc_designation

LARGEST_NUMBER = 15_396_335  # "~zzzz", the last that the MPC can pack
LONGEST_NAME = 40

NUMBER = re.compile(r"[0-9]+")
# "2002 CX17", "2002CX17" (OrbFit), "2002_CX17", "A899 CA"; surveys as "2040 P-L", "3138T-1".
PROVISIONAL = re.compile(r"(1[89]\d\d|2[01]\d\d|A[89]\d\d)[ _]?([A-Z]{2}\d*)", re.I | re.A)
SURVEY = re.compile(r"(\d{4})[ _]?(P-L|T-[123])", re.I | re.A)
# "(433)", "(433) Eros", "433 Eros", "433 Eros (A898 PA)", "(3708) 1974 FV1"
NUMBER_FIRST = re.compile(r"\(([0-9]+)\).*|([0-9]+) (?:[^0-9]{2,}(?: \(.+\))?|\(.+\))")
NAME_PUNCTUATION = re.compile(r"[ .'`!|=-]")
# The annex's numbers for planets and moons, which are not those of minor planets.
HIPPARCOS = re.compile(r"hipparcos (9[0-9][0-9])", re.I)


@lru_cache(maxsize=65_536)
def canonical(text: str) -> str:
    """A number as "433", a provisional designation as "2002 CX17" or "A899 CA", a name as "Ceres".

    Packed forms are unpacked. Where the text gives both a number and a name, the number is taken.
    Raises ValueError for anything else.
    """
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if not text:
        raise ValueError("the designation is blank")
    if NUMBER.fullmatch(text):
        return _number(text)
    if match := PROVISIONAL.fullmatch(text) or SURVEY.fullmatch(text):
        # The library packs "A923 YO13" only when it is written with its year, 1923.
        return _by_mpc_rules(re.sub("^A", "1", f"{match[1]} {match[2]}".upper()))
    if match := NUMBER_FIRST.fullmatch(text):
        return _number(match[1] or match[2])
    if match := HIPPARCOS.fullmatch(text):
        return f"Hipparcos {match[1]}"
    if NAME_PUNCTUATION.sub("", text).isalpha() and len(text) <= LONGEST_NAME:
        return _name(text)
    return _by_mpc_rules(text)


def is_planet_or_moon(designation: str) -> bool:
    return HIPPARCOS.fullmatch(designation) is not None


def sort_key(designation: str) -> tuple[int, int, str]:
    """Numbered bodies first, in numeric order; then the rest, alphabetically."""
    if NUMBER.fullmatch(designation):
        return 0, int(designation), ""
    return 1, 0, designation


def _number(digits: str) -> str:
    if len(digits) > 12 or not 1 <= int(digits) <= LARGEST_NUMBER:
        raise ValueError(f"{digits} is not a minor planet's number (1 to {LARGEST_NUMBER:,})")
    return str(int(digits))


def _name(text: str) -> str:
    """Mixed case is kept, since the MPC has "McAuliffe" and "van Gogh"."""
    if text not in (text.upper(), text.lower()):
        return text
    return re.sub(r"[^ -]+", lambda word: word[0].capitalize(), text)


def _by_mpc_rules(text: str) -> str:
    """Packing first checks the letters, and turns "1899 CA" into "A899 CA"."""
    try:
        unpacked: str = mpc_designation.unpack(mpc_designation.pack(text))
    except (mpc_designation.MPCDesignationError, ValueError):
        raise ValueError(
            f"{text!r} is not a number, a name or a provisional designation, packed or unpacked"
        ) from None
    return unpacked
