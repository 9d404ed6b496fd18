"""The patch of sky that each exposure shows."""

from dataclasses import dataclass
from functools import cached_property

import erfa
import numpy as np

from solver.arrays import Floats, Integers, apply


@dataclass(frozen=True)
class Fields:
    """Exposures in order of time. Each shows a rectangle in the tangent plane at its centre.

    Angles are in radians. `width` and `height` are the angles across the rectangle's middle, and
    `rotation` is the position angle of its height, from north through east.
    """

    time: Floats  # (n,), of the middle, in TDB days from J2000
    station: Floats  # (n, 3), geocentric, in au
    ra: Floats
    dec: Floats
    width: Floats
    height: Floats
    rotation: Floats
    faintest: Floats  # the magnitude beyond which a body is not wanted; may be infinite

    @cached_property
    def axes(self) -> Floats:
        """Unit vectors (n, 3, 3) along the width, along the height, and to the centre."""
        centre = erfa.s2c(self.ra, self.dec)
        east, north = east_and_north(self.ra, self.dec)
        cos, sin = np.cos(self.rotation)[:, None], np.sin(self.rotation)[:, None]
        return np.stack([cos * east - sin * north, sin * east + cos * north, centre], axis=1)

    def radius(self, margin: float) -> Floats:
        """From the centre to a corner, once every edge has been moved out by `margin`."""
        halves = [np.minimum(side / 2 + margin, np.pi / 2) for side in (self.width, self.height)]
        return np.arctan(np.hypot(*np.tan(halves)))

    def inside_by(self, which: Integers, directions: Floats) -> Floats:
        """The angle from each direction (m, 3) to the nearest edge of its field; negative outside.

        A straight edge on a plate is a great circle on the sky, and this is the distance from it.
        """
        across, up, ahead = apply(self.axes[which], directions).T
        sines = [
            ahead * np.sin(side / 2) - np.abs(offset) * np.cos(side / 2)
            for offset, side in ((across, self.width[which]), (up, self.height[which]))
        ]
        return np.arcsin(np.clip(np.minimum(*sines), -1, 1))


def east_and_north(ra: Floats, dec: Floats) -> tuple[Floats, Floats]:
    """Unit vectors (n, 3) at places on the sky."""
    sin_ra, cos_ra, sin_dec = np.sin(ra), np.cos(ra), np.sin(dec)
    east = np.column_stack([-sin_ra, cos_ra, np.zeros_like(ra)])
    return east, np.column_stack([-sin_dec * cos_ra, -sin_dec * sin_ra, np.cos(dec)])
