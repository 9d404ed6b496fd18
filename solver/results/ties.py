"""A frame tie, whether ours or a published one: moving it in time, and comparing it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from archive.base.units import YEAR_D, Quantity
from solver.arrays import Floats
from solver.parameters.rotation import (
    CLASSICAL_ANGLES,
    CLASSICAL_RATES,
    EPSILON,
    EPSILON_FROM_CLASSICAL,
    OMEGA,
)

if TYPE_CHECKING:
    from archive.reference.published import Published

Form = Literal["axes", "classical"]

AXES_FORM = tuple(parameter.name for parameter in EPSILON + OMEGA)
CLASSICAL_FORM = tuple(parameter.name for parameter in CLASSICAL_ANGLES + CLASSICAL_RATES)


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
    def from_published(cls, result: "Published") -> "Tie":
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
        return self.epoch_jd is not None and any(
            set(names) <= set(self.names) for names in (AXES_FORM, CLASSICAL_FORM)
        )

    def at(self, epoch_jd: float) -> "Tie":
        """Moved to another epoch with its whole covariance. Without a spin, it stays at its own."""
        if self.epoch_jd is None or not self.has_spin:
            return self
        form = AXES_FORM if AXES_FORM[0] in self.names else CLASSICAL_FORM
        move = np.eye(len(self.names))
        for angle, rate in zip(form[:3], form[3:], strict=True):
            move[self.names.index(angle), self.names.index(rate)] = (
                epoch_jd - self.epoch_jd
            ) / YEAR_D
        return replace(self._mapped(move), epoch_jd=epoch_jd)

    def in_form(self, form: Form) -> "Tie":
        """As ε and ω, or as the classical angles and rates (Batrakov et al. 1999, eq. 3).

        The angles are converted if all three are there, and so are the rates.
        """
        old, new, matrix = CLASSICAL_FORM, AXES_FORM, EPSILON_FROM_CLASSICAL
        if form == "classical":
            old, new, matrix = new, old, np.linalg.inv(matrix)
        names, change = list(self.names), np.eye(len(self.names))
        for triple in (slice(0, 3), slice(3, 6)):
            if set(old[triple]) <= set(names):
                places = [names.index(name) for name in old[triple]]
                change[np.ix_(places, places)] = matrix
                for place, name in zip(places, new[triple], strict=True):
                    names[place] = name
        return replace(self._mapped(change), names=tuple(names))

    def with_fixed(self, fixed: Mapping[str, float]) -> "Tie":
        """With the angles and rates that were held, as values without error."""
        held = [p for p in EPSILON + OMEGA + CLASSICAL_ANGLES + CLASSICAL_RATES if p.name in fixed]
        return replace(
            self,
            names=(*self.names, *(p.name for p in held)),
            units=(*self.units, *(p.unit for p in held)),
            values=np.append(self.values, [fixed[p.name] for p in held]),
            covariance=np.pad(self.covariance, (0, len(held))),
        )

    def part(self, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The values and covariance of some parameters."""
        places = [self.names.index(name) for name in names]
        return self.values[places], self.covariance[np.ix_(places, places)]

    def contour(self, pair: Sequence[str]) -> Floats:
        """Points (n, 2) around the 1σ ellipse of two parameters."""
        centre, covariance = self.part(pair)
        variances, axes = np.linalg.eigh(np.nan_to_num(covariance))
        turn = np.linspace(0, 2 * np.pi, 61)
        return (
            centre
            + np.column_stack([np.cos(turn), np.sin(turn)]) * np.sqrt(variances.clip(0)) @ axes.T
        )

    def plus(self, other: "Tie") -> "Tie":
        """With an independent rotation at the same epoch added to its own."""
        shared = np.array([[name == each for each in other.names] for name in self.names], float)
        covariance = self.covariance + shared @ other.covariance @ shared.T
        return replace(self, values=self.values + shared @ other.values, covariance=covariance)

    def _mapped(self, matrix: Floats) -> "Tie":
        unknown = np.isnan(self.covariance.diagonal())
        covariance = matrix @ np.nan_to_num(self.covariance) @ matrix.T
        spoilt = np.flatnonzero((matrix != 0) @ unknown)
        covariance[spoilt, spoilt] = np.nan
        return replace(self, values=matrix @ self.values, covariance=covariance)


def tension(ours: Quantity, theirs: Quantity) -> float | None:
    """The difference in units of the two errors combined, as if they were independent."""
    sigma = float(np.hypot(ours.sigma or 0.0, theirs.sigma or 0.0))
    return (ours.value - theirs.value) / sigma if sigma else None
