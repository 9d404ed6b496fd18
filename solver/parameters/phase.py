"""The factors k by which real photocentres differ from a scattering law's."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from archive.base.selection import Body, ByBody
from archive.base.settings import Many, Settings
from solver.observing.ellipsoid import Shape
from solver.observing.observations import Observations
from solver.observing.photocentre import photocentre_offset
from solver.observing.sight import Sight
from solver.parameters.block import Block, BodyBlock, Parameter, Partials

STARTING_WIDTH = 0.3  # of the bodies' factors, where it is estimated


class EachBody(Settings):
    prior: PositiveFloat | Literal["fit"] | None = Field(
        None,
        description='The prior error of each body\'s dk around 0, or "fit" to estimate it from '
        "the bodies' scatter. Without it, each dk is free.",
    )


class Phase(Block):
    """The photocentre's offset towards the Sun: a factor k times the law's value.

    The factors are k_1 for body 1 and so on, and k_n for the rest (Batrakov et al. 1999, eq. 9).
    """

    moves_photocentre: ClassVar[bool] = True

    law: Literal["lambert", "lommel-seeliger", "buratti-veverka"] = "lommel-seeliger"
    fit: Many[Body] = ()  # each of these has a factor of its own
    fixed: ByBody[float] = Field(default_factory=dict)
    others: float | Literal["shared"] = 0.0  # one fixed or fitted factor for the rest
    shapes: ByBody[Shape] = Field(default_factory=dict)  # their factor is 1 unless given
    each: EachBody | None = Field(
        None, description="With this section, each of the other bodies adds a dk of its own to k_n."
    )

    @model_validator(mode="after")
    def _one_factor_a_body(self) -> Self:
        if both := set(self.fit) & self.fixed.keys():
            raise ValueError(f"the factor of {min(both)} is both fitted and fixed")
        bare = self.shapes.keys() - {*self.fit, *self.fixed}
        if bare and self.law == "buratti-veverka":
            raise ValueError(f"{min(bare)} has a shape, so this law needs its C: fit it or fix it")
        return self

    def needs_diameter(self, body: str) -> bool:
        others = None if self.each else self.others
        return body not in self.shapes and self._own.get(body, others) != 0

    def in_model(self, epoch_jd: float) -> list[Block]:
        return [self, BodyPhase(phase=self, prior=self.each.prior)] if self.each else [self]

    @property
    def _own(self) -> dict[str, float | None]:
        return dict.fromkeys(self.shapes, 1.0) | dict.fromkeys(self.fit) | self.fixed

    @property
    def parameters(self) -> list[Parameter]:
        others = None if self.others == "shared" else self.others
        return [Parameter(f"k_{body}", "", k) for body, k in (self._own | {"n": others}).items()]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        place = {body: i for i, body in enumerate(self._own)}
        factor = np.array([place.get(body, len(place)) for body in observations.bodies])
        offset = photocentre_offset(self.law, observations, sight, self.shapes)
        rows = np.arange(len(observations))
        return Partials(rows, offset[:, :, None], first=factor[observations.body])


class BodyPhase(BodyBlock, EachBody):
    """dk: how far a body's factor is from k_n. Shape and albedo make it differ between bodies."""

    moves_photocentre: ClassVar[bool] = True

    phase: Phase

    @property
    def parameters(self) -> list[Parameter]:
        if self.prior == "fit":
            return [Parameter("dk", "", prior_sigma=STARTING_WIDTH, fit_width=True)]
        return [Parameter("dk", "", prior_sigma=self.prior)]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        rows = np.flatnonzero(~observations.of_bodies(list(self.phase._own)))
        return Partials(
            rows, photocentre_offset(self.phase.law, observations, sight)[rows, :, None]
        )
