"""The massive bodies at the nodes of a step, which all minor planets share.

A step's `sky` has the shape (`sky_rows`, 3, NODES). It holds their barycentric positions, the Sun
first; then three rows for each source of relativistic terms; and last, if its J2 is used, the
Earth's pole.
"""

import erfa

from solver.arrays import Floats
from solver.dynamics.chebyshev import Paths, segment_at
from solver.dynamics.collocation import FRACTION, NODES
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.forces import (
    ACCELERATION,
    EIH,
    PLANETS,
    POTENTIAL,
    VELOCITY,
    Forces,
    dot,
    source_row,
)
from solver.dynamics.lanes import WIDTH, load, sqrt, store, vector

assert NODES == WIDTH  # here the lanes are the nodes
_FRACTIONS = FRACTION.reshape(1, NODES)

# The leading term of the pole's precession. The rest is under 40″ within a century of 2000.
POLE_RAD_D = 2004.19 * erfa.DAS2R / erfa.DJC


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
            if body < forces.sources:
                position, velocity = segment_at(paths, segment, t, min(ends), max(ends))
                moving = source_row(forces, body, VELOCITY)
                store(own, moving, load(own, moving) + velocity)
            else:  # apart, so that the unused velocity is compiled away
                position, _ = segment_at(paths, segment, t, min(ends), max(ends))
            store(own, body, load(own, body) + position)
        if forces.relativity == EIH:
            for source in range(forces.sources):
                _add_field_at(source, forces, own)
        if forces.earth_oblateness:
            tilt = POLE_RAD_D * t
            store(own, len(own) - 1, vector(tilt, 0.0, sqrt(1.0 - tilt * tilt)))


@inner
def _add_field_at(source: int, forces: Forces, sky: Floats) -> None:
    acceleration = potential = vector(0.0, 0.0, 0.0)
    for planet in range(PLANETS):
        if planet == source:
            continue
        towards = load(sky, planet) - load(sky, source)
        inverse = 1.0 / sqrt(dot(towards, towards))
        potential += forces.gm[planet] * inverse
        acceleration += forces.gm[planet] * inverse * inverse * inverse * towards
    store(sky, source_row(forces, source, ACCELERATION), acceleration)
    store(sky, source_row(forces, source, POTENTIAL), potential)
