"""A constant error in the declinations of some observations."""

import numpy as np

from solver.arrays import Floats
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Name, Parameter, Selective


class ZeroPoint(Selective):
    """ΔD, which enters Δδ with a minus sign (Batrakov et al. 1999, eq. 1)."""

    name: Name = "delta_d"

    @property
    def label(self) -> str:
        return f"zero point {self.name}"

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter(self.name, "mas")]

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        partials = np.zeros((len(observations), 2, 1))
        partials[observations.selected(self.where), 1] = -1.0
        return partials
