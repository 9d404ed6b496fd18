"""The rotation between two ephemerides, from their orbits of the Earth and Moon."""

import numpy as np

from archive.base.errors import FrametieError
from archive.base.units import J2000_JD, MAS_PER_RAD, YEAR_D
from solver.arrays import Floats, unit
from solver.dynamics.ephemeris import EARTH, MOON, SUN, Ephemeris
from solver.dynamics.system import SolarSystem
from solver.parameters.rotation import EPSILON, OMEGA, Frame, shift_by_rotation
from solver.results.ties import AXES_FORM, Tie

NIKOLAEV_YEARS = (1961, 1995)
SAMPLE_DAYS = 5.0


def direct_tie(
    first: Ephemeris,
    second: Ephemeris,
    years: tuple[int, int] = NIKOLAEV_YEARS,
    epoch_jd: float = Frame().epoch_jd,
) -> Tie:
    """The second's frame minus the first's, as if the second were the catalogue of a solve.

    The orbits differ by more than a rotation, and smoothly, so sampling them more finely adds
    nothing. The errors are those of a single sample with the scatter that is left.
    """
    if years[0] > years[1]:
        raise FrametieError(f"The first year, {years[0]}, is after the last.")
    times = np.arange((years[0] - 2000) * YEAR_D, (years[1] - 1999) * YEAR_D, SAMPLE_DAYS)
    before, after = (unit(_earth_moon(each, times)) for each in (first, second))

    by_angle = shift_by_rotation(before[:, None], np.eye(3)[None])
    since = (times - (epoch_jd - J2000_JD)) / YEAR_D
    design = np.concatenate([by_angle, by_angle * since[:, None, None]], axis=2).reshape(-1, 6)
    difference = MAS_PER_RAD * (after - before).ravel()
    values = np.linalg.lstsq(design, difference)[0]
    left = difference - design @ values
    covariance = (left @ left / 2) * np.linalg.inv(design.T @ design)

    label = f"{second.kernel.name.upper()} − {first.kernel.name.upper()}, direct"
    return Tie(
        label, epoch_jd, AXES_FORM, tuple(p.unit for p in EPSILON + OMEGA), values, covariance
    )


def _earth_moon(ephemeris: Ephemeris, times: Floats) -> Floats:
    """The heliocentric position of their barycentre."""
    system = SolarSystem(ephemeris, times[0], times[-1])
    earth, moon, sun = (system.states_of(body, times)[:, :3] for body in (EARTH, MOON, SUN))
    return np.average([earth, moon], axis=0, weights=ephemeris.gm[[EARTH, MOON]]) - sun
