"""The strength of the Sun's light bending, as an unknown."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from archive.base.units import MAS_PER_RAD
from solver.arrays import apply
from solver.observing.bending import SUN_LIMITER, deflection
from solver.observing.observations import BENDINGS, Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Name, Parameter, Partials, Selective


class LightBending(Block, Selective):
    """A factor on the Sun's bending of these observations' light. General relativity has 1.

    The bending is in proportion to (1 + γ)/2, where γ is the post-Newtonian parameter for the
    curvature of space. Hipparcos's places were corrected for the bending with γ = 1, so for them
    the factor less 1 measures what that correction left behind.
    """

    name: Name = Field("bending", description="The name of the factor.")

    @property
    def label(self) -> str:
        return f"light bending {self.name}"

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter(self.name, "", nominal=1.0)]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        rows = np.flatnonzero(observations.selected(self.where))
        corrected = observations.with_bending("none")
        bent = replace(
            observations, bending=np.where(corrected, BENDINGS.index("full"), observations.bending)
        )
        shift = deflection(bent, 1.0, -sight.to_sun - sight.to_body, sight.to_body, SUN_LIMITER)
        return Partials(rows, MAS_PER_RAD * apply(observations.tangent, shift)[rows, :, None])
