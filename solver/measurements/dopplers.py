"""A Doppler shift in hertz, or the range rate in km/day that stands for it."""

from dataclasses import replace

import numpy as np

from archive.base.units import DAY_S, LIGHT_KM_S
from solver.arrays import Integers
from solver.equations.condition import DOPPLER, RANGE_RATE, Measured
from solver.measurements.round_trip import echoes_of, round_trip
from solver.noise.errors import UNIFORM_VARIANCE
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.sight import Sight


def measure(observations: Observations, rows: Integers, sight: Sight, noise: Noise) -> Measured:
    """If the delay τ grows, fewer cycles arrive each second than were sent: Δf = −f dτ/dt."""
    echoes, trip = echoes_of(observations, rows), round_trip(observations, rows, sight)
    is_rate = np.isnan(echoes.frequency_hz)
    scale = np.where(is_rate, LIGHT_KM_S * DAY_S / 2, -echoes.frequency_hz)
    by_clock = scale * trip.rate_per_s
    of_time = UNIFORM_VARIANCE * (by_clock * observations.time_rounding[rows]) ** 2
    measured = Measured.independent(
        row=rows,
        axis=DOPPLER,
        residual=echoes.value - scale * trip.rate,
        variance=echoes.sigma**2 + of_time,
        by_state=scale[:, None] * trip.rate_by_state,
        by_clock=by_clock,
    )
    return replace(measured, axis=np.where(is_rate, RANGE_RATE, DOPPLER))
