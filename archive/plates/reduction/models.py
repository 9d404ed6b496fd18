"""Plate models: standard coordinates as a sum of terms, each with one constant."""

import numpy as np

from archive.base.timescales import Floats
from archive.plates.reduction.inputs import Method

Terms = dict[str, tuple[Floats | float, Floats | float]]  # a constant's factors in ξ and in η


def count_constants(method: Method) -> int:
    return len(terms(method, np.empty((0, 2)), np.empty((0, 2)), np.zeros(2), np.empty(0), 1))


def terms(
    method: Method, xy_mm: Floats, rough: Floats, axis: Floats, mag: Floats, parity: int
) -> Terms:
    """`rough` is ξ, η of each image by a linear fit, and `axis` that of the optical axis."""
    (x, y), (u, v) = xy_mm.T, rough.T
    found: Terms
    if method.model == "4":
        found = {"a": (x, parity * y), "b": (y, -parity * x), "c": (1, 0), "f": (0, 1)}
    else:
        found = {"a": (x, 0), "b": (y, 0), "c": (1, 0), "d": (0, x), "e": (0, y), "f": (0, 1)}
    if method.model in ("tilt", "quadratic", "cubic"):
        found |= {"p": (u * u, u * v), "q": (u * v, v * v)}
    if method.model in ("quadratic", "cubic"):
        found |= {"g": (v * v, 0), "h": (u * v, 0), "i": (0, u * u), "j": (0, u * v)}
    if method.model == "cubic":  # which holds the radial term
        for power in range(4):
            term, name = u ** (3 - power) * v**power, "u" * (3 - power) + "v" * power
            found |= {f"{name}_xi": (term, 0), f"{name}_eta": (0, term)}
    elif method.radial:
        from_axis = (rough - axis).T
        cubic = from_axis * (from_axis**2).sum(axis=0)
        found["k"] = (cubic[0], cubic[1])
    if method.magnitude:
        found |= {"m_xi": (mag, 0), "m_eta": (0, mag)}
    return found


def design(found: Terms, count: int) -> Floats:
    """The equations of condition: (images, 2, constants)."""
    matrix = np.empty((count, 2, len(found)))
    for column, (in_xi, in_eta) in enumerate(found.values()):
        matrix[:, 0, column], matrix[:, 1, column] = in_xi, in_eta
    return matrix


def parity(xy_mm: Floats, standard: Floats) -> int:
    """−1 for a mirrored plate. Triangles vote, so that a misidentified star cannot decide."""
    on_plate, on_sky = _turns(xy_mm), _turns(standard)
    return 1 if np.abs(on_plate) @ np.sign(on_plate * on_sky) >= 0 else -1


def _turns(points: Floats) -> Floats:
    """Twice the signed areas of triangles spread over the list."""
    z = points @ np.array([1, 1j])
    first, step = np.indices((len(z), min(len(z) - 2, 8))).reshape(2, -1)
    return ((z[first - 1] - z[first]).conj() * (z[first - 2 - step] - z[first])).imag
