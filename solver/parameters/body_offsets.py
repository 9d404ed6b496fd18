"""A constant offset between each body's measured centre and its centre of mass."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from solver.observing.observations import Observations
from solver.observing.photocentre import apparent_radius_mas
from solver.observing.sight import Sight
from solver.parameters.block import BodyBlock, Parameter, Partials, Selective

TERMS = {
    "space": [Parameter(f"offset_{axis}", "radii", prior_sigma=0.05) for axis in "xyz"],
    "sky": [Parameter(f"offset_{axis}", "mas", prior_sigma=3.0) for axis in ("ra", "dec")],
}


class BodyOffsets(BodyBlock, Selective):
    """Each body has an offset of its own, drawn from a distribution that all bodies share.

    A body's turning averages its markings in longitude, but not in latitude. So a bright hemisphere
    moves its photocentre along its pole, by a vector that is fixed in space and that no change of
    the orbit can imitate.
    """

    moves_photocentre: ClassVar[bool] = True

    fixed_in: Literal["space", "sky"] = Field(
        "space",
        description="An offset in space has three components on the ephemeris's axes, in radii of "
        "the body. One on the sky has two, east and north, in mas.",
    )
    prior: PositiveFloat | Literal["fit"] = Field(
        "fit",
        description='The prior error of each component around 0, or "fit" to estimate it from the '
        "bodies' scatter.",
    )

    @property
    def label(self) -> str:
        return "each body's offset"

    @property
    def parameters(self) -> list[Parameter]:
        if self.prior == "fit":
            return [each._replace(fit_width=True) for each in TERMS[self.fixed_in]]
        return [each._replace(prior_sigma=self.prior) for each in TERMS[self.fixed_in]]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        chosen = observations.selected(self.where) & ~observations.by_technique("occultation")
        rows = np.flatnonzero(chosen)
        if self.fixed_in == "sky":
            return Partials(rows, np.tile(np.eye(2), (len(rows), 1, 1)))
        radius_mas = apparent_radius_mas(observations, sight.distance)[rows]
        return Partials(rows, radius_mas[:, None, None] * observations.tangent[rows])
