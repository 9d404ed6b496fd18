"""Known errors of a catalogue, which are taken out of its positions and not fitted."""

from typing import Self

from pydantic import Field, model_validator

from archive.base.settings import Settings
from solver.arrays import Floats
from solver.observing.observations import Observations
from solver.parameters.block import Selective
from solver.parameters.rotation import rotation_partials


class KnownRotation(Settings):
    """A catalogue system minus the ICRS."""

    epoch_jd: float = Field(description="The epoch of the three angles, in TDB.")
    eps_mas: tuple[float, float, float] = Field(description="The three angles ε.")
    omega_mas_yr: tuple[float, float, float] = Field((0.0, 0.0, 0.0), description="Their rates ω.")


class CatalogueCorrection(Selective):
    """Carry some positions to the ICRS: by a frame's rotation, or by a table of biases."""

    frame: str | None = Field(
        None,
        description="The name of a stored frame, such as `FK5`. With `catalogue`, each position "
        "takes the frame of its own star catalogue.",
    )
    rotation: KnownRotation | None = Field(
        None, description="A rotation of your own, in place of a stored frame's."
    )
    biases: str | None = Field(
        None, description="The name of a stored table of star-catalogue biases."
    )
    read_as: str | None = Field(
        None, description="The catalogue whose biases are taken, in place of each position's own."
    )

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if (self.frame is None and self.rotation is None) == (self.biases is None):
            raise ValueError("a correction needs either a frame or rotation, or biases")
        if self.read_as and not self.biases:
            raise ValueError("read_as needs biases")
        return self

    @property
    def label(self) -> str:
        if self.biases:
            return f"star-catalogue biases of {self.biases}" + f", as {self.read_as}" * bool(
                self.read_as
            )
        return f"rotation from {self.frame or 'the given frame'} to the ICRS"

    def rotation_mas(self, observations: Observations) -> Floats | float:
        """East and north, (n, 2). Biases come with the observations."""
        if (known := self.rotation) is None:
            return 0.0
        shift = rotation_partials(observations, known.epoch_jd) @ (
            known.eps_mas + known.omega_mas_yr
        )
        return shift * observations.selected(self.where)[:, None]
