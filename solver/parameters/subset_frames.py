"""A subset of the observations with a frame of its own, on top of the main tie."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Name, Parameter, Partials, Selective
from solver.parameters.rotation import EPSILON, OMEGA, rotation_partials

TERMS = (*EPSILON, *OMEGA, Parameter("delta_d", "mas"))


class SubsetFrame(Block, Selective):
    """The subset's frame minus the main catalogue, as NAME_eps_x ... NAME_omega_z and NAME_delta_d.

    Its ε holds at its own epoch. At a t₀ far from its data, ε and ω would be one unknown, and a
    prior on ε would restrain ω.
    """

    name: Name
    rotation: bool = True
    spin: bool = True
    zero_point: bool = True
    epoch_jd: float | None = None  # filled in with the mean epoch of its observations
    prior_mas: PositiveFloat | None = None  # of ε and ΔD
    prior_mas_yr: PositiveFloat | None = None
    each: Literal["catalogue", "station"] | None = None  # stands for many frames, until completed
    least_observations: PositiveInt = 100
    against: Literal["catalogue", "ephemeris"] = Field(
        "catalogue",
        description="What the frame is measured from: the main catalogue, so that it adds to the "
        "main tie, or the ephemeris, so that it takes the main tie's place.",
    )

    @model_validator(mode="after")
    def _fits_something(self) -> Self:
        if not (self.rotation or self.spin or self.zero_point):
            raise ValueError(f"{self.name} needs a rotation, a spin or a zero point")
        return self

    def about(self, epoch_jd: float) -> Self:
        """With this epoch, unless it has one."""
        return self.model_copy(update={"epoch_jd": self.epoch_jd or epoch_jd})

    def in_model(self, epoch_jd: float) -> list[Block]:
        return [self.about(epoch_jd)]

    @property
    def label(self) -> str:
        return f"frame {self.name}"

    @property
    def parameters(self) -> list[Parameter]:
        priors = {"mas": self.prior_mas, "mas/yr": self.prior_mas_yr}
        return [
            each._replace(name=f"{self.name}_{each.name}", prior_sigma=priors[each.unit])
            for each, fitted in zip(TERMS, self._fitted, strict=True)
            if fitted
        ]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        assert self.epoch_jd is not None  # `Spec.blocks` sees to it
        rows = np.flatnonzero(observations.selected(self.where))
        by_delta_d = np.broadcast_to([[0.0], [-1.0]], (len(rows), 2, 1))
        every = np.dstack([rotation_partials(observations, self.epoch_jd, rows), by_delta_d])
        return Partials(rows, every[:, :, self._fitted])

    @property
    def _fitted(self) -> list[bool]:
        return [self.rotation] * 3 + [self.spin] * 3 + [self.zero_point]
