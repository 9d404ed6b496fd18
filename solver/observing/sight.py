"""The line of sight: light time and light bending. No observation here holds aberration."""

from dataclasses import dataclass

import erfa
import numpy as np

from archive.base.units import DAY_S, LIGHT_AU_D, MAS_PER_RAD
from solver.arrays import Floats, Integers, apply, by_columns, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.bending import bending
from solver.observing.observations import Observations
from solver.observing.stations import turning_velocity

LIGHT_TIME_ITERATIONS = 3  # each gains a factor of c/v, about 10⁴


@dataclass(frozen=True)
class Sight:
    """What the orbits predict for each observation. Vectors are in au, on the ephemeris's axes."""

    system: SolarSystem
    states: Floats  # (n, 6): the body's, barycentric, at the time of the observation
    transition: Floats  # (n, 6, 6 + varied): their partials by the orbit, and `SolarSystem.varied`
    direction: Floats  # (n, 3), a unit vector
    to_body: Floats  # (n, 3), from the observer to where the body was when the light left it
    to_sun: Floats  # (n, 3), from the body
    by_state: Floats  # (n, 2, 6): mas on the sky for a unit of `states`
    rate: Floats  # (n, 2): mas a second, east and north

    @property
    def by_orbit(self) -> Floats:
        """(n, 2, 6): mas on the sky for a unit of the state at the orbit's epoch."""
        return self.by_state @ self.transition[:, :, :6]

    @property
    def distance(self) -> Floats:
        return length(self.to_body)

    @property
    def phase_angle(self) -> Floats:
        """Between the Sun and the observer as seen from the body, in radians."""
        return erfa.sepp(self.to_sun, -self.to_body)


def look(system: SolarSystem, orbits: Orbits, observations: Observations) -> Sight:
    """The astrometric place of each observed body, with its partials by the orbit.

    The body is seen where it was when the light left it, so the light-time equation is solved from
    the observer's barycentric position: the ephemeris's Earth plus the station. The
    gravitational deflection is added as far as each observation still holds it. There is no
    aberration: a place measured among stars has none, and the satellites' teams removed theirs.

    The partials follow by the chain rule, from the place to the body's position at emission, and
    through the state transition matrix to its state at the orbit's epoch. They allow for the
    change in light time, but not for that in the deflection, which is 10⁻⁸ of the whole.
    """
    times = observations.time
    states, partials = system.propagate_with_partials(orbits, observations.body, times)
    earth = system.states_of(EARTH, times)
    station = by_columns(observations.observer)
    observer = earth[:, :3] + station
    sun = system.states_of(SUN, times)[:, :3]

    to_body, velocity, delay = retard(states, observer, sun, system.ephemeris.gm[SUN])
    to_sun = sun - (observer + to_body)
    distance = length(to_body)
    straight = to_body / distance[:, None]

    # Moving the body also changes the light time, and so where along its path it is seen.
    tangent = observations.tangent
    across = tangent - apply(tangent, straight)[..., None] * straight[:, None]
    drift = apply(across, velocity) / (LIGHT_AU_D + dot(straight, velocity))[:, None]
    by_position = across - drift[..., None] * straight[:, None]
    by_position *= (MAS_PER_RAD / distance)[:, None, None]
    by_state = np.empty((len(times), 2, 6))
    by_state[:, :, :3], by_state[:, :, 3:] = by_position, -delay[:, None, None] * by_position

    direction = straight + bending(system, observations, observer, to_body, sun)
    rate = apply(by_position, velocity - earth[:, 3:] - turning_velocity(station)) / DAY_S
    return Sight(system, states, partials, direction, to_body, to_sun, by_state, rate)


def astrometric_directions(
    system: SolarSystem, orbits: Orbits, which: Integers, times: Floats, observer: Floats
) -> Floats:
    """Unit vectors to body `which[i]` from geocentric `observer[i]`, with light time alone."""
    states = system.propagate(orbits, which, times)
    earth, sun = (system.states_of(body, times)[:, :3] for body in (EARTH, SUN))
    return unit(retard(states, earth + observer, sun, system.ephemeris.gm[SUN])[0])


def retard(
    states: Floats, observer: Floats, sun: Floats, gm_sun: float
) -> tuple[Floats, Floats, Floats]:
    """The vector to the body when the light left it, its velocity then, and the light time.

    The body is carried back by a parabola in the Sun's field, which is good to 10 cm.
    """
    states, observer, sun = map(by_columns, (states, observer, sun))
    position, velocity = states[:, :3], states[:, 3:]
    distance = length(sun - position)
    pull = (sun - position) * (gm_sun / (distance * distance * distance))[:, None]
    to_body = now = position - observer
    for _ in range(LIGHT_TIME_ITERATIONS):
        delay = length(to_body)[:, None] / LIGHT_AU_D
        to_body = now - delay * (velocity - delay / 2 * pull)
    return to_body, velocity - delay * pull, delay[:, 0]


def observed_minus_computed(observations: Observations, sight: Sight) -> Floats:
    """East and north, (n, 2), in mas. The length is the true angle, however large that is."""
    local = apply(observations.axes, sight.direction)
    angle = np.arctan2(length(local[:, :2]), local[:, 2])
    return -MAS_PER_RAD * local[:, :2] / np.sinc(angle / np.pi)[:, None]
