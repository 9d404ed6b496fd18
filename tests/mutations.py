"""Seeded damage to files: what disks, editors and spreadsheets do, and worse."""

import io
import re
import zipfile
from random import Random

WORDS = (
    *("", " ", "0", "-0", "-1", "60", "90", "360", "0.0", "99999", "2147483648", "9" * 20),
    *("9" * 400, "9" * 5000, "0." + "0" * 400 + "1", "1e39", "1e308", "-1e308", "1e999", "1e-320"),
    *("1e-" + "9" * 30, "0e" + "9" * 30, "nan", "inf", "null", "true", "[]", "{}", "[[1]]", '""'),
    *("\0", "\\u0000", "\\ud800", "&#0;", "\x1b[2J", "\N{LINE SEPARATOR}", "²", "٣", "½", "İ", "−"),
    *(
        "'; --",
        "%s",
        "%(x)s",
        ":x",
        "{0}",
        '"',
        "'",
        ",",
        ";",
        "|",
        "\t",
        "\r",
        "\n",
        "#",
        "<",
        "=",
    ),
    *("0000-00-00", "9999-12-31", "1582-10-10", "23:59:60", "24:00", "x" * 3000),
)
TOKEN = re.compile(rb'[^\s,|<>="\[\]{}]+')
NUMBER = re.compile(rb"\d+(\.\d+)?")


def mutated(content: bytes, random: Random) -> bytes:
    if content.startswith(b"PK") and random.random() < 0.9:  # or else the checksums catch all
        return with_part(content, random.choice(parts_of(content)), lambda b: mutated(b, random))
    for _ in range(random.choice((1, 1, 1, 2, 4))):
        content = _once(content, random) or b"\n"
    return content


def parts_of(workbook: bytes) -> list[str]:
    return [name for name in zipfile.ZipFile(io.BytesIO(workbook)).namelist() if "xl/w" in name]


def with_part(workbook: bytes, name: str, change) -> bytes:
    old, out = zipfile.ZipFile(io.BytesIO(workbook)), io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return out.getvalue()


def _once(content: bytes, random: Random) -> bytes:
    word, at = random.choice(WORDS).encode(), random.randrange(len(content))
    kind = random.choice(("token", "number", "number", "in place", "byte", "cut", "word", "lines"))
    found = list((TOKEN if kind == "token" else NUMBER).finditer(content))
    if kind in ("token", "number", "in place") and found:
        start, end = random.choice(found).span()
        if kind == "in place":  # so that fixed columns and binary offsets still line up
            word = word[: end - start].rjust(end - start)
        return content[:start] + word + content[end:]
    if kind == "byte":
        return content[:at] + random.randbytes(1) + content[at + 1 :]
    if kind == "cut":
        return content[:at] + content[at + random.choice((1, 8, len(content))) :]
    if kind == "word":
        return content[:at] + word + content[at:]
    lines = content.splitlines(keepends=True)
    lines[random.randrange(len(lines))] = random.choice(lines) * random.randrange(3)
    return b"".join(lines)
