"""The centre of light of a turning triaxial ellipsoid (Morando & Bec-Borsenberger 1990, §4).

Dividing by the semi-axes makes the body a unit sphere, and the part that is both lit and seen a
lune of it. The light has no edge inside the lune, so Gauss's quadrature converges quickly.
"""

from collections.abc import Callable
from typing import Annotated, Self

import erfa
import numpy as np
from pydantic import Field, model_validator

from archive.base.settings import Settings
from archive.base.units import J2000_JD
from solver.arrays import Floats, dot, length, unit

NODES = 24  # each way: good to 2×10⁻⁵ of the longest semi-axis, for axes up to 4:1
ROWS_AT_ONCE = 500  # keeps the nodes within a few megabytes

Positive = Annotated[float, Field(gt=0)]

# A surface's brightness, from the cosines of the angles of incidence and emission.
Brightness = Callable[[Floats, Floats], Floats]


class Shape(Settings):
    """An ellipsoid that turns about its third axis, with the IAU's rotational elements."""

    semi_axes_km: tuple[Positive, Positive, Positive] = Field(
        description="The three semi-axes. The last lies along the pole, and must be the least."
    )
    pole_ra_deg: Annotated[float, Field(ge=0, le=360)] = Field(
        description="The pole's right ascension in the ICRS. Seen from that pole, the body turns "
        "anticlockwise."
    )
    pole_dec_deg: Annotated[float, Field(ge=-90, le=90)] = Field(
        description="The pole's declination."
    )
    period_hours: Positive = Field(description="The sidereal period of rotation.")
    epoch_jd: Annotated[float, Field(gt=2_000_000)] = Field(
        J2000_JD, description="The epoch of the meridian, in TDB at the body."
    )
    meridian_deg: float = Field(
        description="The IAU's angle W at the epoch, from the ascending node of the body's "
        "equator to its first axis."
    )

    @model_validator(mode="after")
    def _turns_about_its_shortest_axis(self) -> Self:
        if self.semi_axes_km[2] > min(self.semi_axes_km):
            raise ValueError("the last of semi_axes_km lies along the pole, and must be the least")
        return self

    def orientation(self, time: Floats) -> Floats:
        """From the ICRS to the body's axes, (n, 3, 3), at TDB days from J2000."""
        turns = (time - (self.epoch_jd - J2000_JD)) * 24 / self.period_hours
        node = erfa.rz(np.radians(90 + self.pole_ra_deg), np.eye(3))
        equator = erfa.rx(np.radians(90 - self.pole_dec_deg), node)
        return erfa.rz(np.radians(self.meridian_deg) + 2 * np.pi * turns, equator)


def centre_of_light(
    semi_axes: Floats, to_observer: Floats, to_sun: Floats, brightness: Brightness
) -> Floats:
    """(n, 3), in the unit of `semi_axes`. The directions are unit vectors on the body's axes."""
    centres = np.empty_like(to_sun)
    for start in range(0, len(centres), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        points, light = lit_surface(semi_axes, to_observer[rows], to_sun[rows], brightness)
        centres[rows] = np.einsum("nk,nki->ni", light, points) / light.sum(axis=1, keepdims=True)
    return centres * semi_axes


def lit_surface(
    semi_axes: Floats,
    to_observer: Floats,
    to_sun: Floats,
    brightness: Brightness,
    count: int = NODES,
) -> tuple[Floats, Floats]:
    """`count`² nodes (n, k, 3) on the unit sphere, and the light (n, k) that each sends to us."""
    points, solid_angle = _lune(unit(to_observer / semi_axes), to_sun / semi_axes, count)
    normals = points / semi_axes  # their length is as the area that a solid angle stands for
    area = length(normals)
    lit, seen = (dot(normals, to[:, None]) / area for to in (to_sun, to_observer))
    return points, brightness(lit, seen) * seen * area * solid_angle


def _lune(front: Floats, sunward: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes (n, k, 3) on the unit sphere where it faces both ways, and their weights (k,).

    The weights leave out the lune's width, which cancels in a centroid.
    """
    cusp = np.cross(front, sunward)
    at_opposition = length(cusp) < 1e-9 * length(sunward)  # where any diameter will do
    any_diameter = np.cross(front, np.eye(3)[np.abs(front).argmin(axis=1)])
    cusp = unit(np.where(at_opposition[:, None], any_diameter, cusp))
    axes = np.stack([front, np.cross(cusp, front), cusp], axis=1)

    nodes, weights = np.polynomial.legendre.leggauss(count)
    phase = erfa.sepp(front, sunward)[:, None]
    longitude = (phase + (np.pi - phase) * nodes) / 2  # from the terminator to the limb
    latitude = np.pi / 2 * nodes
    points = erfa.s2c(longitude[:, :, None], latitude).reshape(len(front), -1, 3) @ axes
    return points, np.outer(weights, weights * np.cos(latitude)).ravel()
