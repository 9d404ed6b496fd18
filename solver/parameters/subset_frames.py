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
    """A frame of these observations' own: `NAME_eps_x` … `NAME_omega_z`, and `NAME_delta_d`.

    Its ε holds at its own epoch. At a t₀ far from its data, ε and ω would be one unknown, and a
    prior on ε would restrain ω.
    """

    name: Name = Field(description="The name with which its parameters begin.")
    rotation: bool = Field(True, description="Fit the three angles ε.")
    spin: bool = Field(True, description="Fit their rates ω.")
    zero_point: bool = Field(True, description="Fit a constant error ΔD of the declinations.")
    epoch_jd: float | None = Field(
        None,
        description="The epoch at which its ε, and any prior on that, hold. By default it is the "
        "mean epoch of its observations, or t₀ in a campaign.",
    )
    prior_mas: PositiveFloat | None = Field(
        None, description="The prior error of ε and of ΔD, around 0."
    )
    prior_mas_yr: PositiveFloat | None = Field(None, description="The prior error of ω, around 0.")
    each: Literal["catalogue", "station"] | None = Field(
        None,
        description="Fit one frame for each star catalogue or station, such as `NAME_ucac4` or "
        "`NAME_089`, and `NAME_rest` for the others. It is not for campaigns.",
    )
    least_observations: PositiveInt = Field(
        100,
        description="How many observations a catalogue or a station needs for a frame of its own.",
    )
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
