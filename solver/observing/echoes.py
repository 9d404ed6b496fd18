"""Radar observations as arrays, and where their antennas are in space."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import erfa
import numpy as np

from archive.base.timescales import J2000_MJD, delta_t
from archive.base.units import AU_KM, DAY_S, EARTH_TURN_RAD_D, J2000_JD
from solver.arrays import Floats, Integers, Mask, apply, length


@dataclass(frozen=True)
class Echoes:
    """What only radar has. It is kept apart, so that other observations do not carry its blanks."""

    id: Integers  # of the observation, rising
    value: Floats  # a delay in µs, a Doppler shift in Hz, or a range rate in km/day
    sigma: Floats
    frequency_hz: Floats  # NaN where a Doppler observation is a range rate
    transmitter: Floats  # (n, 3): terrestrial, km
    receiver: Floats
    from_surface: Mask

    def of(self, ids: Integers) -> "Echoes":
        rows = np.searchsorted(self.id, ids)
        return Echoes(**{name: values[rows] for name, values in vars(self).items()})


class Antenna(NamedTuple):
    state: Floats  # (n, 6): geocentric, on celestial axes, in au and au/day
    clock_s: Floats  # TDB less the TT that its clock keeps


def antenna_at(place_km: Floats, times: Floats) -> Antenna:
    """Terrestrial places (n, 3) at TDB days from J2000, to a few centimetres.

    Unlike an optical station, an antenna needs the full precession and nutation, and polar motion,
    which moves it by up to 15 m: a tenth of a microsecond of delay.
    """
    x, y, z = place_km.T
    ut1 = times - delta_t(times) / DAY_S
    clock_s = erfa.dtdb(J2000_JD, times, (ut1 + 0.5) % 1, np.arctan2(y, x), np.hypot(x, y), z)
    tt, ut1 = times - clock_s / DAY_S, ut1 - clock_s / DAY_S
    pole_x, pole_y = (np.interp(tt, _polar_motion()[0], each) for each in _polar_motion()[1:])
    position = apply(erfa.c2t06a(J2000_JD, tt, J2000_JD, ut1, pole_x, pole_y).mT, place_km) / AU_KM
    axis = erfa.pnm06a(J2000_JD, tt)[:, 2]
    return Antenna(np.hstack([position, EARTH_TURN_RAD_D * np.cross(axis, position)]), clock_s)


def troposphere_s(antenna: Floats, towards: Floats) -> Floats:
    """The air's delay of one leg, for geocentric places and unit vectors (n, 3).

    It is 7 ns at the zenith, with Chao's mapping function (Standish 1990). The weather changes it
    by a tenth.
    """
    sine = np.clip(np.sum(antenna * towards, axis=1) / length(antenna), 0.0, 1 - 1e-12)
    return 7e-9 / (sine + 0.0014 / (0.045 + sine / np.sqrt(1 - sine**2)))


@cache
def _polar_motion() -> Floats:
    """Days from J2000, and the pole's x and y in radians: the IERS's series C04, from 1962."""
    from astropy_iers_data import IERS_B_FILE

    mjd, x, y = np.loadtxt(IERS_B_FILE, usecols=(4, 5, 6), unpack=True)
    return np.array([mjd - J2000_MJD, x * erfa.DAS2R, y * erfa.DAS2R])
