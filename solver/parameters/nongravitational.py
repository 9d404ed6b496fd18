"""A1, A2 and A3: accelerations of a body's own, which fall off as sunlight does."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from archive.base.selection import Body, ByBody
from archive.base.settings import Many
from solver.arrays import Floats
from solver.dynamics.forces import PUSHES
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import BodyBlock, Parameter, Partials, through_force

UNIT = "au/d2"

Fitters = Annotated[Literal["all"] | Many[Body], Field(union_mode="left_to_right")]
Push = Annotated[float, Field(ge=-1e-5, le=1e-5)]  # the most active comets reach 1e-6


class Nongravitational(BodyBlock):
    """A1, A2 and A3 are accelerations at 1 au from the Sun, which fall as the inverse square."""

    a1: Fitters = Field((), description='The bodies that fit A1, away from the Sun, or "all".')
    a2: Fitters = Field(
        (), description='The bodies that fit A2, along the motion (the Yarkovsky effect), or "all".'
    )
    a3: Fitters = Field((), description='The bodies that fit A3, out of their plane, or "all".')
    values: ByBody[dict[Literal["a1", "a2", "a3"], Push]] = Field(
        default_factory=dict,
        description="Each body's values in au/d², to start from if fitted and else to hold.",
    )

    @property
    def names(self) -> list[str]:
        """Those that any body fits or has a value of."""
        given = {name for values in self.values.values() for name in values}
        return [name for name in PUSHES if getattr(self, name) or name in given]

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter(name, UNIT) for name in self.names]

    def with_bodies(self, bodies_of: Callable[[Sequence[str]], list[str]]) -> Self:
        """With each name or designation replaced by its body."""
        lists = {name: getattr(self, name) for name in PUSHES if getattr(self, name) != "all"}
        values = dict(zip(bodies_of(list(self.values)), self.values.values(), strict=True))
        return self.replace(values=values, **{n: tuple(bodies_of(b)) for n, b in lists.items()})

    def starting_values(self, parameter: Parameter, bodies: Sequence[str]) -> Floats:
        given = {
            b: v for b, own in self.values.items() for n, v in own.items() if n == parameter.name
        }
        return np.array([given.get(body, parameter.start) for body in bodies])

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        fitters = (getattr(self, name) for name in self.names)
        fits = np.column_stack(
            [observations.of_bodies(observations.bodies if f == "all" else f) for f in fitters]
        )
        rows = np.flatnonzero(fits.any(axis=1))
        partials = through_force(sight, self.names, rows)
        return partials._replace(values=partials.values * fits[rows, None])
