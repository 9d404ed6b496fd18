"""Corrections to the Earth's orbit (Hestroffer, "Inertial frame determination", section 2)."""

import numpy as np

from archive.elements import ECLIPTIC_FROM_ICRF
from archive.settings import Settings
from archive.units import GM_SUN, MAS_PER_RAD
from solver.arrays import Floats, unit
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.ephemeris import EARTH, MOON, SUN
from solver.dynamics.system import SolarSystem
from solver.models.observations import Observations
from solver.models.sight import Sight
from solver.parameters.block import Parameter

# The orbit's shape comes first, so that its orientation is what yields to the frame's rotation.
ELEMENTS = tuple(Parameter(f"earth_{name}", "mas") for name in ("de", "e_dr", "dl_dr", "dp", "dq"))

# The barycentre's mean perihelion at J2000, as in ERFA's plan94 (Simon et al. 1994).
PERIHELION_LONGITUDE = np.radians(102.93734808)
PERIHELION = ECLIPTIC_FROM_ICRF.T @ [np.cos(PERIHELION_LONGITUDE), np.sin(PERIHELION_LONGITUDE), 0]


class Earth(Settings):
    """Brouwer and Clemence's corrections, but for Δa/a: the year's length is known."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ELEMENTS

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        moved = position_partials(barycentre_states(sight.system, observations.time))
        return -sight.by_position @ moved / MAS_PER_RAD  # as if the body had moved the other way


def barycentre_states(system: SolarSystem, times: Floats) -> Floats:
    """Heliocentric states (n, 6) of the Earth–Moon barycentre."""
    earth, moon, sun = (system.states_of(body, times) for body in (EARTH, MOON, SUN))
    gm = system.ephemeris.gm
    return earth + gm[MOON] / (gm[EARTH] + gm[MOON]) * (moon - earth) - sun


def position_partials(states: Floats) -> Floats:
    """The derivatives (n, 3, 5) of the barycentre's position by `ELEMENTS` in radians.

    The planets swing the osculating perihelion of so round an orbit by some tenths of a degree. So
    the corrections are referred to the mean one, and mean the same at every date.
    """
    dl_dr, dp, dq, e_dr, de, _ = np.moveaxis(state_partials(states)[:, :3], 2, 0)
    r, v = states[:, :3], states[:, 3:]
    momentum = np.cross(r, v)
    perihelion = unit(np.cross(v, momentum) / GM_SUN - unit(r))
    cos, sin = (
        (axis @ PERIHELION)[:, None] for axis in (perihelion, np.cross(unit(momentum), perihelion))
    )
    shape = [cos * de + sin * e_dr, cos * e_dr - sin * de]
    return np.stack([*shape, dl_dr, cos * dp + sin * dq, cos * dq - sin * dp], axis=2)
