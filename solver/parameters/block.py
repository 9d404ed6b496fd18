"""What every kind of unknown provides, apart from the orbits.

A block is the spec's section for it, so one class holds its settings, names and partials. Any field
of `Spec` that holds a `Block`, or several, is part of the model.
"""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from archive.base.selection import Selection
from archive.base.settings import Settings
from solver.arrays import Floats, Integers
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
    # For a body's own parameter: `prior_sigma` is only where to start, and the width of the
    # distribution from which the bodies' values are drawn is estimated.
    fit_width: bool = False

    @property
    def start(self) -> float:
        return self.nominal if self.fixed is None else self.fixed


class Partials(NamedTuple):
    """What a unit of some of a block's parameters does to the observations that it touches.

    It shifts either the place on the `sky`, east and north in mas, or the body's `state` at the
    time of the observation, in au and au/day. Each observation model knows what that does to its
    own equations: a shift on the sky does nothing to a range.
    """

    rows: Integers  # of the observations, each at most once
    values: Floats  # (rows, 2 or 6, k), for k consecutive parameters of the block
    of: Literal["sky", "state"] = "sky"
    first: Integers | int = 0  # the first of those parameters, for all rows or for each

    def on_sky(self, sight: Sight, parameters: int) -> Floats:
        """Written out for all observations and all the block's `parameters`: (n, 2, parameters)."""
        values = self.values if self.of == "sky" else sight.by_state[self.rows] @ self.values
        columns = np.reshape(self.first, (-1, 1)) + np.arange(values.shape[2])
        dense = np.zeros((len(sight.direction), 2, parameters))
        dense[self.rows[:, None], :, columns] = values.mT
        return dense


class Block(Settings):
    """Parameters that all bodies share. Their effect is in proportion to their values."""

    moves_photocentre: ClassVar[bool] = False  # its effect is stored beside each residual

    @property
    def parameters(self) -> Sequence[Parameter]:
        raise NotImplementedError

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        raise NotImplementedError

    def in_model(self, epoch_jd: float) -> list["Block"]:
        """The blocks that this section stands for in a solve whose t₀ is this. Mostly itself."""
        return [self]

    def on_sky(self, observations: Observations, sight: Sight) -> Floats:
        """The shift east and north in mas for a unit of each parameter: (n, 2, parameters)."""
        return self.partials(observations, sight).on_sky(sight, len(self.parameters))


class BodyBlock(Block):
    """Parameters of which each body has its own, and which are eliminated with its orbit.

    Their values travel in `Orbits.parameters`. A body fits one only if the partials touch some of
    its observations, and otherwise keeps its starting value. Those that act through a force are
    applied by the integrator, so their effect need not be linear.
    """

    def starting_values(self, parameter: Parameter, bodies: Sequence[str]) -> Floats:
        return np.full(len(bodies), parameter.start)


class Selective(Settings):
    """A part of the model that applies to a selection of the dataset."""

    where: Selection = Field(
        Selection(),
        description="The observations to which this applies. By default they are the whole "
        "dataset.",
    )

    @property
    def label(self) -> str:
        """How a run names it, beside the number of observations that it applied to."""
        raise NotImplementedError


def through_force(sight: Sight, names: Sequence[str], rows: Integers) -> Partials:
    """The partials by these of `SolarSystem.varied`, from the variational equations."""
    columns = [6 + sight.system.varied.index(name) for name in names]
    return Partials(rows, sight.transition[:, :, columns][rows], "state")
