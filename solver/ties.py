"""A frame tie, whether ours or a published one: moving it in time, and comparing it."""

from dataclasses import dataclass, replace

import numpy as np

from archive.published import Published, Quantity
from archive.units import YEAR_D
from solver.arrays import Floats
from solver.parameters.rotation import EPSILON, OMEGA


@dataclass(frozen=True)
class Tie:
    """Parameters at an epoch, with their covariance. An unknown error is NaN on its diagonal."""

    label: str
    epoch_jd: float | None
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    covariance: Floats

    @classmethod
    def of(
        cls, label: str, epoch_jd: float | None, parameters: dict[str, Quantity], covariance: Floats
    ) -> "Tie":
        units = tuple(each.unit for each in parameters.values())
        values = np.array([each.value for each in parameters.values()])
        return cls(label, epoch_jd, tuple(parameters), units, values, covariance)

    @classmethod
    def from_published(cls, result: Published) -> "Tie":
        """Papers give errors without correlations, so they are taken as independent."""
        sigmas = np.array([each.sigma for each in result.values.values()], dtype=float)
        return cls.of(result.label, result.epoch_jd, result.values, np.diag(sigmas**2))

    @property
    def parameters(self) -> dict[str, Quantity]:
        sigmas = [
            None if np.isnan(each) else each
            for each in np.sqrt(self.covariance.diagonal()).tolist()
        ]
        return dict(
            zip(self.names, map(Quantity, self.values.tolist(), sigmas, self.units), strict=True)
        )

    @property
    def has_spin(self) -> bool:
        return self.epoch_jd is not None and {p.name for p in EPSILON + OMEGA} <= set(self.names)

    def at(self, epoch_jd: float) -> "Tie":
        """Moved to another epoch with its whole covariance. Without a spin, it stays at its own."""
        if self.epoch_jd is None or not self.has_spin:
            return self
        move = np.eye(len(self.names))
        for angle, rate in zip(EPSILON, OMEGA, strict=True):
            move[self.names.index(angle.name), self.names.index(rate.name)] = (
                epoch_jd - self.epoch_jd
            ) / YEAR_D
        unknown = np.isnan(self.covariance.diagonal())
        covariance = move @ np.nan_to_num(self.covariance) @ move.T
        spoilt = np.flatnonzero((move != 0) @ unknown)
        covariance[spoilt, spoilt] = np.nan
        return replace(self, epoch_jd=epoch_jd, values=move @ self.values, covariance=covariance)


def tension(ours: Quantity, theirs: Quantity) -> float | None:
    """The difference in units of the two errors combined, as if they were independent."""
    sigma = float(np.hypot(ours.sigma or 0.0, theirs.sigma or 0.0))
    return (ours.value - theirs.value) / sigma if sigma else None
