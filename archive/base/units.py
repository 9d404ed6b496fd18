"""Defined constants, and the conversions between the units in use."""

import math
from typing import NamedTuple

AU_KM = 149_597_870.7  # IAU 2012; every au in the archive is this one
EARTH_RADIUS_KM = 6378.137  # equatorial: the unit of the MPC's parallax constants
DAY_S = 86_400.0
EARTH_TURN_RAD_D = 2 * math.pi * 1.002_737_811_9
YEAR_D = 365.25
LIGHT_KM_S = 299_792.458
LIGHT_AU_D = LIGHT_KM_S * DAY_S / AU_KM

J2000_JD = 2_451_545.0
MJD_ZERO_JD = 2_400_000.5

MAS_PER_DEG = 3_600_000.0
MAS_PER_RAD = math.degrees(MAS_PER_DEG)

# The ecliptic of JPL's and the MPC's elements: ICRF turned by the IAU 1976 obliquity.
OBLIQUITY_RAD = math.radians(84_381.448 / 3600)

# The Sun's GM in DE440, au³/d². It turns elements into states and back; forces never use it.
GM_SUN = 2.959_122_082_841_195_6e-4


class Quantity(NamedTuple):
    value: float
    sigma: float | None
    unit: str
