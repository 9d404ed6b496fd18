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

SUN = 0
PLANETS = len(MAJOR_BODIES)  # the massive bodies after these are asteroids
SUN_VELOCITY, SUN_ACCELERATION, SUN_POTENTIAL, SUN_ROWS = range(4)
NEWTON, SCHWARZSCHILD, EIH = range(3)

SUN_POLE = erfa.s2c(*np.radians([286.13, 63.87]))  # IAU (Archinal et al. 2018)
FAR_AU2 = 1e100  # a squared distance from which nothing pulls


class Forces(NamedTuple):
    gm: Floats  # of each massive body, au³/d²
    relativity: int  # NEWTON, SCHWARZSCHILD or EIH
    oblateness: float  # the Sun's J2 times its squared radius, au²; or 0
    varied: Integers  # the massive bodies by whose GM there are partials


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
    forces: Forces, sky: Floats, node: int, r: Vector, v: Vector, potential: Lanes
) -> Vector:
    """The Sun's terms of the barycentric equations, for heliocentric r and barycentric v.

    Park et al. 2021, eq. 27, with β = γ = 1 and the Sun as the only source.
    """
    extra = len(forces.gm)
    sun_v, sun_a = row(sky, node, extra + SUN_VELOCITY), row(sky, node, extra + SUN_ACCELERATION)
    inverse = 1.0 / sqrt(dot(r, r))
    radial = dot(r, sun_v) * inverse
    factor = (
        dot(v, v) + 2.0 * dot(sun_v, sun_v) - 4.0 * dot(v, sun_v) - 1.5 * radial * radial
        - 4.0 * potential - sky[extra + SUN_POTENTIAL, 0, node] - 0.5 * dot(r, sun_a)
    )  # fmt: skip
    dragged = dot(r, 4.0 * v - 3.0 * sun_v) * (v - sun_v)
    return (
        forces.gm[SUN]
        / LIGHT_AU_D**2
        * inverse
        * (inverse * inverse * (dragged - factor * r) + 3.5 * sun_a)
    )


@inner
def oblateness(strength: float, r: Vector) -> Vector:
    """The pull of the Sun's bulge, for `strength` = GM J2 R² and heliocentric r."""
    pole = vector(SUN_POLE[0], SUN_POLE[1], SUN_POLE[2])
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
        total += schwarzschild(
            forces.gm[SUN], heliocentric, v - row(sky, node, len(forces.gm) + SUN_VELOCITY)
        )
    elif forces.relativity == EIH:
        total += einstein_infeld_hoffmann(forces, sky, node, heliocentric, v, potential)
    if forces.oblateness:
        total += oblateness(forces.gm[SUN] * forces.oblateness, heliocentric)
    return total, 3.0 * diagonal - trace, 3.0 * off_diagonal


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
