"""A body's predicted place on an exposure, its motion, and how far from there it may be found."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from archive.base.timescales import Floats
from archive.base.units import MAS_PER_RAD
from archive.plates.reduction.projection import direction, east_north

LEAST_ORBIT_ERROR_ARCSEC = 0.5
ACROSS_SHARE = 0.1  # an orbit's error lies almost wholly along one line on the sky
TRAIL_SHARE = 0.25  # of its length: how far from its middle a trail, or a piece of it, is detected


@dataclass(frozen=True)
class Prediction:
    """Vectors and covariances are east and north, in arcseconds."""

    sighting: Any  # a row of `sightings_on`
    vector: Floats  # the unit vector
    rate: Floats  # in each second
    trail: Floats  # from its start to its end
    of_orbit: Floats  # (2, 2)
    of_time: Floats  # (2, 2)

    @classmethod
    def of(cls, sighting: Any, exposure: Any) -> Self:
        rate = np.array([sighting.rate_east_arcsec_h, sighting.rate_north_arcsec_h]) / 3600
        angle = math.radians(sighting.error_pa_deg)
        along = sighting.error_arcsec * np.array([math.sin(angle), math.cos(angle)])
        across = max(ACROSS_SHARE * sighting.error_arcsec, LEAST_ORBIT_ERROR_ARCSEC)
        # A time that is written to the minute is as uncertain as that.
        time_variance = (exposure.rms_time_s or 0) ** 2 + exposure.prec_time_s**2 / 12
        return cls(
            sighting,
            direction(sighting.ra_deg, sighting.dec_deg),
            rate,
            trail=rate * (exposure.duration_s or 0),
            of_orbit=np.outer(along, along) + across**2 * np.eye(2),
            of_time=time_variance * np.outer(rate, rate),
        )

    @property
    def of_trail(self) -> Floats:
        return TRAIL_SHARE**2 * np.outer(self.trail, self.trail)

    @property
    def covariance(self) -> Floats:
        """Of where an image of the body is detected, but for the error of measuring it."""
        return self.of_orbit + self.of_time + self.of_trail

    @property
    def track(self) -> Floats:
        """Two unit vectors, (2, 2): along the motion, and across it."""
        speed = math.hypot(*self.rate)
        east, north = self.rate / speed if speed else (1.0, 0.0)
        return np.array([[east, north], [-north, east]])

    def offsets(self, vectors: Floats) -> Floats:
        """Of these directions from the prediction."""
        return vectors @ east_north(self.vector).T * MAS_PER_RAD / 1000


def chi2(offsets: Floats, covariances: Floats) -> Floats:
    """The squared Mahalanobis distance of each offset (..., n, 2), by covariances (n, 2, 2)."""
    return np.einsum("...ni,nij,...nj->...n", offsets, np.linalg.inv(covariances), offsets)
