"""Brouwer and Clemence's (1961) differential elements: all small angles, and none singular."""

import numpy as np

from archive.base.units import GM_SUN
from solver.arrays import Floats, dot, length, unit

# Δl₀ + Δr, Δp, Δq, e Δr, Δe and Δa/a. l₀ is the mean anomaly. Δp, Δq and Δr turn the orbit about
# the directions of its perihelion, of 90° ahead of that, and of its pole.
NAMES = ("dl_dr", "dp", "dq", "e_dr", "de", "da_a")
CORRECTIONS = tuple(f"{name}_mas" for name in NAMES)  # as columns of a table


def state_partials(states: Floats) -> Floats:
    """The derivatives (n, 6, 6) of heliocentric states (n, 6) by those elements at their epoch."""
    r, v = states[:, :3], states[:, 3:]
    distance, momentum = length(r)[:, None], np.cross(r, v)
    a = 1 / (2 / distance - dot(v, v)[:, None] / GM_SUN)
    n = np.sqrt(GM_SUN / a**3)
    pull = -GM_SUN * r / distance**3
    to_perihelion = np.cross(v, momentum) / GM_SUN - r / distance
    e, p_axis, r_axis = length(to_perihelion)[:, None], unit(to_perihelion), unit(momentum)

    def turned(axis: Floats) -> Floats:
        return np.hstack([np.cross(axis, r), np.cross(axis, v)])

    # ∂r/∂e = H r + K v, in the eccentric anomaly.
    radial_speed, semilatus = dot(r, v)[:, None] / distance, a * (1 - e**2)
    cos, sin = (1 - distance / a) / e, distance * radial_speed / (e * n * a**2)
    h, k = -(cos + e) / (1 - e**2), sin / n * (1 + distance / semilatus)
    h_rate = sin * n * a / distance / (1 - e**2)
    k_rate = cos * a / distance * (1 + distance / semilatus) + sin / n * radial_speed / semilatus

    along = np.hstack([v, pull]) / n
    columns = [
        along,
        turned(p_axis),
        turned(np.cross(r_axis, p_axis)),
        (turned(r_axis) - along) / e,
        np.hstack([h * r + k * v, h_rate * r + (h + k_rate) * v + k * pull]),
        np.hstack([r, -v / 2]),
    ]
    return np.stack(columns, axis=2)
