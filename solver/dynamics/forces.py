"""The acceleration of eight minor planets at one node of a step, and its gradient.

Units are au and days. `solver.dynamics.sky` explains `sky`.
"""

from typing import NamedTuple

import erfa
import numpy as np

from archive.base.units import LIGHT_AU_D
from archive.formats.kernels import MAJOR_BODIES
from solver.arrays import Floats, Integers
from solver.dynamics.compiled import inner
from solver.dynamics.lanes import Lanes, Vector, components, sqrt, vector, where_equal

SUN, EARTH = 0, MAJOR_BODIES.index(399)
PLANETS = len(MAJOR_BODIES)  # the massive bodies after these are asteroids
VELOCITY, ACCELERATION, POTENTIAL, SOURCE_ROWS = range(4)
NEWTON, SCHWARZSCHILD, EIH = range(3)
PUSHES = ("a1", "a2", "a3")  # radial, transverse and normal, in au/d² at 1 au

SUN_POLE = erfa.s2c(*np.radians([286.13, 63.87]))  # IAU (Archinal et al. 2018)
FAR_AU2 = 1e100  # a squared distance from which nothing pulls


class Forces(NamedTuple):
    gm: Floats  # of each massive body, au³/d²
    relativity: int  # NEWTON, SCHWARZSCHILD or EIH
    sources: int  # of the relativistic terms: 1 for the Sun alone, or PLANETS
    sun_oblateness: float  # J2 times the squared radius, au²; or 0
    earth_oblateness: float
    pushed: bool  # whether any body has a non-gravitational acceleration
    varied: Integers  # the massive bodies by whose GM there are partials
    varied_pushes: Integers  # and after those, the places in PUSHES by which there are


def sky_rows(forces: Forces) -> int:
    return len(forces.gm) + SOURCE_ROWS * forces.sources + bool(forces.earth_oblateness)


@inner
def source_row(forces: Forces, source: int, what: int) -> int:
    """Where `sky` has the VELOCITY, ACCELERATION or POTENTIAL of a source of relativistic terms."""
    return len(forces.gm) + SOURCE_ROWS * source + what


@inner
def dot(a: Vector, b: Vector) -> Lanes:
    x, y, z = components(a * b)
    return x + y + z


@inner
def row(sky: Floats, node: int, body: int) -> Vector:
    return vector(sky[body, 0, node], sky[body, 1, node], sky[body, 2, node])


@inner
def solar_pull(forces: Forces, sky: Floats, node: int, r: Vector) -> Vector:
    to_sun = row(sky, node, SUN) - r
    squared = dot(to_sun, to_sun)
    return forces.gm[SUN] / (squared * sqrt(squared)) * to_sun


@inner
def schwarzschild(gm: float, r: Vector, v: Vector) -> Vector:
    """The Sun's relativistic term in harmonic coordinates, for heliocentric r and v.

    IERS Conventions 2010, eq. 10.12, with β = γ = 1.
    """
    inverse = 1.0 / sqrt(dot(r, r))
    scale = gm / LIGHT_AU_D**2 * inverse * inverse * inverse
    return scale * ((4.0 * gm * inverse - dot(v, v)) * r + 4.0 * dot(r, v) * v)


@inner
def einstein_infeld_hoffmann(
    forces: Forces, sky: Floats, node: int, source: int, r: Vector, v: Vector, potential: Lanes
) -> Vector:
    """One source's terms of the barycentric equations, for r from it and barycentric v.

    Park et al. 2021, eq. 27, with β = γ = 1. A planet's terms are some 10⁻⁸ of its pull. They
    matter only to a body that passes close and is ranged by radar (Chesley et al. 2014).
    """
    its_v = row(sky, node, source_row(forces, source, VELOCITY))
    its_a = row(sky, node, source_row(forces, source, ACCELERATION))
    its_potential = sky[source_row(forces, source, POTENTIAL), 0, node]
    inverse = 1.0 / sqrt(dot(r, r))
    radial = dot(r, its_v) * inverse
    factor = (
        dot(v, v) + 2.0 * dot(its_v, its_v) - 4.0 * dot(v, its_v) - 1.5 * radial * radial
        - 4.0 * potential - its_potential - 0.5 * dot(r, its_a)
    )  # fmt: skip
    dragged = dot(r, 4.0 * v - 3.0 * its_v) * (v - its_v)
    return (
        forces.gm[source]
        / LIGHT_AU_D**2
        * inverse
        * (inverse * inverse * (dragged - factor * r) + 3.5 * its_a)
    )


@inner
def oblateness(strength: float, pole: Vector, r: Vector) -> Vector:
    """The pull of a body's equatorial bulge, for `strength` = GM J2 R² and r from its centre."""
    inverse_square, height = 1.0 / dot(r, r), dot(r, pole)
    scale = 1.5 * strength * inverse_square * inverse_square * sqrt(inverse_square)
    return scale * ((5.0 * height * height * inverse_square - 1.0) * r - 2.0 * height * pole)


@inner
def acceleration(
    forces: Forces, sky: Floats, node: int, r: Vector, v: Vector, itself: Lanes
) -> tuple[Vector, Vector, Vector]:
    """The acceleration, and the gradient of its Newtonian part: (xx, yy, zz) and (yz, zx, xy).

    Without the relativistic gradient, Eros's partials are 10⁻⁴ off after 30 years, which no fit
    notices.

    `itself` is each lane's own index among the massive bodies, or -1: nothing pulls on itself.
    """
    total = diagonal = off_diagonal = vector(0.0, 0.0, 0.0)
    trace = potential = 0.0 * itself
    for body in range(len(forces.gm) - 1, -1, -1):  # the weakest first, for less rounding
        towards = row(sky, node, body) - r
        inverse_square = 1.0 / where_equal(itself, body, FAR_AU2, dot(towards, towards))
        own_potential = forces.gm[body] * sqrt(inverse_square)
        potential += own_potential
        pull = own_potential * inverse_square
        total += pull * towards

        stretch = pull * inverse_square * towards
        x, y, z = components(towards)
        sx, sy, sz = components(stretch)
        diagonal += stretch * towards
        off_diagonal += vector(sy, sz, sx) * vector(z, x, y)
        trace += pull

    heliocentric = r - row(sky, node, SUN)
    if forces.relativity == SCHWARZSCHILD:
        sun_v = row(sky, node, source_row(forces, SUN, VELOCITY))
        total += schwarzschild(forces.gm[SUN], heliocentric, v - sun_v)
    elif forces.relativity == EIH:
        for source in range(forces.sources):
            from_it = r - row(sky, node, source)
            total += einstein_infeld_hoffmann(forces, sky, node, source, from_it, v, potential)
    if forces.sun_oblateness:
        pole = vector(SUN_POLE[0], SUN_POLE[1], SUN_POLE[2])
        total += oblateness(forces.gm[SUN] * forces.sun_oblateness, pole, heliocentric)
    if forces.earth_oblateness:
        pole, geocentric = row(sky, node, len(sky) - 1), r - row(sky, node, EARTH)
        total += oblateness(forces.gm[EARTH] * forces.earth_oblateness, pole, geocentric)
    return total, 3.0 * diagonal - trace, 3.0 * off_diagonal


@inner
def cross(a: Vector, b: Vector) -> Vector:
    (ax, ay, az), (bx, by, bz) = components(a), components(b)
    return vector(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


@inner
def unit_pushes(
    forces: Forces, sky: Floats, node: int, r: Vector, v: Vector
) -> tuple[Vector, Vector, Vector]:
    """The non-gravitational acceleration for A1, A2 and A3 of 1 au/d² each.

    The directions are away from the Sun, forwards in the orbit's plane, and along its pole (Marsden
    et al. 1973). Each falls off as (1 au / r)², as sunlight does. So A1 stands for radiation
    pressure, and A2 for the Yarkovsky effect, the recoil from heat that a spinning body gives off.
    """
    heliocentric = r - row(sky, node, SUN)
    momentum = cross(heliocentric, v - row(sky, node, source_row(forces, SUN, VELOCITY)))
    inverse_square = 1.0 / dot(heliocentric, heliocentric)
    radial = inverse_square * sqrt(inverse_square) * heliocentric
    pole = 1.0 / sqrt(dot(momentum, momentum)) * momentum
    return radial, cross(pole, radial), inverse_square * pole


@inner
def pull_per_gm(sky: Floats, node: int, body: int, r: Vector, itself: Lanes) -> Vector:
    towards = row(sky, node, body) - r
    squared = where_equal(itself, body, FAR_AU2, dot(towards, towards))
    return 1.0 / (squared * sqrt(squared)) * towards


@inner
def gradient_times(diagonal: Vector, off_diagonal: Vector, r: Vector) -> Vector:
    yz, zx, xy = components(off_diagonal)
    x, y, z = components(r)
    return (
        diagonal * r + vector(xy, yz, zx) * vector(y, z, x) + vector(zx, xy, yz) * vector(z, x, y)
    )
