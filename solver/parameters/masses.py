"""The masses of perturbing asteroids."""

import numpy as np
from pydantic import Field

from archive.base.selection import Body, ByBody
from archive.base.settings import Many
from archive.base.units import AU_KM, DAY_S
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Parameter, Partials, through_force

KM3_S2_PER_AU3_D2 = AU_KM**3 / DAY_S**2


class Masses(Block):
    """GM of each of these asteroids, as gm_1 and so on.

    The orbits are integrated with the nominal masses, and corrected to first order in the change.
    """

    fit: Many[Body] = Field((), description="The asteroids whose masses are fitted.")
    nominal_km3_s2: ByBody[float] = Field(
        default_factory=dict,
        description="The values from which the fit started. A solve writes them here; give your "
        "own in `dynamics.masses`.",
    )

    @property
    def parameters(self) -> list[Parameter]:
        return [
            Parameter(f"gm_{body}", "km3/s2", nominal=self.nominal_km3_s2.get(body, 0.0))
            for body in self.fit
        ]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        names = [parameter.name for parameter in self.parameters]
        by_gm = through_force(sight, names, np.arange(len(observations)))
        return by_gm._replace(values=by_gm.values / KM3_S2_PER_AU3_D2)
