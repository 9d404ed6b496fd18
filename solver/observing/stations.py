"""Where a station on the Earth is in space."""

import erfa
import numpy as np

from archive.base.timescales import delta_t
from archive.base.units import AU_KM, DAY_S, EARTH_RADIUS_KM, EARTH_TURN_RAD_D, J2000_JD
from solver.arrays import Floats, apply, length


def place_from_parallax(longitude_deg: Floats, rho_cos_phi: Floats, rho_sin_phi: Floats) -> Floats:
    """Terrestrial coordinates (n, 3) in km."""
    longitude = np.radians(longitude_deg)
    x, y = rho_cos_phi * np.cos(longitude), rho_cos_phi * np.sin(longitude)
    return EARTH_RADIUS_KM * np.column_stack([x, y, rho_sin_phi])


def place_from_geodetic(longitude_deg: Floats, latitude_deg: Floats, height_m: Floats) -> Floats:
    """Terrestrial coordinates (n, 3) in km, from WGS 84."""
    return (
        erfa.gd2gc(erfa.WGS84, np.radians(longitude_deg), np.radians(latitude_deg), height_m) / 1e3
    )


def geocentric_au(place_km: Floats, tt_days: Floats) -> Floats:
    """Terrestrial places (n, 3) on celestial axes, at days of TT from J2000.

    Polar motion is left out: it moves a station by under 15 m, or 0.02 mas at 1 au.
    """
    ut1_days = tt_days - delta_t(tt_days) / DAY_S
    to_terrestrial = erfa.c2t00b(J2000_JD, tt_days, J2000_JD, ut1_days, 0.0, 0.0)
    return apply(np.swapaxes(to_terrestrial, 1, 2), place_km) / AU_KM


def turning_velocity(observer_au: Floats) -> Floats:
    """In au/day, of geocentric places (n, 3) that turn with the Earth; 0 for those in space."""
    on_earth = length(observer_au) * AU_KM < 1.01 * EARTH_RADIUS_KM
    x, y, z = observer_au.T
    return (EARTH_TURN_RAD_D * on_earth * np.array([-y, x, 0 * z])).T
