"""What every kind of shared unknown provides."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from solver.arrays import Floats
from solver.models.observations import Observations
from solver.models.sight import Sight


class Parameter(NamedTuple):
    name: str
    unit: str
    fixed: float | None = None  # a value that is applied and not fitted


class Block(Protocol):
    """Parameters that shift the computed place on the sky, in proportion to their values."""

    @property
    def parameters(self) -> Sequence[Parameter]: ...

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        """The shift east and north in mas for a unit of each parameter: (n, 2, parameters)."""
        ...
