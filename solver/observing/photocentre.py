"""How far the centre of light of a partly lit body lies from its centre."""

from collections.abc import Mapping

import erfa
import numpy as np

from archive.base.units import AU_KM, LIGHT_AU_D, MAS_PER_RAD
from solver.arrays import Floats, apply, length, unit
from solver.observing.ellipsoid import Brightness, Shape, centre_of_light
from solver.observing.observations import Observations
from solver.observing.sight import Sight

SMALLEST_PHASE = 1e-9  # radians; the formulas are 0/0 at exact opposition


def lambert(phase: Floats) -> Floats:
    """In apparent radii, for a phase angle in radians (Batrakov et al. 1999, eq. 4)."""
    moment = np.sin(phase) * (1 + np.cos(phase))
    return 3 * np.pi / 16 * moment / (np.sin(phase) + (np.pi - phase) * np.cos(phase))


def lommel_seeliger(phase: Floats) -> Floats:
    """In apparent radii, for a phase angle in radians (Batrakov et al. 1999, eq. 5)."""
    half = phase / 2
    moment = np.tan(half) * (np.sin(phase) + (np.pi - phase) * np.cos(phase))
    brightness = 1 + np.sin(half) * np.tan(half) * np.log(np.tan(half / 2))
    return 2 / (3 * np.pi) * moment / brightness


def buratti_veverka(phase: Floats) -> Floats:
    """In apparent radii for C = 1, so that a factor on it is C (Batrakov et al. 1999, eq. 14)."""
    return np.sin(phase / 2)


LAWS = {"lambert": lambert, "lommel-seeliger": lommel_seeliger, "buratti-veverka": buratti_veverka}
BRIGHTNESS: dict[str, Brightness] = {
    "lambert": lambda lit, seen: lit,
    "lommel-seeliger": lambda lit, seen: lit / (lit + seen),
}


def _radius_km(observations: Observations) -> Floats:
    return np.nan_to_num(observations.diameter_km)[observations.body] / 2


def apparent_radius_mas(observations: Observations, distance: Floats) -> Floats:
    """Of each observed body, at a distance in au. It is 0 where the diameter is unknown."""
    return _radius_km(observations) / (AU_KM * distance) * MAS_PER_RAD


def photocentre_offset(
    law: str, observations: Observations, sight: Sight, shapes: Mapping[str, Shape] | None = None
) -> Floats:
    """East and north, (n, 2), in mas.

    A body that has no shape is a sphere, whose offset is towards the Sun, or 0 if its diameter is
    unknown. An occultation has none: its chords give the centre of figure (Herald et al. 2020).
    """
    size_km = LAWS[law](np.maximum(sight.phase_angle, SMALLEST_PHASE)) * _radius_km(observations)
    sunward = apply(observations.tangent, sight.to_sun)
    offset_km = (size_km / np.maximum(length(sunward), SMALLEST_PHASE))[:, None] * sunward

    left_body = observations.time - sight.distance / LIGHT_AU_D
    for body, shape in (shapes or {}).items():
        rows = observations.of_bodies([body])
        directions = unit(-sight.to_body[rows]), unit(sight.to_sun[rows])
        centre_km = ellipsoid_centre_km(law, shape, left_body[rows], *directions)
        offset_km[rows] = apply(observations.tangent[rows], centre_km)
    offset_km[observations.by_technique("occultation")] = 0.0
    return offset_km * (MAS_PER_RAD / AU_KM / sight.distance)[:, None]


def ellipsoid_centre_km(
    law: str, shape: Shape, time: Floats, to_observer: Floats, to_sun: Floats
) -> Floats:
    """The centre of light (n, 3) at the body's own time. All vectors are on ICRS axes.

    Eq. 14 gives an offset and no brightness. It is carried to an ellipsoid as Lommel–Seeliger's
    offset, times the ratio that the two have for a sphere.
    """
    if law == "buratti-veverka":
        phase = np.maximum(erfa.sepp(to_observer, to_sun), SMALLEST_PHASE)
        ratio = buratti_veverka(phase) / lommel_seeliger(phase)
        centre = ellipsoid_centre_km("lommel-seeliger", shape, time, to_observer, to_sun)
        return ratio[:, None] * centre
    to_axes = shape.orientation(time)
    directions = apply(to_axes, to_observer), apply(to_axes, to_sun)
    centre = centre_of_light(np.array(shape.semi_axes_km), *directions, BRIGHTNESS[law])
    return apply(to_axes.swapaxes(1, 2), centre)
