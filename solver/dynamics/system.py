"""The solar system in which minor planets are propagated."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from archive.base.errors import FrametieError
from solver.arrays import Floats, Integers
from solver.dynamics import chebyshev
from solver.dynamics.chebyshev import Segment
from solver.dynamics.ephemeris import EARTH_OBLATENESS_AU2, SUN, Ephemeris
from solver.dynamics.forces import EIH, NEWTON, PLANETS, PUSHES, SCHWARZSCHILD, Forces
from solver.dynamics.integrator import STEP_DAYS, Grid, Requests, Stepping, integrate, make_grid
from solver.dynamics.step import STATE_COLUMNS, new_work

# A massive asteroid's path is kept as Chebyshev records, good to about a metre.
RECORD_DAYS, RECORD_TERMS = 64.0, 10

# The massive asteroids are integrated together by relaxation: each round moves them all in the
# field of the round before, and the first in none. More rounds than two move
# none of them by over 6 m in 35 years.
ROUNDS = 2


@dataclass(frozen=True)
class Orbits:
    """Heliocentric states in au and au/day. Times are TDB days from J2000, here and below."""

    bodies: Sequence[str]
    epochs: Floats  # (n,)
    states: Floats  # (n, 6)
    # Each body's own parameters, as (n,) by name. Those in PUSHES act on its motion.
    parameters: Mapping[str, Floats] = field(default_factory=dict)

    def take(self, which: Integers | Sequence[int]) -> "Orbits":
        own = {name: values[which] for name, values in self.parameters.items()}
        return Orbits([self.bodies[i] for i in which], self.epochs[which], self.states[which], own)


# True is the Sun's Schwarzschild term, "eih" its terms of the Einstein–Infeld–Hoffmann equations,
# and "planets" those of the Sun, the planets and the Moon.
Relativity = bool | Literal["eih", "planets"]
NO_ORBITS = Orbits([], np.empty(0), np.empty((0, 6)))


class SolarSystem:
    """An ephemeris's major bodies and some massive asteroids, from `first` to `last`.

    There are partials by the GM of each asteroid in `varied`, and by each non-gravitational
    parameter in `pushes`. The attribute `varied` names them all, as "gm_1" or "a2".
    """

    def __init__(
        self,
        ephemeris: Ephemeris,
        first: float,
        last: float,
        asteroids: Orbits = NO_ORBITS,
        asteroid_gm: Sequence[float] = (),
        relativity: Relativity = True,
        solar_j2: bool = False,
        varied: Sequence[str] = (),
        earth_j2: bool = False,
        pushes: Sequence[str] = (),
        planetary_bending: bool = False,
    ) -> None:
        ephemeris.require(first, last, "the dates that are needed")
        for body, epoch in zip(asteroids.bodies, asteroids.epochs, strict=True):
            ephemeris.require(epoch, epoch, f"the epoch of the orbit of {body}")
        self.ephemeris = ephemeris
        self.planetary_bending = planetary_bending  # whether Jupiter and Saturn bend light
        self.varied = (*(f"gm_{body}" for body in varied), *pushes)
        self._stepping, self._forgiving = Stepping(), False
        # A step's margin lets every wanted time fall in a whole step, whatever the span.
        self.first = max(min([first, *asteroids.epochs.tolist()]) - STEP_DAYS, ephemeris.first)
        self.last = min(max([last, *asteroids.epochs.tolist()]) + STEP_DAYS, ephemeris.last)

        planets = ephemeris.segments(self.first, self.last)
        theory = {False: NEWTON, True: SCHWARZSCHILD, "eih": EIH, "planets": EIH}[relativity]
        indices = np.array(
            [len(ephemeris.gm) + asteroids.bodies.index(body) for body in varied], int
        )
        forces = Forces(
            gm=ephemeris.gm,
            relativity=theory,
            sources=PLANETS if relativity == "planets" else 1,
            sun_oblateness=ephemeris.oblateness_au2 * solar_j2,
            earth_oblateness=EARTH_OBLATENESS_AU2 * earth_j2,
            pushed=False,
            varied=indices,
            varied_pushes=np.array([PUSHES.index(name) for name in pushes], int),
        )
        self._use(planets, forces, [])
        for _ in range(ROUNDS if asteroids.bodies else 0):
            forces = forces._replace(gm=np.append(ephemeris.gm, asteroid_gm))
            self._use(planets + self._segments_of(asteroids), forces, asteroids.bodies)

    def with_stepping(self, stepping: Stepping) -> "SolarSystem":
        """The same forces, for work that needs speed more than the last metres."""
        other = copy.copy(self)
        other._stepping, other._grids = stepping, {}
        return other

    def forgiving(self) -> "SolarSystem":
        """The same forces, for trial orbits: one that hits a planet gives NaN, and no error."""
        other = copy.copy(self)
        other._forgiving = True
        return other

    def _use(self, segments: list[Segment], forces: Forces, asteroids: Sequence[str]) -> None:
        self._paths = chebyshev.pack(segments)
        self._forces = forces
        self._index = {body: i for i, body in enumerate(asteroids, start=len(self.ephemeris.gm))}
        self._grids: dict[tuple[float, float], Grid] = {}

    def _segments_of(self, asteroids: Orbits) -> list[Segment]:
        records = int(np.ceil((self.last - self.first) / RECORD_DAYS))
        record_days = (self.last - self.first) / records
        times = chebyshev.sample_times(self.first, record_days, records, RECORD_TERMS).ravel()
        positions = self.asteroid_positions(asteroids, times)
        paths = chebyshev.interpolate(positions.reshape(-1, records, RECORD_TERMS, 3))
        return [
            Segment(body, -np.inf, np.inf, self.first, record_days, coefficients)
            for body, coefficients in enumerate(paths, start=len(self.ephemeris.gm))
        ]

    def asteroid_positions(self, asteroids: Orbits, times: Floats) -> Floats:
        """Barycentric, (asteroids, times, 3), in the field as it now stands."""
        count = len(asteroids.bodies)
        states = self.propagate(
            asteroids, np.repeat(np.arange(count), len(times)), np.tile(times, count)
        )
        return states[:, :3].reshape(count, -1, 3)

    def states_of(self, body: int, times: Floats) -> Floats:
        """The barycentric states (n, 6) of a major body: `SUN`, `EARTH`, ..."""
        return chebyshev.states_at(self._paths, body, times)

    def propagate(self, orbits: Orbits, which: Integers, times: Floats) -> Floats:
        """The barycentric states (n, 6) of body `which[i]` at `times[i]`."""
        return self._integrate(orbits, which, times, columns=1)[:, :, 0]

    def propagate_with_partials(
        self, orbits: Orbits, which: Integers, times: Floats
    ) -> tuple[Floats, Floats]:
        """The same, and their partials (n, 6, 6 + varied) by the orbit's state and by `varied`.

        The first six columns are the state transition matrix from the orbit's epoch. All come from
        the variational equations, which are integrated with the orbit.
        """
        columns = self._integrate(orbits, which, times, columns=STATE_COLUMNS + len(self.varied))
        return columns[:, :, 0], columns[:, :, 1:]

    def move(self, orbits: Orbits, epoch: float | Floats) -> Orbits:
        """The same orbits at another epoch, or each at its own."""
        epochs = np.full(len(orbits.bodies), epoch)
        states = self.propagate(orbits, np.arange(len(epochs)), epochs)
        return replace(orbits, epochs=epochs, states=states - self.states_of(SUN, epochs))

    def _integrate(self, orbits: Orbits, which: Integers, times: Floats, columns: int) -> Floats:
        needed = np.append(times, orbits.epochs)
        if needed.min() < self.first or needed.max() > self.last:
            raise ValueError("a time lies outside the span that this solar system was made for")

        pushes = [orbits.parameters.get(name, np.zeros(len(orbits.bodies))) for name in PUSHES]
        initial = np.column_stack([orbits.states + self.states_of(SUN, orbits.epochs), *pushes])
        wanted = columns > STATE_COLUMNS + len(self._forces.varied)
        forces = self._forces._replace(pushed=wanted or bool(np.any(pushes)))
        itself = np.array([self._index.get(body, -1) for body in orbits.bodies])
        epochs = orbits.epochs[which]
        ends = np.where((times >= epochs) & (epochs < self.last), self.last, self.first)
        states = np.empty((len(times), 6, columns))

        for epoch in np.unique(orbits.epochs):
            for end in (self.first, self.last):
                rows = np.flatnonzero((epochs == epoch) & (ends == end))
                if len(rows) == 0:
                    continue
                rows = rows[np.lexsort((np.abs(times[rows] - epoch), which[rows]))]
                bodies, starts, counts = np.unique(
                    which[rows], return_index=True, return_counts=True
                )
                requests = Requests(
                    starts, starts + counts, times[rows], np.empty((len(rows), 6, columns))
                )
                grid, work = self._grid(epoch, end), new_work(columns)
                integrate(
                    self._paths, forces, grid, initial[bodies], itself[bodies], requests, work
                )
                for lost in np.flatnonzero(requests.next < requests.end):
                    if not self._forgiving:
                        raise FrametieError(
                            f"The orbit of {orbits.bodies[bodies[lost]]} cannot be integrated: "
                            "it runs into the Sun, a planet or a massive asteroid."
                        )
                    requests.states[requests.next[lost] : requests.end[lost]] = np.nan
                states[rows] = requests.states
        return states

    def _grid(self, epoch: float, end: float) -> Grid:
        """The grid from an epoch. Only the latest epoch's are kept: a fit uses one throughout."""
        if (grid := self._grids.get((epoch, end))) is None:
            grid = make_grid(self._paths, self._forces, epoch, end, self._stepping)
            kept = {key: value for key, value in self._grids.items() if key[0] == epoch}
            self._grids = kept | {(epoch, end): grid}
        return grid
