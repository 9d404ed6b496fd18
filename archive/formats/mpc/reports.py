"""An observer's report to the MPC: 80-column lines under a header, often within a letter.

The header's `NET` names the star catalogue and its `BND` the band, for the lines that leave them
blank. They hold for the station that `COD` names, until the next `COD`.
"""

import logging
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from archive.base.record import Record, Skipped
from archive.base.text import quotable
from archive.formats.linewise import HEADER, may_be_title
from archive.formats.mpc.mpc_codes import catalogue_named

KEYWORDS = frozenset(
    ("COD ", "CON ", "OBS ", "MEA ", "TEL ", "NET ", "BND ", "COM ", "NUM ", "ACK ", "AC2 ")
)
END_MARK = re.compile(r"\W*end\W*", re.I)  # as Astrometrica writes it
DATED = re.compile(r".{15}\d")  # it may be what is left of a record
LETTER = Skipped("text of a report")

log = logging.getLogger("frametie")


@dataclass(frozen=True)
class Header:
    station: str | None = None
    net: str | None = None
    band: str | None = None


class Reports:
    """What the headers of one file say, and from which line on."""

    def __init__(self) -> None:
        self._lines: list[int] = []
        self._headers: list[Header] = []

    def watch(self, numbered: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for number, line in numbered:
            if line[:4] in KEYWORDS:
                self._note(number, line[:3], quotable(line[4:].strip()))
            yield number, line

    def passed_over(self, line: str) -> Skipped | None:
        if line[:4] in KEYWORDS or (len(line) == 3 and f"{line} " in KEYWORDS):
            return HEADER
        if len(line) == 80 and DATED.match(line):
            return None
        is_letter = bool(self._lines) and may_be_title(line) and not DATED.match(line)
        return LETTER if is_letter or END_MARK.fullmatch(line) else None

    def complete(self, record: Record, catalogue_code: str) -> None:
        """Fill in what a line leaves to its header."""
        if not self._lines or not (place := bisect(self._lines, record.line)):
            return
        header = self._headers[place - 1]
        if header.station not in (None, record.station):
            return
        if header.band and record.band is None and record.mag is not None:
            record.band = header.band
        if header.net and catalogue_code == " ":
            record.catalogue = catalogue_named(header.net)
            if record.catalogue is None:
                record.spare = {**(record.spare or {}), "net": header.net}

    def _note(self, number: int, keyword: str, value: str) -> None:
        header = self._headers[-1] if self._headers else Header()
        if keyword == "COD":
            header = Header(value[:3].upper())
        elif keyword == "BND":
            header = replace(header, band=value)
        elif keyword == "NET":
            header = replace(header, net=value)
            if value and catalogue_named(value) is None:
                log.warning(
                    f"Line {number}: NET {value} is not one star catalogue that the MPC lists, so "
                    "its positions get none. `frametie curate correct catalogue=NAME` gives one."
                )
        self._lines.append(number)
        self._headers.append(header)
