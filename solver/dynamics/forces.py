"""The acceleration of eight minor planets at one instant, and its gradient.

Units are au and days. `sky` has shape (massive bodies + 1, 3): their barycentric positions with
the Sun first, and then the Sun's velocity.
"""

from typing import NamedTuple

from archive.units import LIGHT_AU_D
from solver.arrays import Floats
from solver.dynamics.compiled import inner
from solver.dynamics.lanes import Lanes, Vector, components, sqrt, vector, where_equal

SUN = 0
FAR_AU2 = 1e100  # a squared distance from which nothing pulls


class Forces(NamedTuple):
    gm: Floats  # of each massive body, au³/d²
    relativity: bool


@inner
def dot(a: Vector, b: Vector) -> Lanes:
    x, y, z = components(a * b)
    return x + y + z


@inner
def row(sky: Floats, body: int) -> Vector:
    return vector(sky[body, 0], sky[body, 1], sky[body, 2])


@inner
def solar_pull(forces: Forces, sky: Floats, r: Vector) -> Vector:
    to_sun = row(sky, SUN) - r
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
def acceleration(
    forces: Forces, sky: Floats, r: Vector, v: Vector, itself: Lanes
) -> tuple[Vector, Vector, Vector]:
    """The acceleration, and the gradient of its Newtonian part: (xx, yy, zz) and (yz, zx, xy).

    Without the relativistic gradient, Eros's partials are 10⁻⁴ off after 30 years, which no fit
    notices.

    `itself` is each lane's own index among the massive bodies, or -1: nothing pulls on itself.
    """
    total = diagonal = off_diagonal = vector(0.0, 0.0, 0.0)
    trace = 0.0 * itself
    for body in range(len(forces.gm) - 1, -1, -1):  # the weakest first, for less rounding
        towards = row(sky, body) - r
        inverse_square = 1.0 / where_equal(itself, body, FAR_AU2, dot(towards, towards))
        pull = forces.gm[body] * inverse_square * sqrt(inverse_square)
        total += pull * towards

        stretch = pull * inverse_square * towards
        x, y, z = components(towards)
        sx, sy, sz = components(stretch)
        diagonal += stretch * towards
        off_diagonal += vector(sy, sz, sx) * vector(z, x, y)
        trace += pull

    if forces.relativity:
        total += schwarzschild(forces.gm[SUN], r - row(sky, SUN), v - row(sky, len(forces.gm)))
    return total, 3.0 * diagonal - trace, 3.0 * off_diagonal


@inner
def gradient_times(diagonal: Vector, off_diagonal: Vector, r: Vector) -> Vector:
    yz, zx, xy = components(off_diagonal)
    x, y, z = components(r)
    return (
        diagonal * r + vector(xy, yz, zx) * vector(y, z, x) + vector(zx, xy, yz) * vector(z, x, y)
    )
