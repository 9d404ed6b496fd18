"""What every kind of shared unknown provides.

A block is the spec's section for it, so one class holds its settings, names and partials.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Protocol

from pydantic import Field

from archive.base.selection import Selection
from archive.base.settings import Settings
from solver.arrays import Floats
from solver.observing.observations import Observations
from solver.observing.sight import Sight

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]

# A parameter is not fitted if the earlier ones leave it less than this share of its information.
# Batrakov's tables leave 0.4 or more, but a spin only 9e-4 if t₀ is 34 years from Hipparcos.
LEAST_DISTINCTION = 1e-6


class Parameter(NamedTuple):
    name: str
    unit: str
    fixed: float | None = None  # a value that is applied and not fitted
    nominal: float = 0.0  # the value that shifts nothing, and from which a fit starts
    prior_sigma: float | None = None  # around the nominal value
    least_distinction: float = LEAST_DISTINCTION


class Block(Protocol):
    """Parameters that shift the computed place on the sky, in proportion to their values."""

    @property
    def parameters(self) -> Sequence[Parameter]: ...

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        """The shift east and north in mas for a unit of each parameter: (n, 2, parameters)."""
        ...


class Selective(Settings):
    """A part of the model that applies to a selection of the dataset."""

    where: Selection = Selection()

    @property
    def label(self) -> str:
        """How a run names it, beside the number of observations that it applied to."""
        raise NotImplementedError
