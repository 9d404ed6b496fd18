"""A catalogue's rotation against another frame, ε(t) = ε + ω (t − t₀)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from archive.units import YEAR_D
from solver.arrays import Floats
from solver.models.observations import Observations
from solver.models.sight import Sight
from solver.parameters.block import Parameter

EPSILON = tuple(Parameter(f"eps_{axis}", "mas") for axis in "xyz")
OMEGA = tuple(Parameter(f"omega_{axis}", "mas/yr") for axis in "xyz")


def rotation_partials(axes: Floats) -> Floats:
    """The shift east and north for a unit of ε, (n, 2, 3), given `Observations.axes`.

    This defines the sign of every tie. Catalogue minus dynamical is Δu = u × ε, for a unit vector
    u (Batrakov et al. 1999, eq. 1), and so Δu · w = ε · (w × u).
    """
    return np.cross(axes[:, :2], axes[:, 2:])


@dataclass(frozen=True)
class Rotation:
    parameters: Sequence[Parameter]  # three angles, and then their rates
    epoch: float  # t₀, in TDB days from J2000
    subset: int | None = None  # None: all observations

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        by_angle = rotation_partials(observations.axes)
        if self.subset is not None:
            by_angle *= observations.in_subset(self.subset)[:, None, None]
        years = (observations.time - self.epoch) / YEAR_D
        return np.concatenate([by_angle, by_angle * years[:, None, None]], axis=2)
