"""How far the centre of light of a partly lit sphere lies from its centre."""

import numpy as np

from archive.units import AU_KM, MAS_PER_RAD
from solver.arrays import Floats, apply, length
from solver.models.observations import Observations
from solver.models.sight import Sight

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


def photocentre_offset(law: str, observations: Observations, sight: Sight) -> Floats:
    """East and north, (n, 2), in mas. It points to the Sun, and is 0 for an unknown diameter."""
    radius_au = np.nan_to_num(observations.diameter_km)[observations.body] / 2 / AU_KM
    size = LAWS[law](np.maximum(sight.phase_angle, SMALLEST_PHASE)) * radius_au / sight.distance
    sunward = apply(observations.tangent, sight.to_sun)
    return MAS_PER_RAD * (size / np.maximum(length(sunward), SMALLEST_PHASE))[:, None] * sunward
