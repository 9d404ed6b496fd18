"""Which model each kind of observation has."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Integers
from solver.equations.condition import Measured
from solver.measurements import abscissae, delays, dopplers, positions, separations
from solver.noise.settings import Noise
from solver.observing.observations import KINDS, Observations
from solver.observing.sight import Sight

# It is given the rows of its own kind, in order, and returns their equations in that order.
ObservationModel = Callable[[Observations, Integers, Sight, Noise], Measured]

MODELS: dict[str, ObservationModel] = {
    "position": positions.measure,
    "abscissa": abscissae.measure,
    "separation": separations.measure,
    "delay": delays.measure,
    "doppler": dopplers.measure,
}


def measure(observations: Observations, sight: Sight, noise: Noise) -> Measured:
    """The equations of all the observations, with each block of their covariance in one piece."""
    kind = observations.kind
    parts = [
        MODELS[KINDS[index]](observations, np.flatnonzero(kind == index), sight, noise)
        for index in np.flatnonzero(np.bincount(kind)).tolist() or [KINDS.index("position")]
    ]
    measured = Measured.joined(parts)
    if (np.diff(block := measured.covariance.block) < 0).any():
        return measured.take(np.argsort(block, kind="stable"))
    return measured
