"""The factors k by which real photocentres differ from a scattering law's."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from archive.base.selection import Body, ByBody
from archive.base.settings import Many, Settings
from solver.arrays import Floats
from solver.observing.ellipsoid import Shape
from solver.observing.grid import shift_from_centroid
from solver.observing.observations import Observations
from solver.observing.photocentre import BRIGHTNESS, photocentre_offset
from solver.observing.sight import Sight
from solver.parameters.block import Block, BodyBlock, Name, Parameter, Partials, Selective

STARTING_WIDTH = 0.3  # of the bodies' factors, where it is estimated


class EachBody(Settings):
    prior: PositiveFloat | Literal["fit"] | None = Field(
        None,
        description='The prior error of each body\'s dk around 0, or "fit" to estimate it from '
        "the bodies' scatter. Without it, each dk is free.",
    )


class GridResponse(Selective):
    """These abscissae are the phase of the signal behind Hipparcos's grid, and not a centroid."""

    second_harmonic: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The weight of the signal's second harmonic in the measured phase. The first "
        "harmonic has the rest.",
    )

    @property
    def label(self) -> str:
        return f"grid response, with {self.second_harmonic:g} of the second harmonic"


class PhaseSubset(Selective):
    """These observations' factors all differ from the others' by one fitted amount, dk_NAME."""

    name: Name = Field(description="The subset's name, which the parameter has after `dk_`.")

    @property
    def label(self) -> str:
        return f"phase factor dk_{self.name}"


class Phase(Block):
    """The photocentre's offset towards the Sun: a factor k times the law's value.

    The factors are k_1 for body 1 and so on, and k_n for the rest (Batrakov et al. 1999, eq. 9).
    """

    moves_photocentre: ClassVar[bool] = True

    law: Literal["lambert", "lommel-seeliger", "buratti-veverka"] = Field(
        "lommel-seeliger",
        description="How the surface scatters light. The factor of `buratti-veverka` is that "
        "law's C.",
    )
    fit: Many[Body] = Field(
        (),
        description="The bodies that each get a fitted factor of their own: `k_1`, `k_2` and so "
        "on.",
    )
    fixed: ByBody[float] = Field(
        default_factory=dict, description="Bodies with a given factor: `{ 7 = 0.8 }`."
    )
    others: float | Literal["shared"] = Field(
        0.0, description="The factor of all other bodies, or `shared` to fit one for them, `k_n`."
    )
    shapes: ByBody[Shape] = Field(
        default_factory=dict,
        description="The bodies that are ellipsoids and not spheres. Their factor is 1 unless it "
        "is fitted or given.",
    )
    each: EachBody | None = Field(
        None, description="With this section, each of the other bodies adds a dk of its own to k_n."
    )
    subsets: Many[PhaseSubset] = Field(
        (), description="Observations whose factors differ from the others' by a fitted amount."
    )
    grid: Many[GridResponse] = Field(
        (),
        description="Abscissae of spheres that are modelled as Hipparcos's grid saw them. The "
        "first of these that selects an abscissa has it.",
    )

    @model_validator(mode="after")
    def _one_factor_a_body(self) -> Self:
        if both := set(self.fit) & self.fixed.keys():
            raise ValueError(f"the factor of {min(both)} is both fitted and fixed")
        bare = self.shapes.keys() - {*self.fit, *self.fixed}
        if bare and self.law == "buratti-veverka":
            raise ValueError(f"{min(bare)} has a shape, so this law needs its C: fit it or fix it")
        if self.grid and self.law not in BRIGHTNESS:
            raise ValueError(f"the grid's response needs a brightness, which {self.law} lacks")
        return self

    def needs_diameter(self, body: str) -> bool:
        others = None if self.each else self.others
        scaled = bool(self.subsets) or self._own.get(body, others) != 0
        return scaled and body not in self.shapes

    def in_model(self, epoch_jd: float) -> list[Block]:
        subsets = [SubsetPhase(phase=self, **dict(each)) for each in self.subsets]
        each = [BodyPhase(phase=self, prior=self.each.prior)] if self.each else []
        return [self, *subsets, *each]

    def offsets(self, observations: Observations, sight: Sight) -> Floats:
        """Each measured place minus the body's centre, for k = 1: (n, 2), east and north in mas."""
        offset = photocentre_offset(self.law, observations, sight, self.shapes)
        left = observations.of_kind("abscissa") & ~observations.of_bodies(list(self.shapes))
        for response in self.grid:
            if len(rows := np.flatnonzero(left & observations.selected(response.where))):
                offset[rows] += shift_from_centroid(
                    observations, sight, rows, BRIGHTNESS[self.law], response.second_harmonic
                )
                left[rows] = False
        return offset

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
        rows, offset = np.arange(len(observations)), self.offsets(observations, sight)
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
        return Partials(rows, self.phase.offsets(observations, sight)[rows, :, None])


class SubsetPhase(Block, PhaseSubset):
    moves_photocentre: ClassVar[bool] = True

    phase: Phase

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter(f"dk_{self.name}", "")]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        rows = np.flatnonzero(observations.selected(self.where))
        return Partials(rows, self.phase.offsets(observations, sight)[rows, :, None])
