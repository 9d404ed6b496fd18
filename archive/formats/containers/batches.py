"""Rows of CSV and Parquet as Arrow's columns, where those are sure to hold what the rows do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from archive.base.limits import LONGEST_LINE
from archive.formats.containers.table import Wanted

NO_NUMBER = ["", "null", "NULL", "nan", "NaN"]
NUMBER_CHARACTERS = 50  # no number is longer as text
SPACE, QUOTE, COMMA, NEWLINE, TILDE = b' ",\n~'


def of_csv(lines: list[str], columns: list[str], wanted: Wanted) -> dict[str, Any] | None:
    """The wanted columns, if every line is one row of plain ASCII, and its numbers are numbers."""
    text = "\n".join(["", *lines, ""])
    if not text.isascii() or "#" in text or max(map(len, lines)) > LONGEST_LINE:
        return None
    content = np.frombuffer(text.encode(), np.uint8)
    if np.count_nonzero(content < SPACE) > len(lines) + 1 or content.max() > TILDE:
        return None
    if '"' in text and not _quotes_whole_cells(content):
        return None
    types = dict.fromkeys(wanted.numbers, pa.float64()) | dict.fromkeys(wanted.texts, pa.string())
    try:
        table = csv.read_csv(
            pa.py_buffer(content[1:]),
            csv.ReadOptions(column_names=columns, use_threads=False, block_size=len(content)),
            convert_options=csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=NO_NUMBER,
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != len(lines):
        return None
    return {name: table[name].combine_chunks() for name in types}


def _quotes_whole_cells(content: Any) -> bool:
    quotes = np.flatnonzero(content == QUOTE)
    outside = content[np.concatenate([quotes[0::2] - 1, quotes[1::2] + 1])]
    return len(quotes) % 2 == 0 and bool(((outside == COMMA) | (outside == NEWLINE)).all())


def of_parquet(batch: Any, wanted: Wanted) -> dict[str, Any] | None:
    """The wanted columns, if no row is too long or holds a NUL, and their types are plain."""
    if sum(map(_longest, batch.columns)) > LONGEST_LINE:
        return None
    found = {}
    try:
        batch.validate(full=True)  # that its text is UTF-8
        for name in (*wanted.numbers, *wanted.texts):
            values = _as_number(batch[name]) if name in wanted.numbers else _as_text(batch[name])
            if (mask := f"{name}.mask") in batch.schema.names:
                values = pc.if_else(batch[mask].fill_null(False), None, values)
            found[name] = values
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    return found


def _longest(array: Any) -> int:
    """The most characters that a cell can have, or too many if the column is not plain."""
    if _is_any(array, [pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean]):
        return NUMBER_CHARACTERS
    if pa.types.is_null(array.type):
        return 0
    values = array.dictionary if pa.types.is_dictionary(array.type) else array
    is_text = _is_any(values, [pa.types.is_string, pa.types.is_large_string])
    if not is_text or pc.any(pc.match_substring(values, "\0")).as_py():
        return LONGEST_LINE + 1
    return pc.max(pc.binary_length(values)).as_py() or 0


def _as_number(array: Any) -> Any:
    if array.type == pa.float64():
        return _without_nan(array)
    # Through text, or a single's 0.1 would be 0.10000000149.
    array = _without_nan(array) if array.type == pa.float32() else _as_text(array)
    return array.cast(pa.string()).cast(pa.float64())


def _without_nan(array: Any) -> Any:
    is_nan = pc.is_nan(array)
    return pc.if_else(is_nan, None, array) if is_nan.true_count else array


def _as_text(array: Any) -> Any:
    """As a row would have it. Arrow and Python spell a float alike only within some bounds."""
    if _is_any(array, [pa.types.is_integer, pa.types.is_boolean]):
        return array.cast(pa.string())
    if not pa.types.is_floating(array.type):
        return pc.utf8_trim(array.cast(pa.string()), " ")
    if array.type == pa.float16():
        raise pa.ArrowInvalid("a half-precision number")
    array = _without_nan(array)
    size = pc.abs(array)
    if not pc.all(pc.and_(pc.greater(size, 1e-3), pc.less(size, 1e6)), min_count=0).as_py():
        raise pa.ArrowInvalid("it might have an exponent")
    text = array.cast(pa.string())
    if not pc.equal(array, pc.floor(array)).true_count:
        return text
    return pc.if_else(
        pc.match_substring(text, "."), text, pc.binary_join_element_wise(text, "0", ".")
    )


def _is_any(array: Any, kinds: Sequence[Any]) -> bool:
    return any(is_kind(array.type) for is_kind in kinds)
