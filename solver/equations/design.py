"""From the blocks' partials to a sparse design matrix.

A spec may have hundreds of parameters, but an equation touches only the tie, a frame or two and a
phase factor. Only those entries are computed and kept.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Floats, Integers, contiguous
from solver.dynamics.compiled import entry_point
from solver.equations.condition import Measured
from solver.parameters.block import Partials


def design_matrix(
    measured: Measured, observations: int, blocks: Sequence[tuple[Partials, Integers]], width: int
) -> csr_array:
    """The equations' partials, (m, width). Each block comes with its parameters' columns."""
    entries = np.zeros(observations, np.int64)
    for partials, _ in blocks:
        entries[partials.rows] += partials.values.shape[2]
    starts = np.append(0, np.cumsum(entries[measured.row]))
    values, columns = np.empty(starts[-1]), np.empty(starts[-1], np.int32)

    # Each observation's equations are next to each other, from `first` to `end`.
    first, end = np.zeros((2, observations), np.int64)
    edges = np.flatnonzero(np.diff(measured.row, prepend=-1, append=-1))
    first[measured.row[edges[:-1]]], end[measured.row[edges[:-1]]] = edges[:-1], edges[1:]

    filled = starts[:-1].copy()
    for partials, own_columns in blocks:
        outer = measured.by_sky if partials.of == "sky" else measured.by_state
        _fill(
            contiguous(outer),
            contiguous(partials.values),
            first[partials.rows],
            end[partials.rows],
            np.zeros(len(partials.rows), np.int64) + partials.first,
            own_columns,
            filled,
            values,
            columns,
        )
    return csr_array((values, columns, starts.astype(np.int32)), shape=(len(filled), width))


@entry_point
def _fill(
    outer: Floats,
    inner: Floats,
    first: Integers,
    end: Integers,
    first_parameter: Integers,
    own_columns: Integers,
    filled: Integers,
    values: Floats,
    columns: Integers,
) -> None:
    for row in range(len(inner)):
        for equation in range(first[row], end[row]):
            for k in range(inner.shape[2]):
                total = 0.0
                for j in range(inner.shape[1]):
                    total += outer[equation, j] * inner[row, j, k]
                values[filled[equation] + k] = total
                columns[filled[equation] + k] = own_columns[first_parameter[row] + k]
            filled[equation] += inner.shape[2]
