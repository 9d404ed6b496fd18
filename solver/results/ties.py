"""A frame tie, whether ours or a published one: moving it in time, and comparing it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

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
# Which errors of a run count: for each parameter the larger of the two, or always one kind.
Errors = Literal["larger", "formal", "jackknife"]

AXES_FORM = tuple(parameter.name for parameter in EPSILON + OMEGA)
CLASSICAL_FORM = tuple(parameter.name for parameter in CLASSICAL_ANGLES + CLASSICAL_RATES)
ANGLES = (*AXES_FORM[:3], *CLASSICAL_FORM[:3])
TIE_PARAMETERS = (*AXES_FORM, *CLASSICAL_FORM)


def is_rate(name: str) -> bool:
    return name in TIE_PARAMETERS and name not in ANGLES


@dataclass(frozen=True)
class Tie:
    """Parameters at an epoch, with their covariance. An unknown error is NaN on its diagonal."""

    label: str
    epoch_jd: float | None
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    covariance: Floats
    jackknife: Floats | None = None  # a run's second covariance, from leaving out each body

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
        sigmas = sigmas_of(self.covariance)
        return dict(
            zip(self.names, map(Quantity, self.values.tolist(), sigmas, self.units), strict=True)
        )

    @property
    def jackknife_sigmas(self) -> dict[str, float | None]:
        """None for a parameter that rests on too few bodies, and for a tie that is no run's."""
        if self.jackknife is None:
            return dict.fromkeys(self.names)
        return dict(zip(self.names, sigmas_of(self.jackknife), strict=True))

    def as_object(self) -> dict[str, dict[str, Any]]:
        """Each parameter's value, errors and unit, as JSON holds them."""
        jackknife = self.jackknife_sigmas
        return {
            name: with_jackknife(each, jackknife[name]) for name, each in self.parameters.items()
        }

    @property
    def has_spin(self) -> bool:
        return self.epoch_jd is not None and any(
            set(names) <= set(self.names) for names in (AXES_FORM, CLASSICAL_FORM)
        )

    def at(self, epoch_jd: float) -> "Tie":
        """Moved to another epoch with its whole covariances. Without a spin it stays at its own."""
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
            jackknife=None if self.jackknife is None else np.pad(self.jackknife, (0, len(held))),
        )

    def takes_jackknife(self, names: Sequence[str], errors: Errors) -> np.ndarray:
        """For each of these parameters, whether its jackknife error is the one that counts."""
        if self.jackknife is None or errors == "formal":
            return np.zeros(len(names), bool)
        places = [self.names.index(name) for name in names]
        least = self.covariance.diagonal()[places] if errors == "larger" else 0
        return self.jackknife.diagonal()[places] > least

    def part(self, names: Sequence[str], errors: Errors = "formal") -> tuple[Floats, Floats]:
        """The values and covariance of some parameters.

        Where some take their formal errors and some their jackknife errors, the correlations are
        those of the kind that most take. One without a jackknife error takes its formal error.
        """
        places = [self.names.index(name) for name in names]
        formal, taken = self.covariance[np.ix_(places, places)], self.takes_jackknife(names, errors)
        if self.jackknife is None or not taken.any():
            return self.values[places], formal
        jackknife = self.jackknife[np.ix_(places, places)]
        wanted = np.where(taken, jackknife.diagonal(), formal.diagonal())
        model = jackknife if taken.mean() > 0.5 and (jackknife.diagonal() > 0).all() else formal
        scale = np.sqrt(wanted / np.where(model.diagonal() > 0, model.diagonal(), 1))
        return self.values[places], model * np.outer(scale, scale)

    def contour(self, pair: Sequence[str], errors: Errors = "formal") -> Floats:
        """Points (n, 2) around the 1σ ellipse of two parameters."""
        centre, covariance = self.part(pair, errors)
        variances, axes = np.linalg.eigh(np.nan_to_num(covariance))
        turn = np.linspace(0, 2 * np.pi, 61)
        return (
            centre
            + np.column_stack([np.cos(turn), np.sin(turn)]) * np.sqrt(variances.clip(0)) @ axes.T
        )

    def plus(self, other: "Tie") -> "Tie":
        """With an independent rotation at the same epoch added to its own."""
        shared = np.array([[name == each for each in other.names] for name in self.names], float)
        added = shared @ other.covariance @ shared.T
        return replace(
            self,
            values=self.values + shared @ other.values,
            covariance=self.covariance + added,
            jackknife=None if self.jackknife is None else self.jackknife + added,
        )

    def _mapped(self, matrix: Floats) -> "Tie":
        return replace(
            self,
            values=matrix @ self.values,
            covariance=_transformed(self.covariance, matrix),
            jackknife=None if self.jackknife is None else _transformed(self.jackknife, matrix),
        )


def _transformed(covariance: Floats, matrix: Floats) -> Floats:
    """An unknown error makes unknown the error of everything that it enters."""
    result = matrix @ np.nan_to_num(covariance) @ matrix.T
    spoilt = np.flatnonzero((matrix != 0) @ np.isnan(covariance.diagonal()))
    result[spoilt, spoilt] = np.nan
    return result


def sigmas_of(covariance: Floats) -> list[float | None]:
    sigmas = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return [None if np.isnan(each) else each for each in sigmas.tolist()]


def with_jackknife(given: Quantity, jackknife_sigma: float | None) -> dict[str, Any]:
    value, sigma, unit = given
    return {"value": value, "sigma": sigma, "jackknife_sigma": jackknife_sigma, "unit": unit}


def tension(ours: Quantity, theirs: Quantity) -> float | None:
    """The difference in units of the two errors combined, as if they were independent."""
    sigma = float(np.hypot(ours.sigma or 0.0, theirs.sigma or 0.0))
    return (ours.value - theirs.value) / sigma if sigma else None
