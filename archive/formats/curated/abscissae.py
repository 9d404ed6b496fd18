"""An abscissa on a reference great circle, as a point and a direction on the sky.

The circle's axes are those of Morando & Bec-Borsenberger 1990, §3: the abscissa λ runs from its
ascending node, and the ordinate β towards its pole.
"""

import math
from dataclasses import dataclass

import erfa
import numpy as np

from archive.base.units import OBLIQUITY_RAD


@dataclass(frozen=True)
class GreatCircle:
    pole_longitude_deg: float
    pole_latitude_deg: float
    ecliptic: bool  # the pole and the node are on the ecliptic's axes, and not the equator's

    @property
    def _from_icrs(self) -> np.ndarray:
        plane = erfa.rx(OBLIQUITY_RAD if self.ecliptic else 0.0, np.eye(3))
        node = erfa.rz(math.radians(90 + self.pole_longitude_deg), plane)
        return erfa.rx(math.radians(90 - self.pole_latitude_deg), node)

    def coordinates_deg(self, ra_deg: float, dec_deg: float) -> tuple[float, float]:
        """The abscissa and the ordinate of a place."""
        place = erfa.s2c(math.radians(ra_deg), math.radians(dec_deg))
        abscissa, ordinate = erfa.c2s(self._from_icrs @ place)
        return math.degrees(abscissa) % 360, math.degrees(ordinate)

    def scan_deg(self, abscissa_deg: float, ordinate_deg: float) -> tuple[float, float, float]:
        """A point's RA and Dec, and the position angle in which the abscissa grows there.

        That direction is square to the whole meridian of this abscissa. So a body with the same
        abscissa has no offset along it, whatever its ordinate.
        """
        abscissa, ordinate = math.radians(abscissa_deg), math.radians(ordinate_deg)
        point, ahead = erfa.s2c([abscissa, abscissa + math.pi / 2], [ordinate, 0]) @ self._from_icrs
        ra, dec = erfa.c2s(point)
        return math.degrees(ra) % 360, math.degrees(dec), math.degrees(erfa.pap(point, ahead)) % 360
