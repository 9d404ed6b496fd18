"""A constant error in the declinations of some observations."""

import numpy as np
from pydantic import Field

from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Name, Parameter, Partials, Selective


class ZeroPoint(Block, Selective):
    """A constant error ΔD, which enters Δδ with a minus sign (Batrakov et al. 1999, eq. 1)."""

    name: Name = Field("delta_d", description="The name of the parameter.")

    @property
    def label(self) -> str:
        return f"zero point {self.name}"

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter(self.name, "mas")]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        rows = np.flatnonzero(observations.selected(self.where))
        return Partials(rows, np.tile([[0.0], [-1.0]], (len(rows), 1, 1)))
