"""The massive bodies at the nodes of a step, which all minor planets share.

A step's `sky` has the shape (massive bodies + SUN_ROWS, 3, NODES). It holds their barycentric
positions, the Sun first, and then what the relativistic terms need to know of the Sun.
"""

from solver.arrays import Floats
from solver.dynamics.chebyshev import Paths, segment_at
from solver.dynamics.collocation import FRACTION, NODES
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.forces import (
    EIH,
    PLANETS,
    SUN,
    SUN_ACCELERATION,
    SUN_POTENTIAL,
    SUN_VELOCITY,
    Forces,
    dot,
)
from solver.dynamics.lanes import WIDTH, load, sqrt, store, vector

assert NODES == WIDTH  # here the lanes are the nodes
_FRACTIONS = FRACTION.reshape(1, NODES)


@entry_point
def fill_sky(paths: Paths, forces: Forces, start: float, h: float, sky: Floats) -> None:
    """Fill `sky` (steps, ...) for steps of length `h`."""
    for step in range(len(sky)):
        own = sky[step]
        for row in range(len(own)):
            store(own, row, 0.0)
        begins = start + step * h
        t = begins + h * load(_FRACTIONS, 0)
        ends = (begins + h * FRACTION[0], begins + h * FRACTION[-1])
        for segment in range(len(paths.layout)):
            body = paths.layout[segment, 0]
            if body == SUN:
                position, velocity = segment_at(paths, segment, t, min(ends), max(ends))
                store(
                    own,
                    paths.bodies + SUN_VELOCITY,
                    load(own, paths.bodies + SUN_VELOCITY) + velocity,
                )
            else:  # apart, so that the unused velocity is compiled away
                position, _ = segment_at(paths, segment, t, min(ends), max(ends))
            store(own, body, load(own, body) + position)
        if forces.relativity == EIH:
            _add_field_at_the_sun(forces, own)


@inner
def _add_field_at_the_sun(forces: Forces, sky: Floats) -> None:
    acceleration = potential = vector(0.0, 0.0, 0.0)
    for planet in range(1, PLANETS):
        towards = load(sky, planet) - load(sky, SUN)
        inverse = 1.0 / sqrt(dot(towards, towards))
        potential += forces.gm[planet] * inverse
        acceleration += forces.gm[planet] * inverse * inverse * inverse * towards
    store(sky, len(forces.gm) + SUN_ACCELERATION, acceleration)
    store(sky, len(forces.gm) + SUN_POTENTIAL, potential)
