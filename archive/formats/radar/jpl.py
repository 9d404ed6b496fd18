"""JPL's radar astrometry: the JSON of its service, and the same fields separated by tabs."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

from archive.base import text
from archive.base.errors import Problem
from archive.base.limits import TOO_DEEP
from archive.base.record import Bounce, Reading, Record, Skipped
from archive.formats import fields
from archive.formats.linewise import HEADER, read_records
from archive.formats.radar import echoes

FIELDS = ("des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp")
TEXT_SIGNATURE = re.compile(r"[^\t]+\t *\d{4}-\d\d-\d\d[^\t]*(\t[^\t]*){2}\t *(us|µs|hz) *\t", re.I)
JSON_SIGNATURE = re.compile(rb'"rcvr"|Small-Body Radar Astrometry API')
DATA = re.compile(r'"data"\s*:\s*\[')
BETWEEN_ROWS = re.compile(r"[\s,]*")

QUANTITIES: dict[str, echoes.Quantity] = {"us": "delay_us", "µs": "delay_us", "hz": "doppler_hz"}
BOUNCES: dict[str, Bounce] = {"C": "centre", "P": "surface"}  # P is the peak of the echo's power


def is_json(content: IO[bytes]) -> bool:
    """The service sends its keys in any order, so the whole of a JSON object is searched."""
    content.seek(0)
    is_object = content.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    content.seek(0)
    found = is_object and any(JSON_SIGNATURE.search(line) for line in content)
    content.seek(0)
    return found


def read_text(lines: Iterable[str]) -> Reading:
    # A record's line may hold no tab, so each is given a printable stand-in.
    marked = (line.rstrip().replace("\t", "|") for line in lines)
    return read_records(marked, _from_line, _passed_over)


def read_json(content: IO[bytes]) -> Reading:
    """Many rows may share a line, so every line is counted as markup."""
    lines = sum(1 for _ in text.lines(content))
    content.seek(0)
    try:
        written = text.held(content, "JPL's reply").decode("utf-8-sig")
        reply = json.loads(written)
        names, rows = _table(reply)
    except (ValueError, RecursionError) as error:
        cause = f"it is {TOO_DEEP}" if isinstance(error, RecursionError) else error
        yield Problem(getattr(error, "lineno", 1), f"the JSON cannot be read: {cause}", "", lines)
        return
    for line, row in zip(_lines_of_rows(written, len(rows)), rows, strict=True):
        try:
            if not isinstance(row, list) or len(row) != len(names):
                raise ValueError(f"the row does not have the reply's {len(names)} fields")
            cells = {n: str(cell) for n, cell in zip(names, row, strict=True) if cell is not None}
            record = _record(line, cells)
        except ValueError as cause:
            yield Problem(line, str(cause), text.quotable(json.dumps(row)), 0)
        else:
            record.lines = 0
            yield record
    yield Skipped("markup", lines)


def _table(reply: Any) -> tuple[list[str], list[Any]]:
    """A reply about a body without radar has a count of 0, and no more."""
    if not isinstance(reply, dict):
        raise ValueError("it is not an object")
    names, rows = reply.get("fields", FIELDS), reply.get("data") or []
    if not isinstance(names, list | tuple) or not isinstance(rows, list):
        raise ValueError("its `fields` and `data` are not lists")
    if str(reply.get("count", len(rows))) != str(len(rows)):
        raise ValueError(f"its count is {reply['count']}, but it has {len(rows)} rows")
    return [str(name) for name in names], rows


def _lines_of_rows(written: str, rows: int) -> Iterator[int]:
    found = DATA.search(written)
    at, line, counted = found.end() if found else 0, 1, 0
    for _ in range(rows):
        between = BETWEEN_ROWS.match(written, at)
        at = between.end() if between else at
        line, counted = line + written.count("\n", counted, at), at
        yield line
        _, at = json.JSONDecoder().raw_decode(written, at)


def _passed_over(line: str) -> Skipped | None:
    """Only a heading that names the fields in their usual order: any other is a bad line."""
    return HEADER if tuple(map(str.strip, line.lower().split("|")))[4:] == FIELDS[4:] else None


def _from_line(line: int, written: str, _: str) -> Record:
    cells = written.split("|")
    if len(cells) != len(FIELDS):
        raise ValueError(f"the line has {len(cells)} fields, not these: {', '.join(FIELDS)}")
    return _record(line, dict(zip(FIELDS, cells, strict=True)))


def _record(line: int, cells: Mapping[str, str]) -> Record:
    if missing := [name for name in FIELDS if not cells.get(name, "").strip()]:
        raise ValueError(f"{', '.join(missing)} must be given")
    unit, bounce = cells["units"].strip(), cells["bp"].strip()
    if unit.lower() not in QUANTITIES:
        raise ValueError(f"the units are {unit!r}, not us (a delay) or Hz (a Doppler shift)")
    if bounce.upper() not in BOUNCES:
        raise ValueError(f"bp is {bounce!r}, not C (centre of mass) or P (peak power)")
    record = echoes.echo(
        line,
        echoes.designations(cells["des"]),
        echoes.epoch(cells["epoch"]),
        QUANTITIES[unit.lower()],
        fields.number(cells["value"], "the value", -1e11, 1e11),
        fields.number(cells["sigma"], "sigma", 0, 1e11),
        receiver=cells["rcvr"],
        transmitter=cells["xmit"],
        bounce=BOUNCES[bounce.upper()],
        frequency_mhz=echoes.frequency(cells["freq"]),
    )
    record.spare = {name: cell for name, cell in cells.items() if name not in FIELDS} or None
    return record
