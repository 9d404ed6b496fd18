"""What the readers by columns share.

Such a reader takes only the lines that are plainly regular, and hands every other to the reader by
lines, which alone names faults. Both give the same records.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def by_value(
    keys: Sequence[Any], read: Callable[..., Sequence[Any]], names: Sequence[str]
) -> tuple[dict[str, Any], Mask]:
    """Read columns that have few distinct values, by calling `read` once for each combination.

    `read` is given a value from each of `keys`, and returns one for each of `names`. The result is
    an Arrow array for each name, and the rows for which `read` raised no ValueError.
    """
    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        own = key.dictionary_encode(null_encoding="encode")
        combined = codes * len(own.dictionary) + own.indices.to_numpy()
        codes = pa.array(combined).dictionary_encode().indices.to_numpy().astype(np.int64)
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))

    results, is_read = [], np.ones(len(examples), bool)
    for code, values in enumerate(zip(*(k.take(examples).to_pylist() for k in keys), strict=True)):
        try:
            results.append(read(*values))
        except ValueError:
            results.append([None] * len(names))
            is_read[code] = False
    columns = zip(names, zip(*results, strict=True), strict=True)
    return {name: pa.array(values).take(codes) for name, values in columns}, is_read[codes]
