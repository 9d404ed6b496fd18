"""Identifiers, truth values and precision, as the cells of a table have them."""

import re
from decimal import Decimal

WHOLE = re.compile(r"(\d{1,19})|(\d{1,15})\.0*", re.A)  # a double holds 15 digits
TRUTH = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}


def identifier(text: str, what: str) -> int:
    """Exactly: one that a spreadsheet has turned into 1.70805E+16 is refused."""
    if (match := WHOLE.fullmatch(text)) is None or int(match[1] or match[2]) >= 2**63:
        raise ValueError(f"{what} {text!r} is not a whole number with all its digits")
    return int(match[1] or match[2])


def boolean(text: str, what: str) -> bool:
    if text.lower() not in TRUTH:
        raise ValueError(f"{what} is {text!r}, not true or false")
    return TRUTH[text.lower()]


def last_digit(number: str) -> float:
    """One unit of the last digit of a valid number, and at most 1."""
    exponent = Decimal(number.upper().replace("D", "E").replace("−", "-")).as_tuple().exponent
    return 10.0 ** min(int(exponent), 0)
