"""Trial orbits through two positions, at every distance that a body might have."""

import numpy as np

from archive.base.units import LIGHT_AU_D
from solver.arrays import Floats, dot, length
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.first_orbits.arcs import NIGHT_GAP_DAYS, Arc

# From inside the Moon's orbit to the Kuiper belt, and closest together in the main belt.
DISTANCES_AU = np.array(
    [0.001, 0.003, 0.008, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 0.9, 1.3, 1.8, 2.5, 4, 10, 40]
)
SHARES_OF_ESCAPE = np.array([-0.5, 0.0, 0.5])
SHORTEST_BASE_DAYS = 0.005


def pair_at(arc: Arc, anchor: float) -> tuple[int, int]:
    """The ends of the anchor's night, or if that is brief, its start and the nearest other."""
    first = int(np.searchsorted(arc.time, anchor))
    apart = np.abs(arc.time - arc.time[first])
    same_night = (apart < NIGHT_GAP_DAYS) & (apart > SHORTEST_BASE_DAYS)
    if same_night.any():
        return first, int(np.argmax(apart * same_night))
    others = apart > SHORTEST_BASE_DAYS
    return first, int(
        np.argmin(np.where(others, apart, np.inf)) if others.any() else apart.argmax()
    )


def trial_orbits(system: SolarSystem, body: str, arc: Arc, pair: tuple[int, int]) -> Orbits:
    """Orbits that pass through both positions, at the time of the first.

    Two positions fix a direction and its rate, and leave the distance and the radial velocity
    open. This is systematic ranging (Farnocchia et al. 2015) on a coarse grid of those two. For
    each distance, the radial velocities lie within the range that leaves the body bound to the Sun,
    which is the admissible region of Milani et al. 2004.
    """
    seen, gm = arc.observations.take(np.array(pair)), system.ephemeris.gm[SUN]
    sun = system.states_of(SUN, seen.time)
    observer = (system.states_of(EARTH, seen.time) - sun)[:, :3] + seen.observer
    (towards, then_towards), days = seen.axes[:, 2], seen.time[1] - seen.time[0]

    def velocity(start: Floats, end: Floats) -> Floats:
        """At the start, for a pull of the Sun that changes evenly on the way."""
        at_start, at_end = (-gm * r / length(r)[:, None] ** 3 for r in (start, end))
        return (end - start) / days - days * (at_start / 3 + at_end / 6)

    distance = np.repeat(DISTANCES_AU, len(SHARES_OF_ESCAPE))[:, None]
    start, level = observer[0] + distance * towards, observer[1] + distance * then_towards
    at_one_distance = velocity(start, level)
    slowest = -at_one_distance @ then_towards  # the radial velocity that gives the least speed
    least_squared = dot(at_one_distance, at_one_distance) - slowest**2
    leeway = np.sqrt(np.maximum(2 * gm / length(start) - least_squared, 0.1 * gm / length(start)))
    radial = slowest + leeway * np.tile(SHARES_OF_ESCAPE, len(DISTANCES_AU))
    change = np.maximum(radial * days, -0.8 * distance[:, 0])
    v = velocity(start, level + change[:, None] * then_towards)

    states = np.hstack([start + v * distance / LIGHT_AU_D, v])  # it has moved since the light left
    return Orbits([body] * len(states), np.full(len(states), seen.time[0]), states)
