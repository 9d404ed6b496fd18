"""Array types, and the vector algebra of many rows at once."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Mask = NDArray[np.bool_]
Strings = NDArray[np.str_]


def dot(a: Floats, b: Floats) -> Floats:
    """Row by row: (..., k) and (..., k) give (...)."""
    return np.einsum("...i,...i->...", a, b)


def length(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Floats) -> Floats:
    return a / length(a)[..., None]


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Row by row: (..., j, k) and (..., k) give (..., j)."""
    return np.einsum("...jk,...k->...j", matrices, vectors)


def by_columns(a: Floats) -> Floats:
    """The same, laid out so that NumPy's loops run along the many rows, and not across them."""
    return np.asfortranarray(a)


def contiguous(a: Floats) -> Floats:
    """In the one layout for which a compiled function is made. It is copied only if need be."""
    return np.require(a, float, ["C", "W"])
