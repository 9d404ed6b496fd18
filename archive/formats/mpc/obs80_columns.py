"""The MPC's 80 columns, read many lines at a time.

A regular record is one line, or a satellite's two, with two digits in each sexagesimal field.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from archive.base.record import Record, Skipped
from archive.base.record_columns import BulkReading, RecordColumns, as_cell
from archive.base.text import in_chunks
from archive.base.units import AU_KM, DAY_S
from archive.formats import fields
from archive.formats.columnwise import Mask, by_value
from archive.formats.mpc import mpc_codes, obs80
from archive.formats.mpc.obs80 import WIDTH
from archive.formats.mpc.reports import KEYWORDS

CHUNK_CHARACTERS = 2_000_000
IRREGULAR = "\0" * WIDTH
SPACE, POINT, ZERO, PLUS, MINUS, TILDE, SATELLITE = b" .0+-~S"
REPEATED = np.r_[0:12, 15:32, 77:80]  # the body, date and station, which a second line repeats
DISTANCE = r"^[+-] *\d+(\.\d*)? *$"

Characters = NDArray[np.uint8]  # (column, line)


def read(lines: Iterable[str], body: str | None = None) -> BulkReading:
    """What `obs80.read` gives, with most of the records in columns."""
    taken: deque[tuple[int, RecordColumns]] = deque()  # each with the last line of its chunk
    among: list[Record] = []
    for item in obs80.read_numbered(_left_over(lines, taken), body):
        while taken and not isinstance(item, Skipped) and item.line > taken[0][0]:
            yield taken.popleft()[1].joined(among)
            among = []
        if taken and isinstance(item, Record):
            among.append(item)
        else:
            yield item
    for _, columns in taken:
        yield columns.joined(among)
        among = []


def _left_over(
    lines: Iterable[str], taken: deque[tuple[int, RecordColumns]]
) -> Iterator[tuple[int, str]]:
    """The lines that are not read by columns, with their numbers. The rest go into `taken`."""
    first, is_report = 1, False
    for chunk in in_chunks(lines, CHUNK_CHARACTERS):
        columns, regular, is_pair = _read_chunk(first, chunk)
        # The last of a run is left too: a second line may follow it, and a title may not.
        regular &= np.where(is_pair, _ahead(regular, 2), _ahead(regular, 1))
        left = np.flatnonzero(~regular & ~np.roll(regular & is_pair, 1)).tolist()
        is_report = is_report or any(chunk[index][:4] in KEYWORDS for index in left)
        if is_report:  # its header says more about the lines below
            left = list(range(len(chunk)))
        elif regular.any():
            taken.append((first + len(chunk) - 1, columns.where(regular)))
        yield from ((first + index, chunk[index]) for index in left)
        first += len(chunk)


def _ahead(mask: Mask, lines: int) -> Mask:
    return np.append(mask, [False] * lines)[lines:]


def _read_chunk(first: int, lines: list[str]) -> tuple[RecordColumns, Mask, Mask]:
    """A record for every line; which of them mean anything; and which take the next line too."""
    whole = "".join([s if len(s) == WIDTH and s.isascii() else IRREGULAR for s in lines])
    text = np.frombuffer(whole.encode(), np.uint8).reshape(-1, WIDTH)
    by_column = np.ascontiguousarray(text.T)
    regular = (by_column.min(axis=0) >= SPACE) & (by_column.max(axis=0) <= TILDE)
    is_pair = by_column[14] == SATELLITE
    columns, is_placed = _satellite(text, np.flatnonzero(is_pair & _ahead(regular, 1)))
    regular &= is_placed | ~is_pair
    columns |= {"line": first + np.arange(len(lines)), "lines": 1 + is_pair}
    columns |= {"kind": "position", "time_scale": "UT"}

    for places, read, names in REPEATING:
        values, is_read = by_value([_strings(text[:, places])], read, names)
        columns |= values
        regular &= is_read
    for read_digits in (_day, _time_of_day, _right_ascension, _declination):
        values, is_read = read_digits(by_column)
        columns |= values
        regular &= is_read
    columns["obs_time"] = pc.ascii_rtrim_whitespace(_strings(text[:, 15:32]))
    return RecordColumns.of(len(lines), columns), regular, is_pair


def _strings(text: NDArray[np.uint8]) -> Any:
    content = pa.py_buffer(np.ascontiguousarray(text))
    ends = pa.py_buffer(np.arange(0, text.size + 1, text.shape[1], dtype=np.int32))
    return pa.Array.from_buffers(pa.string(), len(text), [None, ends, content])


def _body(text: str) -> tuple[str, str | None]:
    designation, aliases, label = obs80.designations(text)
    if label:
        raise ValueError("an observer's label")
    return designation, as_cell(aliases)


def _method(text: str) -> tuple[str | None, ...]:
    note, station = mpc_codes.usual_notes(text[0])[0], fields.station(text[1:])
    if note in "VXx":
        raise ValueError("it may have a second line, or be one")
    return station, *mpc_codes.method(note, station)


def _marks(text: str) -> tuple[str | None, str | None]:
    return mpc_codes.CATALOGUES.get(text[2]), as_cell(obs80.marks(*text))


# The fields that repeat from line to line: their columns from 0, their reader, and what it gives.
REPEATING: list[tuple[Any, Callable[[str], Sequence[Any]], tuple[str, ...]]] = [
    (slice(0, 12), _body, ("designation", "aliases")),
    ([14, 77, 78, 79], _method, ("station", "technique", "bending", "caveat")),
    ([12, 13, 71], _marks, ("catalogue", "spare")),
    (slice(65, 70), lambda text: [fields.magnitude(text)], ("mag",)),
    ([70], lambda text: [text.strip() or None], ("band",)),
]


def _satellite(text: NDArray[np.uint8], firsts: NDArray[np.intp]) -> tuple[dict[str, Any], Mask]:
    """The observer's place from the line after each of these, and the lines that get one."""
    is_placed = np.zeros(len(text), bool)
    if not firsts.size:
        return {}, is_placed
    second = text[firsts + 1]
    unit_km = np.select(
        [second[:, 32] == ord("1"), second[:, 32] == ord("2")], [1.0, AU_KM], np.nan
    )
    regular = (second[:, 14] == ord("s")) & (second == text[firsts])[:, REPEATED].all(axis=1)
    columns = {}
    for axis, start in zip("xyz", (34, 46, 58), strict=True):
        is_number = pc.match_substring_regex(_strings(second[:, start : start + 12]), DISTANCE)
        digits = pc.ascii_trim_whitespace(_strings(second[:, start + 1 : start + 12]))
        size_km = pc.if_else(is_number, digits, "nan").cast(pa.float64()).to_numpy() * unit_km
        regular &= size_km < mpc_codes.FARTHEST_OBSERVER_AU * AU_KM
        place_km = np.full(len(text), np.nan)
        place_km[firsts] = np.where(second[:, start] == MINUS, -size_km, size_km)
        columns[f"observer_{axis}_km"] = pa.array(place_km, mask=np.isnan(place_km))
    is_placed[firsts] = regular
    return columns, is_placed


def _day(text: Characters) -> tuple[dict[str, Any], Mask]:
    digits = text[[15, 16, 17, 18, 20, 21, 23, 24]] - ZERO
    regular = (digits <= 9).all(axis=0) & (text[19] == SPACE) & (text[22] == SPACE)
    century, year, month, day = digits[0::2].astype(np.int64) * 10 + digits[1::2]
    year += 100 * century
    regular &= (year >= fields.YEARS[0]) & (year <= fields.YEARS[-1])
    _, mjd, status = erfa.ufunc.cal2jd(*np.array([year, month, day], np.int32))
    regular &= status == 0
    return {"mjd": np.where(regular, mjd, 0).astype(np.int64)}, regular


def _time_of_day(text: Characters) -> tuple[dict[str, Any], Mask]:
    digits, parts, regular = _decimals(text[25:32])
    return {"seconds": digits * DAY_S / parts, "prec_time_s": DAY_S / parts}, regular


def _right_ascension(text: Characters) -> tuple[dict[str, Any], Mask]:
    seconds, step_s, regular = _sexagesimal(text[32:44])
    return {"ra_deg": seconds / 240, "prec_ra_mas": step_s * 15_000}, regular & (seconds < DAY_S)


def _declination(text: Characters) -> tuple[dict[str, Any], Mask]:
    arcsec, step_arcsec, regular = _sexagesimal(text[45:56])
    regular &= ((text[44] == PLUS) | (text[44] == MINUS)) & (arcsec <= 90 * 3600)
    dec_deg = np.where(text[44] == MINUS, -arcsec, arcsec) / 3600
    return {"dec_deg": dec_deg, "prec_dec_mas": step_arcsec * 1000}, regular


def _sexagesimal(text: Characters) -> tuple[NDArray[np.float64], NDArray[np.float64], Mask]:
    """The seconds in "12 34 56.78", and those in its last digit."""
    tens, units = text[0:8:3] - ZERO, text[1:8:3] - ZERO  # what is no digit wraps round to over 9
    regular = (tens <= [[9], [5], [5]]).all(axis=0) & (units <= 9).all(axis=0)
    regular &= (text[2] == SPACE) & (text[5] == SPACE)
    first, minutes, seconds = tens.astype(np.int64) * 10 + units
    digits, parts, has_decimals = _decimals(text[8:])
    total = (seconds * parts + digits) / parts + (first * 3600 + minutes * 60)
    return total, 1 / parts, regular & has_decimals


def _decimals(text: Characters) -> tuple[NDArray[np.int64], NDArray[np.int64], Mask]:
    """The numerator and denominator of ".375  ", or of blanks."""
    digits, parts = np.zeros(text.shape[1], np.int64), np.ones(text.shape[1], np.int64)
    going_on = text[0] == POINT
    regular = going_on | (text[0] == SPACE)
    for column in text[1:]:
        going_on &= column - ZERO <= 9
        regular &= going_on | (column == SPACE)
        digits = np.where(going_on, digits * 10 + (column - ZERO), digits)
        parts = np.where(going_on, parts * 10, parts)
    return digits, parts, regular
