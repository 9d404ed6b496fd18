"""The masses of perturbing asteroids."""

from pydantic import Field

from archive.base.selection import Body, ByBody
from archive.base.settings import Many, Settings
from archive.base.units import AU_KM, DAY_S
from solver.arrays import Floats
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Parameter

KM3_S2_PER_AU3_D2 = AU_KM**3 / DAY_S**2


class Masses(Settings):
    """GM of each of these asteroids, as gm_1 and so on.

    The orbits are integrated with the nominal masses, and corrected to first order in the change.
    """

    fit: Many[Body] = ()
    nominal_km3_s2: ByBody[float] = Field(default_factory=dict)  # filled in from the dynamics

    @property
    def parameters(self) -> list[Parameter]:
        return [
            Parameter(f"gm_{body}", "km3/s2", nominal=self.nominal_km3_s2.get(body, 0.0))
            for body in self.fit
        ]

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        return sight.by_gm / KM3_S2_PER_AU3_D2
