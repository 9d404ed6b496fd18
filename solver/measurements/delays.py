"""A radar delay: the time that a signal takes to the body and back, in microseconds."""

from solver.arrays import Integers
from solver.equations.condition import DELAY, Measured
from solver.measurements.round_trip import echoes_of, round_trip
from solver.noise.errors import UNIFORM_VARIANCE
from solver.noise.settings import Noise
from solver.observing.observations import Observations
from solver.observing.sight import Sight

US_PER_S = 1e6


def measure(observations: Observations, rows: Integers, sight: Sight, noise: Noise) -> Measured:
    """Its error is always the observer's own, with that of a rounded time."""
    echoes, trip = echoes_of(observations, rows), round_trip(observations, rows, sight)
    by_clock = US_PER_S * trip.rate
    of_time = UNIFORM_VARIANCE * (by_clock * observations.time_rounding[rows]) ** 2
    return Measured.independent(
        row=rows,
        axis=DELAY,
        residual=echoes.value - US_PER_S * trip.delay_s,
        variance=echoes.sigma**2 + of_time,
        by_state=US_PER_S * trip.delay_by_state,
        by_clock=by_clock,
    )
