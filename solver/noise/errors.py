"""Each observation's own covariance on the sky."""

import numpy as np

from archive.base.errors import FrametieError
from solver.arrays import Floats
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.photocentre import apparent_radius_mas

UNCROWDED_NIGHT = 4  # more than this many in a night count as this many (Vereš et al. 2017)
UNIFORM_VARIANCE = 1 / 12  # of rounding to a unit


def own_covariance(noise: Noise, observations: Observations, rate: Floats) -> Floats:
    """East and north, (n, 2, 2), in mas². `rate` is the motion on the sky in mas a second.

    An error in the time is an error along the track. With it here, least squares adjusts times and
    places together as Jefferys' (1980) does: over a few seconds, the track is straight.
    """
    o = observations
    if noise.errors == "equal":
        return np.tile(np.eye(2), (len(o), 1, 1))

    separated = o.partner >= 0
    supplied = np.isfinite(o.covariance).all(axis=(1, 2)) & (
        separated | (noise.errors == "supplied")
    )
    by_rule = o.default_error[:, None, None].astype(float) ** 2 * np.eye(2)
    covariance = np.where(supplied[:, None, None], o.covariance, by_rule)
    if (unknown := np.isnan(covariance[:, 0, 0])).any():
        raise FrametieError(
            f"No rule gives an error for observation {o.id[unknown][0]}: add one without a `where`."
        )

    shortfall = UNIFORM_VARIANCE * o.rounding**2 - covariance.diagonal(axis1=1, axis2=2)
    covariance += np.maximum(shortfall, 0)[:, :, None] * np.eye(2)
    if noise.crowded_nights:
        covariance *= np.maximum(o.crowding / UNCROWDED_NIGHT, 1)[:, None, None]

    time_variance = (
        np.nan_to_num(o.time_error, nan=noise.timing_s) ** 2 + UNIFORM_VARIANCE * o.time_rounding**2
    )
    along_track = time_variance[:, None, None] * rate[:, :, None] * rate[:, None, :]
    covariance[separated] += along_track[o.partner[separated]]
    return covariance + along_track


def shape_covariance(noise: Noise, observations: Observations, distance: Floats) -> Floats:
    """What an unknown shape adds to the error of a photocentre: (n, 2, 2), in mas².

    An occultation traces the shape, and gets none. Nor does a body whose diameter is unknown.
    """
    sigma_mas = noise.shape_error * 2 * apparent_radius_mas(observations, distance)
    return (sigma_mas**2 * ~observations.by_technique("occultation"))[:, None, None] * np.eye(2)
