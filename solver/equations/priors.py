"""What is known of an orbit beforehand, as more equations of condition."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from archive.base.selection import Body, ByBody
from archive.base.settings import Chosen, Settings
from archive.base.units import J2000_JD
from solver.arrays import Floats
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits, SolarSystem

# The correlations of a short arc are singular to within the digits that were printed.
MOST_ROUNDING, LEAST_EIGENVALUE = 1e-6, 1e-15


class KnownOrbit(Settings):
    epoch_jd: float = Field(description="The epoch of the state, in TDB.")
    state: tuple[float, ...] = Field(
        min_length=6,
        max_length=6,
        description="The heliocentric position and velocity in au and au/day, on the ephemeris's "
        "axes.",
    )
    accelerations: dict[Literal["a1", "a2", "a3"], float] = Field(
        default_factory=dict,
        description="The non-gravitational accelerations that were fitted with it, in au/day².",
    )
    covariance: tuple[tuple[float, ...], ...] = Field(
        description="The covariance of the state and then of those of a1, a2 and a3, row by row."
    )

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        size = 6 + len(self.accelerations)
        if [len(row) for row in self.covariance] != [size] * size:
            raise ValueError(f"the covariance must be {size} rows of {size} numbers")
        if (np.diagonal(self.covariance) <= 0).any():
            raise ValueError("the covariance has a variance that is not positive")
        correlation = self._correlation()
        asymmetry, least = np.abs(correlation - correlation.T), np.linalg.eigvalsh(correlation)[0]
        if max(asymmetry.max(), -least) > MOST_ROUNDING:
            raise ValueError("the covariance must be symmetric and positive definite")
        return self

    def whitening(self) -> Floats:
        """A matrix W for which WᵀW is the inverse of the covariance."""
        eigenvalues, axes = np.linalg.eigh(self._correlation())
        eigenvalues = np.maximum(eigenvalues, max(-eigenvalues[0], LEAST_EIGENVALUE))
        return (axes / np.sqrt(eigenvalues)).T / np.sqrt(np.diagonal(self.covariance))

    def _correlation(self) -> Floats:
        sigma = np.sqrt(np.diagonal(self.covariance))
        return np.array(self.covariance) / sigma / sigma[:, None]


class OrbitPriors(Settings):
    """Earlier solutions to which the orbits are tied, as tightly as their covariances say."""

    run: str | int | None = Field(
        None,
        description="The stored run whose orbits are the priors. Without it, they are the newest "
        "stored orbits that came with a covariance.",
    )
    bodies: Chosen[Body] = Field(
        (), description="The bodies that get a prior. By default, all of the dataset that have one."
    )
    scale: PositiveFloat = Field(1.0, description="This factor multiplies the priors' errors.")
    known: ByBody[KnownOrbit] | None = Field(
        None, description="The priors themselves. A solve writes them here, unless you give them."
    )

    @property
    def epochs(self) -> list[float]:
        """In TDB days from J2000."""
        return [orbit.epoch_jd - J2000_JD for orbit in (self.known or {}).values()]

    def equations(self, system: SolarSystem, orbits: Orbits, own: Sequence[str]) -> Floats:
        """Whitened, (bodies, rows, 6 + own + 1): by the state, by the `own` parameters, residual.

        Each orbit is integrated to the epoch of its prior and compared there, so the covariance is
        never carried over years by a linear map. An acceleration that the prior has and the model
        does not fit is compared too. That conditions the prior on the model's value, which gives
        the orbit that the earlier observations would have given under this model.
        """
        known = self.known or {}
        which = np.flatnonzero([body in known for body in orbits.bodies])
        priors = [known[orbits.bodies[i]] for i in which.tolist()]
        rows = max((len(prior.covariance) for prior in priors), default=0)
        equations = np.zeros((len(orbits.bodies), rows, 6 + len(own) + 1))
        if not priors:
            return equations

        epochs = np.array([prior.epoch_jd - J2000_JD for prior in priors])
        states, transitions = system.propagate_with_partials(orbits, which, epochs)
        states = states - system.states_of(SUN, epochs)
        for i, prior, state, transition in zip(which, priors, states, transitions, strict=True):
            block = np.zeros((len(prior.covariance), 6 + len(own) + 1))
            block[:6, :6], block[:6, -1] = transition[:, :6], prior.state - state
            for column, name in enumerate(own, start=6):
                if name in system.varied:
                    block[:6, column] = transition[:, 6 + system.varied.index(name)]
            for row, (name, value) in enumerate(sorted(prior.accelerations.items()), start=6):
                block[row, 6:-1] = [each == name for each in own]
                block[row, -1] = value - (
                    orbits.parameters[name][i] if name in orbits.parameters else 0
                )
            equations[i, : len(block)] = prior.whitening() @ block / self.scale
        return equations
