"""What a radar delay and a Doppler shift have in common: the signal's way there and back."""

from typing import NamedTuple

import numpy as np

from archive.base.units import AU_KM, DAY_S, LIGHT_AU_D
from solver.arrays import Floats, Integers, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.observing.echoes import Echoes, antenna_at, troposphere_s
from solver.observing.observations import Observations
from solver.observing.sight import Sight

ITERATIONS = 4  # of each leg's light time. Each gains a factor of c/v, about 10⁴
UPLINK_ITERATIONS = 2  # it starts from the downlink's, which is already good to 10⁻⁴


class RoundTrip(NamedTuple):
    delay_s: Floats  # by the antennas' clocks
    rate: Floats  # its derivative by the time of reception
    rate_per_s: Floats  # and the second derivative
    delay_by_state: Floats  # (n, 6): by the body's state at the time of reception
    rate_by_state: Floats


class _Legs(NamedTuple):
    light_s: Floats  # along both straight paths, in TDB
    rate: Floats
    small_s: Floats  # what the Sun, the air and the clocks add
    delay_by_state: Floats
    rate_by_state: Floats


def echoes_of(observations: Observations, rows: Integers) -> Echoes:
    if observations.echoes is None:
        raise ValueError("radar observations were loaded without their echoes")
    return observations.echoes.of(observations.id[rows])


def round_trip(observations: Observations, rows: Integers, sight: Sight) -> RoundTrip:
    """The delay of an echo from the body, and how it changes (Yeomans et al. 1992).

    The two legs are solved apart: first the downlink, back from the receiver to the bounce, and
    then the uplink, back from there to the transmitter. The Sun's field slows the signal (Shapiro's
    delay, about 2 µs for each 0.1 au of distance), and so does the air. The interval is then turned
    from TDB into the time that the antennas' clocks keep. An echo from the surface comes back
    sooner by the body's diameter. The solar corona, under 0.01 µs away from the Sun, is left out.
    """
    echoes = echoes_of(observations, rows)
    now, later = (_legs(observations.time[rows], rows, echoes, sight, s / DAY_S) for s in (0, 1))
    diameter_km = np.nan_to_num(observations.diameter_km[observations.body[rows]])
    nearer_s = echoes.from_surface * diameter_km / AU_KM / LIGHT_AU_D * DAY_S
    return RoundTrip(
        now.light_s + now.small_s - nearer_s,
        now.rate + (later.small_s - now.small_s),
        later.rate - now.rate,
        now.delay_by_state,
        now.rate_by_state,
    )


def _legs(times: Floats, rows: Integers, echoes: Echoes, sight: Sight, later_d: float) -> _Legs:
    """For reception `later_d` days after the `times` at which the body's states are known."""
    system, c, received = sight.system, LIGHT_AU_D, times + later_d
    earth, sun = system.states_of(EARTH, received), system.states_of(SUN, received)
    receiving = antenna_at(echoes.receiver, received)
    receiver = earth + receiving.state

    down_d: Floats = np.zeros(len(rows))
    for _ in range(ITERATIONS):
        body = _carried(sight, rows, sun, earth, later_d - down_d)
        down_d = length((body - receiver)[:, :3]) / c
    up_d = down_d
    for _ in range(UPLINK_ITERATIONS):
        sent = received - down_d - up_d
        sending = antenna_at(echoes.transmitter, sent)
        sender = system.states_of(EARTH, sent) + sending.state
        up = (body - sender)[:, :3]
        up_d = up_d + (length(up) / c - up_d) / (1 - dot(unit(up), sender[:, 3:]) / c)  # Newton

    down, up = body - receiver, body - sender
    (n_down, v_down), (n_up, v_up) = ((unit(leg[:, :3]), leg[:, 3:]) for leg in (down, up))
    c_down, c_up = c + dot(n_down, body[:, 3:]), c - dot(n_up, sender[:, 3:])
    down_rate = dot(n_down, v_down) / c_down
    up_rate = (1 - down_rate) * dot(n_up, v_up) / c_up

    small_s = sending.clock_s - receiving.clock_s
    for end, antenna, towards in ((receiver, receiving, n_down), (sender, sending, n_up)):
        small_s += _shapiro_s((body - sun)[:, :3], (end - sun)[:, :3], system.ephemeris.gm[SUN])
        small_s += troposphere_s(antenna.state[:, :3], towards)

    along = n_down / c_down[:, None] + n_up / c_up[:, None]
    turning = sum(
        (v - n * dot(n, v)[:, None]) / (c * c * light_d[:, None])
        for n, v, light_d in ((n_down, v_down, down_d), (n_up, v_up, up_d))
    )
    return _Legs(
        (down_d + up_d) * DAY_S,
        down_rate + up_rate,
        small_s,
        DAY_S * np.hstack([along, -down_d[:, None] * along]),
        np.hstack([turning, along - down_d[:, None] * turning]),
    )


def _carried(sight: Sight, rows: Integers, sun: Floats, earth: Floats, days: Floats) -> Floats:
    """The body's states some minutes away, by a cubic in the fields of the Sun and the Earth."""
    states, gm, t = sight.states[rows], sight.system.ephemeris.gm, days[:, None]
    pull, jerk = np.zeros((2, len(rows), 3))
    for source, its_states in ((SUN, sun), (EARTH, earth)):
        r, v = np.hsplit(states - its_states, 2)
        strength = gm[source] / length(r)[:, None] ** 3
        pull -= strength * r
        jerk -= strength * (v - 3 * r * (dot(r, v) / dot(r, r))[:, None])
    gained = t * (pull + t / 2 * jerk)
    return states + np.hstack([t * (states[:, 3:] + t / 2 * (pull + t / 3 * jerk)), gained])


def _shapiro_s(one_end: Floats, other_end: Floats, gm_sun: float) -> Floats:
    """Between two heliocentric places."""
    from_sun, apart = length(one_end) + length(other_end), length(one_end - other_end)
    return 2 * gm_sun / LIGHT_AU_D**3 * DAY_S * np.log((from_sun + apart) / (from_sun - apart))
