"""Where two bodies' apparent paths cross. They are generally there at different times."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import erfa
import numpy as np
from scipy.spatial import KDTree

from archive.base.units import MAS_PER_RAD
from solver.arrays import Floats, Integers, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.sight import astrometric_directions
from solver.observing.stations import geocentric_au

STEP_DAYS = 1.0
STATION_STEP_DAYS = 0.125  # which follows the daily wobble of parallax
LONGEST_CHORD_RAD = np.radians(0.5)  # a step is halved while the body moves farther in it
MOST_HALVINGS = 10
NEWTON_STEPS = 12
RATE_STEP_DAYS = 1e-4
MISS_MAS = 0.1  # paths that cannot be brought this close only graze each other
SAME_WITHIN_DAYS = 1e-3

# Unit vectors (..., 3) to the bodies with these indices (...), at these times (...).
Sky = Callable[[Integers, Floats], Floats]


@dataclass(frozen=True)
class Crossings:
    """In order of time. Of each two columns, the first is the body that is there first."""

    body: Integers  # (n, 2), indices into the orbits
    time: Floats  # (n, 2), TDB days from J2000
    direction: Floats  # (n, 3), astrometric
    angle: Floats  # (n,), between the two directions of motion, 0 to π
    elongation: Floats  # (n, 2), from the Sun


class _Path:
    """A body's track, as a chain of short arcs of great circles."""

    def __init__(self, sky: Sky, body: int, times: Floats) -> None:
        points = sky(np.full(len(times), body), times)
        for _ in range(MOST_HALVINGS):
            long = np.flatnonzero(length(np.diff(points, axis=0)) > LONGEST_CHORD_RAD)
            if not long.size:
                break
            middle = (times[long] + times[long + 1]) / 2
            points = np.insert(points, long + 1, sky(np.full(len(long), body), middle), axis=0)
            times = np.insert(times, long + 1, middle)
        self.times, self.points = times, points
        self.poles = np.cross(points[:-1], points[1:])
        self.middles = KDTree((points[:-1] + points[1:]) / 2)
        self.reach = length(np.diff(points, axis=0)).max() / 2

    def time_across(self, arcs: Integers, poles: Floats) -> Floats:
        """When each arc crosses the great circle of a pole; NaN if it does not."""
        before, after = dot(self.points[arcs], poles), dot(self.points[arcs + 1], poles)
        share = before / np.where((before > 0) != (after > 0), before - after, np.nan)
        return self.times[arcs] + share * (self.times[arcs + 1] - self.times[arcs])


def find_crossings(
    system: SolarSystem, orbits: Orbits, first: float, last: float, place_km: Floats | None = None
) -> Crossings:
    """Those with both times from `first` to `last`, seen from a station or else the geocentre."""
    orbits = system.move(orbits, (first + last) / 2)

    def sky(body: Integers, time: Floats) -> Floats:
        times = time.ravel()
        observer: Floats = np.zeros((time.size, 3))
        if place_km is not None:
            observer = geocentric_au(np.tile(place_km, (time.size, 1)), times)
        directions = astrometric_directions(system, orbits, body.ravel(), times, observer)
        return directions.reshape(*time.shape, 3)

    step = STEP_DAYS if place_km is None else STATION_STEP_DAYS
    grid = np.linspace(first, last, int((last - first) / step) + 2)
    body, time = _rough([_Path(sky, i, grid) for i in range(len(orbits.bodies))])
    if not len(body):
        return Crossings(body, time, np.empty((0, 3)), np.empty(0), np.empty((0, 2)))

    time, direction, rate = _refined(sky, body, time, step, (first, last))
    met = length(direction[:, 0] - direction[:, 1]) * MAS_PER_RAD < MISS_MAS
    keys = np.column_stack([body, np.round(time / SAME_WITHIN_DAYS)])
    rows = np.flatnonzero(met)[np.unique(keys[met], axis=0, return_index=True)[1]]
    rows = rows[np.argsort(time[rows].min(axis=1), kind="stable")]
    in_turn = rows[:, None], np.argsort(time[rows], axis=1)
    return Crossings(
        body[in_turn],
        time[in_turn],
        direction[rows, 0],
        erfa.sepp(rate[rows, 0], rate[rows, 1]),
        elongation(system, direction[in_turn], time[in_turn]),
    )


def elongation(system: SolarSystem, direction: Floats, time: Floats) -> Floats:
    """The angle from the Sun, in radians, of directions (..., 3) at times (...)."""
    to_sun = system.states_of(SUN, time.ravel()) - system.states_of(EARTH, time.ravel())
    return erfa.sepp(direction, to_sun[:, :3].reshape(direction.shape))


def _rough(paths: list[_Path]) -> tuple[Integers, Floats]:
    """The bodies and the times, each (n, 2), at which two chains of arcs cross."""
    bodies, times = [np.empty((0, 2), int)], [np.empty((0, 2))]
    for (i, a), (j, b) in combinations(enumerate(paths), 2):
        near = a.middles.sparse_distance_matrix(b.middles, a.reach + b.reach, output_type="ndarray")
        of_a, of_b = near["i"], near["j"]
        both = np.column_stack(
            [a.time_across(of_a, b.poles[of_b]), b.time_across(of_b, a.poles[of_a])]
        )
        times.append(both[np.isfinite(both).all(axis=1)])
        bodies.append(np.tile([i, j], (len(times[-1]), 1)))
    return np.concatenate(bodies), np.concatenate(times)


def _refined(
    sky: Sky, body: Integers, time: Floats, step: float, span: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Newton's method in both times. Returns them, with the directions and their rates."""
    time = time.copy()
    direction, rate = np.empty((2, *time.shape, 3))
    rows = np.arange(len(time))
    for steps_left in reversed(range(NEWTON_STEPS)):
        direction[rows] = sky(body[rows], time[rows])
        later = sky(body[rows], time[rows] + RATE_STEP_DAYS)
        rate[rows] = (later - direction[rows]) / RATE_STEP_DAYS
        gap = direction[rows, 1] - direction[rows, 0]
        apart = length(gap) * MAS_PER_RAD > MISS_MAS / 10
        if not (steps_left and apart.any()):
            break
        rows, gap = rows[apart], gap[apart]
        # Each body moves until it is on the other's tangent.
        across = unit(np.cross(direction[rows], rate[rows]))[:, ::-1]
        change = dot(gap[:, None], across) / dot(rate[rows], across) * [1, -1]
        change /= np.maximum(np.abs(change).max(axis=1, keepdims=True) / step, 1)
        time[rows] = np.clip(time[rows] + change, *span)
    return time, direction, rate
