"""When each instrument sees each body."""

from dataclasses import dataclass

import erfa
import numpy as np

from archive.base.elements import ECLIPTIC_FROM_ICRF
from archive.base.units import YEAR_D
from solver.arrays import Floats, Integers, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.stations import geocentric_au
from solver.spec.campaign import GroundSeries, HipparcosSeries

# Hipparcos's spin axis keeps 43° from the Sun and circles it 6.4 times a year (ESA 1997, vol. 2).
REVOLVING_ANGLE = np.radians(43.0)
REVOLUTIONS_PER_YEAR = 6.4
FIELD_HEIGHT = np.radians(0.9)

LOWEST_ALTITUDE = np.radians(15.0)
ECLIPTIC_POLE = ECLIPTIC_FROM_ICRF[2]


@dataclass(frozen=True)
class Schedule:
    """Observations to be made, in order of body and time."""

    body: Integers
    time: Floats  # TDB days from J2000
    sigma_mas: Floats
    scan_pole: Floats | None = None  # (n, 3), for abscissae


def _from_earth(
    system: SolarSystem, orbits: Orbits, body: int, times: Floats
) -> tuple[Floats, Floats]:
    """The geometric vectors from the Earth to a body and to the Sun."""
    earth, sun = (system.states_of(major, times)[:, :3] for major in (EARTH, SUN))
    return system.propagate(orbits, np.full(len(times), body), times)[:, :3] - earth, sun - earth


def spin_axis(
    to_sun: Floats,
    times: Floats,
    angle: float = REVOLVING_ANGLE,
    per_year: float = REVOLUTIONS_PER_YEAR,
) -> Floats:
    """Of a scanning satellite: Hipparcos, by default."""
    sun = unit(to_sun)
    ahead = unit(np.cross(ECLIPTIC_POLE, sun))
    phase = 2 * np.pi * per_year * times[:, None] / YEAR_D
    around = np.cos(phase) * ahead + np.sin(phase) * np.cross(sun, ahead)
    return np.cos(angle) * sun + np.sin(angle) * around


def visual_magnitude(
    h_mag: float | Floats, to_body: Floats, to_sun: Floats, slope: float = 0.15
) -> Floats:
    """The IAU's H, G law (Bowell et al. 1989)."""
    tangent = np.tan(erfa.sepp(to_sun - to_body, -to_body) / 2)
    phase = (1 - slope) * np.exp(-3.33 * tangent**0.63) + slope * np.exp(-1.87 * tangent**1.22)
    return h_mag + 5 * np.log10(length(to_body) * length(to_body - to_sun)) - 2.5 * np.log10(phase)


def hipparcos_error_mas(magnitude: Floats) -> Floats:
    """Hestroffer's law for the mean of two field crossings."""
    return 1.5 / np.sqrt(2) * np.sqrt(4 + 10 ** (0.52 * magnitude - 4.45))


def hipparcos_schedule(
    system: SolarSystem, series: HipparcosSeries, orbits: Orbits, h_mag: Floats
) -> Schedule:
    times = np.arange(*series.span, series.cadence_days)
    parts = []
    for body in range(len(orbits.bodies)):
        to_body, to_sun = _from_earth(system, orbits, body, times)
        pole, magnitude = spin_axis(to_sun, times), visual_magnitude(h_mag[body], to_body, to_sun)
        in_field = np.abs(dot(pole, unit(to_body))) < np.sin(FIELD_HEIGHT / 2)
        seen = in_field & (magnitude < series.faintest_mag)
        parts.append((np.full(seen.sum(), body), times[seen], magnitude[seen], pole[seen]))
    bodies, times, magnitude, pole = map(np.concatenate, zip(*parts, strict=True))
    if series.sigma_mas is None:
        return Schedule(bodies, times, hipparcos_error_mas(magnitude), pole)
    return Schedule(bodies, times, np.full(len(times), series.sigma_mas), pole)


def ground_schedule(
    system: SolarSystem,
    series: GroundSeries,
    orbits: Orbits,
    place_km: Floats,
    random: np.random.Generator,
) -> Schedule:
    """Random nights of each opposition, at local midnight, when the body is well up."""
    first, last = series.span
    midnight = 0.5 - np.arctan2(place_km[1], place_km[0]) / (2 * np.pi)
    nights = np.arange(np.ceil(first) + midnight, last)
    zenith = unit(geocentric_au(np.tile(place_km, (len(nights), 1)), nights))
    bodies, times = [], []
    for body in range(len(orbits.bodies)):
        to_body, to_sun = _from_earth(system, orbits, body, nights)
        x, y, _ = ECLIPTIC_FROM_ICRF @ (to_body - to_sun).T
        earth_x, earth_y, _ = ECLIPTIC_FROM_ICRF @ -to_sun.T
        near = (
            np.abs(np.angle((x + 1j * y) / (earth_x + 1j * earth_y), deg=True)) < series.within_deg
        )
        opposition = np.cumsum(np.diff(near, prepend=False))
        usable = near & (dot(zenith, unit(to_body)) > np.sin(LOWEST_ALTITUDE))
        for each in np.unique(opposition[usable]):
            chosen = random.permutation(nights[usable & (opposition == each)])[
                : series.per_opposition
            ]
            times += sorted(chosen)
            bodies += [body] * len(chosen)
    return Schedule(np.array(bodies, int), np.array(times), np.full(len(times), series.sigma_mas))
