"""One spelling for each name of a star."""

import re

# A prefix ends at a blank, or else at its last letter, unless it is known to end in a digit.
PREFIX = re.compile(r"GAIA ?(E?DR\d)|AGK\d|FK\d|[A-Z][A-Z0-9]*(?= )|[A-Z]+")
NUMBERS = re.compile(r"([+-]?) ?(\d+(?:[ °:_-]+\d+)*)(?:\.0)?", re.A)
DIGITS = re.compile(r"\d+")
PLAIN = str.maketrans("−–—‑º", "----°")


def canonical(written: str, prefix: str = "") -> str:
    """Such as "HIP 12", "TYC 1-8-1", "AGK3 +5 123" or "Gaia DR3 45". A bare one takes `prefix`."""
    if written.isdigit():
        return f"{prefix} {written.lstrip('0') or 0}".lstrip()
    rest = " ".join(written.translate(PLAIN).upper().split())
    if named := PREFIX.match(rest):
        prefix = f"Gaia {named[1]}" if named[1] else named[0]
        rest = rest[named.end() :].lstrip()
    if numbers := NUMBERS.fullmatch(rest):
        parts = [part.lstrip("0") or "0" for part in DIGITS.findall(numbers[2])]
        rest = numbers[1] + (" " if numbers[1] else "-").join(parts)  # a sign marks a zone
    return f"{prefix} {rest}".strip()


def prefix_of(identifier: str) -> str:
    """Of a canonical identifier; "" if it is bare."""
    return identifier[: named.end()] if (named := PREFIX.match(identifier.upper())) else ""


def as_prefix(name: str) -> str:
    """The prefix that `canonical` would find in a name of this catalogue's stars."""
    return prefix_of(canonical(re.sub(r"[^A-Za-z0-9]", "", name) + " 1"))
