"""The gravitational deflection of light, by the Sun and by Jupiter and Saturn."""

import erfa
import numpy as np

from archive.base.units import LIGHT_AU_D
from archive.formats.kernels import MAJOR_BODIES
from solver.arrays import Floats, dot, length, unit
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import SolarSystem
from solver.observing.observations import Observations

# ERFA fades a body's bending out within √(2 × its limiter) radians of its centre.
SUN_LIMITER = 1e-9
PLANET_LIMITERS = {MAJOR_BODIES.index(5): 2e-9, MAJOR_BODIES.index(6): 2e-10}


def bending(
    system: SolarSystem, observations: Observations, observer: Floats, to_body: Floats, sun: Floats
) -> Floats:
    """The part of the deflection that each observation still holds, as a vector (n, 3).

    `observer` and `sun` are barycentric. A ray that grazes Jupiter is bent by 16 mas, and one that
    passes a degree away by 0.1 mas. A planet is taken where it was when light from behind it
    passed it, as a point with its satellites' mass.
    """
    shift = deflection(observations, 1.0, observer - sun, to_body, SUN_LIMITER)
    if system.planetary_bending:
        gm, distance = system.ephemeris.gm, length(to_body)
        for planet, limiter in PLANET_LIMITERS.items():
            state = system.states_of(planet, observations.time)
            along = np.maximum(dot(state[:, :3] - observer, to_body) / distance, 0)
            then = state[:, :3] - state[:, 3:] * (along / LIGHT_AU_D)[:, None]
            shift += deflection(
                observations, gm[planet] / gm[SUN], observer - then, to_body, limiter
            )
    return shift


def deflection(
    observations: Observations,
    solar_masses: float,
    observer: Floats,
    to_body: Floats,
    limiter: float,
) -> Floats:
    """By one mass, from which `observer` is measured.

    A place that was measured among stars, or by an occultation, holds the body's deflection less
    that of a star in the same direction. For a body in front of a planet, that is nearly all of the
    star's with the sign reversed.
    """
    straight, from_mass, distance = unit(to_body), unit(observer), length(observer)
    shift = erfa.ld(solar_masses, straight, unit(observer + to_body), from_mass, distance, limiter)
    removed = straight.copy()
    if (rows := observations.with_bending("differential")).any():
        star = straight[rows]
        removed[rows] = erfa.ld(solar_masses, star, star, from_mass[rows], distance[rows], limiter)
    return np.where(observations.with_bending("none")[:, None], 0.0, shift - removed)
