"""The factors k by which real photocentres differ from a scattering law's."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.models.observations import Observations
from solver.models.photocentre import photocentre_offset
from solver.models.sight import Sight
from solver.parameters.block import Parameter
from solver.spec import Phase


@dataclass(frozen=True)
class PhaseFactors:
    """k_1 for body 1 and so on, and k_n for all the rest (Batrakov et al. 1999, eq. 9)."""

    phase: Phase

    @property
    def _own(self) -> dict[str, float | None]:
        return dict.fromkeys(self.phase.fit) | self.phase.fixed

    @property
    def parameters(self) -> list[Parameter]:
        others = None if self.phase.others == "shared" else self.phase.others
        return [Parameter(f"k_{body}", "", k) for body, k in (self._own | {"n": others}).items()]

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        own = [observations.of_bodies([body]) for body in self._own]
        applies = np.column_stack([*own, ~observations.of_bodies(list(self._own))])
        offset = photocentre_offset(self.phase.law, observations, sight)
        return offset[:, :, None] * applies[:, None, :]
