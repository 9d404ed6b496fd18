"""What is known of an orbit beforehand, as six more equations of condition."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from archive.base.selection import Body, ByBody
from archive.base.settings import Many, Settings
from archive.base.units import J2000_JD
from solver.arrays import Floats
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits, SolarSystem

Six = Annotated[tuple[float, ...], Field(min_length=6, max_length=6)]


class KnownOrbit(Settings):
    """A heliocentric state in au and au/day, on the ephemeris's axes, with its covariance."""

    epoch_jd: float  # TDB
    state: Six
    covariance: Annotated[tuple[Six, ...], Field(min_length=6, max_length=6)]

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        try:
            self.whitening()
        except np.linalg.LinAlgError:
            raise ValueError("the covariance must be symmetric and positive definite") from None
        return self

    def whitening(self) -> Floats:
        """The inverse of the covariance's Cholesky factor."""
        covariance = np.array(self.covariance)
        if (covariance.diagonal() <= 0).any():
            raise np.linalg.LinAlgError
        sigma = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(sigma, sigma)
        if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
            raise np.linalg.LinAlgError
        return np.linalg.inv(np.linalg.cholesky(correlation)) / sigma


class OrbitPriors(Settings):
    """Outside solutions to which the orbits are tied, as tightly as their covariances say."""

    run: str | None = None  # take them from this run, and not from the starting orbits
    bodies: Many[Body] = ()  # by default, all that have one
    scale: PositiveFloat = 1.0  # multiplies their errors
    known: ByBody[KnownOrbit] | None = None  # filled in from the run or the starting orbits

    @property
    def epochs(self) -> list[float]:
        """In TDB days from J2000."""
        return [orbit.epoch_jd - J2000_JD for orbit in (self.known or {}).values()]

    def equations(self, system: SolarSystem, orbits: Orbits) -> tuple[Floats, Floats]:
        """Whitened partials (bodies, 6, 6 + varied) and residuals; zeros without a known orbit.

        Each orbit is integrated to the epoch of its prior and compared there, so the covariance is
        never carried over years by a linear map.
        """
        partials = np.zeros((len(orbits.bodies), 6, 6 + len(system.varied)))
        residuals, known = np.zeros((len(orbits.bodies), 6)), self.known or {}
        if not len(which := np.flatnonzero([body in known for body in orbits.bodies])):
            return partials, residuals
        priors = [known[orbits.bodies[i]] for i in which.tolist()]
        epochs = np.array([prior.epoch_jd - J2000_JD for prior in priors])
        states, transition = system.propagate_with_partials(orbits, which, epochs)
        offsets = [prior.state for prior in priors] - (states - system.states_of(SUN, epochs))
        whitening = np.array([prior.whitening() for prior in priors]) / self.scale
        partials[which] = whitening @ transition
        residuals[which] = (whitening @ offsets[:, :, None])[:, :, 0]
        return partials, residuals
