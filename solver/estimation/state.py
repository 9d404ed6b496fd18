"""Where a fit stands between two passes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Mask
from solver.dynamics.system import Orbits
from solver.noise.components import Components


@dataclass(frozen=True)
class Estimate:
    """A batch's current orbits and rejections. This is all that must be held between passes."""

    orbits: Orbits
    determined: Mask  # (bodies,)
    kept_bits: NDArray[np.uint8] | None = None  # one bit an equation; None keeps all
    # Orbits so near to these that their equations still serve, and how far the farthest has moved
    # since, in its formal errors. They are named here, and not left to a cache, so that a batch
    # gives the same numbers whether or not its equations were kept.
    linearised_about: Orbits | None = None
    moved_sigmas: float = 0.0

    @classmethod
    def at_start(cls, orbits: Orbits) -> "Estimate":
        return cls(orbits, np.ones(len(orbits.bodies), bool))

    def kept(self, equations: int) -> Mask:
        if self.kept_bits is None:
            return np.ones(equations, bool)
        return np.unpackbits(self.kept_bits, count=equations).astype(bool)


@dataclass(frozen=True)
class SharedEstimate:
    """The current shared parameters, noise scales and σ₀. Every batch is linearised about them."""

    values: Floats  # of `Model.parameters`
    components: Components
    sigma0: float | None = None  # the error of an equation of weight 1
    readmit: bool = True
