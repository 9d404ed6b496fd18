"""Where Hipparcos placed a resolved disc.

Hipparcos formed no image. The light passed through a grid of slits as the satellite turned, and an
abscissa is the phase of the signal behind it. For a point that is the position. For a disc, the
signal's h-th harmonic is the Fourier transform of its brightness along the scan, at h cycles to a
period of the grid (Hestroffer and Mignard 1997, A&A 325, 1253). Its phase gives the centre of light
only while the disc is small beside that period, and Ceres spans half of it.
"""

import numpy as np

from solver.arrays import Floats, Integers, apply, dot, unit
from solver.observing.ellipsoid import Brightness, lit_surface
from solver.observing.observations import Observations
from solver.observing.photocentre import apparent_radius_mas
from solver.observing.sight import Sight

PERIOD_MAS = 1207.4
NODES = 12  # each way: good to 0.02 mas for Ceres at its nearest


def shift_from_centroid(
    observations: Observations,
    sight: Sight,
    rows: Integers,
    brightness: Brightness,
    second_harmonic: float,
) -> Floats:
    """The measured place of a sphere minus its centre of light: (rows, 2), east and north in mas.

    The rows are abscissae, and the shift is along their scans. `second_harmonic` is that harmonic's
    weight in the measured phase; the first has the rest.
    """
    angle = observations.scan_angle[rows]
    along = np.column_stack([np.sin(angle), np.cos(angle)])
    radius_mas = apparent_radius_mas(observations, sight.distance)[rows]

    to_observer, to_sun = unit(-sight.to_body[rows]), unit(sight.to_sun[rows])
    points, light = lit_surface(np.ones(3), to_observer, to_sun, brightness, NODES)
    scan = apply(observations.tangent[rows].mT, along)
    place_mas = radius_mas[:, None] * dot(points, scan[:, None])
    place_mas -= np.average(place_mas, axis=1, weights=light, keepdims=True)

    shift_mas = np.zeros(len(rows))
    for harmonic, weight in ((1, 1 - second_harmonic), (2, second_harmonic)):
        if weight:
            frequency = 2 * np.pi * harmonic / PERIOD_MAS
            signal = np.sum(light * np.exp(1j * frequency * place_mas), axis=1)
            shift_mas += weight * np.angle(signal) / frequency
    return shift_mas[:, None] * along
