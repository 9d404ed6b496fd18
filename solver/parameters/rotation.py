"""The tie itself: the catalogue's rotation against the ephemeris, ε(t) = ε + ω (t − t₀)."""

from typing import Literal

import numpy as np
from pydantic import Field

from archive.base.selection import Selection
from archive.base.units import J2000_JD, OBLIQUITY_RAD, YEAR_D
from solver.arrays import Floats, Integers
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Parameter, Partials

EPSILON = tuple(Parameter(f"eps_{axis}", "mas") for axis in "xyz")
OMEGA = tuple(Parameter(f"omega_{axis}", "mas/yr") for axis in "xyz")

# The corrections to the equinox, to the Sun's longitude and to the obliquity, and their rates.
CLASSICAL = ("delta_a", "delta_l", "delta_obliquity")
CLASSICAL_ANGLES = tuple(Parameter(name, "mas") for name in CLASSICAL)
CLASSICAL_RATES = tuple(Parameter(f"{name}_rate", "mas/yr") for name in CLASSICAL)

# Batrakov et al. 1999, eq. 3.
EPSILON_FROM_CLASSICAL = np.array(
    [[0, 0, -1], [0, np.sin(OBLIQUITY_RAD), 0], [1, -np.cos(OBLIQUITY_RAD), 0]]
)


def shift_by_rotation(direction: Floats, along: Floats) -> Floats:
    """How far a unit of ε shifts unit vectors `direction` along the vectors `along`: (..., 3).

    This defines the sign of every tie. Catalogue minus dynamical is Δu = u × ε, for a unit vector
    u (Batrakov et al. 1999, eq. 1), and so Δu · w = ε · (w × u).
    """
    return np.cross(along, direction)


def rotation_partials(
    observations: Observations, epoch_jd: float, rows: Integers | slice = slice(None)
) -> Floats:
    """The shift east and north for a unit of each of ε and ω, (rows, 2, 6)."""
    axes = observations.axes[rows]
    years = (observations.time[rows] - (epoch_jd - J2000_JD)) / YEAR_D
    partials = np.empty((len(axes), 2, 6))
    partials[:, :, :3] = shift_by_rotation(axes[:, 2:], axes[:, :2])
    partials[:, :, 3:] = partials[:, :, :3] * years[:, None, None]
    return partials


class Frame(Block):
    catalogue: str = Field(
        "ICRS",
        description="The name of the observations' frame, after any corrections. Ties between "
        "different frames are never subtracted.",
    )
    epoch_jd: float = Field(
        2448439.5,
        description="The epoch t₀ of ε in TDB, which is also that of the fitted orbits. The "
        "default is 1991-07-02.",
    )
    rotation: bool = Field(True, description="Fit the three angles ε.")
    spin: bool = Field(True, description="Fit their rates ω.")
    form: Literal["axes", "classical"] = Field(
        "axes",
        description="With `classical`, the unknowns are the corrections to the equinox, the Sun's "
        "longitude and the obliquity: `delta_a`, `delta_l` and `delta_obliquity`, and each with "
        "`_rate`.",
    )

    @property
    def parameters(self) -> list[Parameter]:
        angles, rates = (
            (EPSILON, OMEGA) if self.form == "axes" else (CLASSICAL_ANGLES, CLASSICAL_RATES)
        )
        return [
            parameter._replace(fixed=None if fitted else 0.0)
            for fitted, parameters in ((self.rotation, angles), (self.spin, rates))
            for parameter in parameters
        ]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        partials = rotation_partials(observations, self.epoch_jd)
        if self.form == "classical":
            partials = partials @ np.kron(np.eye(2), EPSILON_FROM_CLASSICAL)
        return Partials(np.arange(len(observations)), partials)


class FrameOfTheRest(Frame):
    """The main tie, where some observations have a tie to the ephemeris of their own instead."""

    without: tuple[Selection, ...]

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        apart = np.any([observations.selected(where) for where in self.without], axis=0)
        rows = np.flatnonzero(~apart)
        return Partials(rows, super().partials(observations, sight).values[rows])
