"""Errors in the Earth's orbit (Hestroffer, "Inertial frame determination", section 2)."""

import numpy as np

from archive.base.elements import ECLIPTIC_FROM_ICRF
from archive.base.units import GM_SUN, MAS_PER_RAD
from solver.arrays import Floats, unit
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.ephemeris import EARTH, MOON, SUN
from solver.dynamics.system import SolarSystem
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Parameter, Partials

# With free orbits, only the planets' pull tells a turn of the Earth's orbit from one of the frame.
# That leaves it 6e-7 of its information in Hipparcos's 3 years, and 4e-3 in Nikolaev's 35. With
# held orbits it keeps 0.7.
LEAST_DISTINCTION_OF_A_TURN = 0.02

SHAPE = tuple(Parameter(f"earth_{name}", "mas") for name in ("de", "e_dr"))
ORIENTATION = tuple(
    Parameter(f"earth_{name}", "mas", least_distinction=LEAST_DISTINCTION_OF_A_TURN)
    for name in ("dl_dr", "dp", "dq")
)
ELEMENTS = SHAPE + ORIENTATION  # in this order, as a turn about the pole also changes e Δr

# The barycentre's mean perihelion at J2000, as in ERFA's plan94 (Simon et al. 1994).
PERIHELION_LONGITUDE = np.radians(102.93734808)
PERIHELION = ECLIPTIC_FROM_ICRF.T @ [np.cos(PERIHELION_LONGITUDE), np.sin(PERIHELION_LONGITUDE), 0]
POLE = ECLIPTIC_FROM_ICRF[2]
TURN_FROM_ORIENTATION = np.column_stack([POLE, PERIHELION, np.cross(POLE, PERIHELION)])


class Earth(Block):
    """Brouwer and Clemence's differential elements, but for Δa/a: the year's length is known."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ELEMENTS

    def partials(self, observations: Observations, sight: Sight) -> Partials:
        moved = position_partials(barycentre_states(sight.system, observations.time))
        of_body = np.hstack([-moved, 0 * moved]) / MAS_PER_RAD  # as if it had moved the other way
        return Partials(np.arange(len(observations)), of_body, "state")


def barycentre_states(system: SolarSystem, times: Floats) -> Floats:
    """Heliocentric states (n, 6) of the Earth–Moon barycentre."""
    earth, moon, sun = (system.states_of(body, times) for body in (EARTH, MOON, SUN))
    gm = system.ephemeris.gm
    return earth + gm[MOON] / (gm[EARTH] + gm[MOON]) * (moon - earth) - sun


def position_partials(states: Floats) -> Floats:
    """The derivatives (n, 3, 5) of the barycentre's position by `ELEMENTS` in radians.

    The planets swing the osculating perihelion of so round an orbit by some tenths of a degree. So
    the elements are referred to the mean one, and mean the same at every date.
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
