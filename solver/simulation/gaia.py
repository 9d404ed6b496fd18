"""Gaia's transits of minor planets. The geometry is the nominal one, and the errors are rough."""

from dataclasses import replace
from typing import Any

import erfa
import numpy as np

from archive.base.timescales import J2000, Instants, tdb_days
from archive.base.units import AU_KM, DAY_S
from solver.arrays import Floats, Integers, apply, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.observations import BENDINGS, Observations
from solver.observing.sight import look
from solver.simulation.schedules import ECLIPTIC_POLE, spin_axis, visual_magnitude
from solver.spec.campaign import GaiaSeries

SOLAR_ASPECT = np.radians(45.0)
PRECESSIONS_PER_YEAR = 5.8  # one in 63 days
SPINS_PER_DAY = 4
BASIC_ANGLE = np.radians(106.5)
FIELD_HEIGHT = np.radians(0.7)
CCDS, CCD_INTERVAL_MS = 9, 4860

L2_DISTANCE = 0.01  # in units of the Sun's
LISSAJOUS_KM, LISSAJOUS_DAYS = (340_000, 90_000), 180  # in the ecliptic, and out of it

# Chosen so that a main-belt body has about 300 rows in 5.5 years, as in the FPR.
TRANSITS_KEPT, CCDS_KEPT = 0.61, 0.85

# Fainter than this, a window is read out as one line, and gives no place across the scan.
RESOLVED_MAG, UNRESOLVED_ACROSS_MAS = 13.0, 600.0
RESOLVED_ACROSS_MAS, SYSTEMATIC_ACROSS_MAS = 2.5, 2.3  # as in the FPR's rows of Ceres

BODIES_AT_ONCE = 64  # it bounds the memory of their daily places

# What every row has, under the names of the table `observation`.
LABELS = {"technique": "gaia", "bending": "full", "kind": "position"}


def along_scan_error_mas(magnitude: Floats) -> Floats:
    """Of one CCD: a floor of 0.35 mas, about 1 mas at magnitude 17, and 8 mas at 20."""
    return np.hypot(0.35, 10 ** (0.3 * (magnitude - 17)))


def gaia_observations(
    system: SolarSystem,
    series: GaiaSeries,
    orbits: Orbits,
    h_mag: Floats,
    random: np.random.Generator,
) -> tuple[Instants, Observations]:
    """Each CCD's time in TT, and its observation at the place that the true orbit gives."""
    body, time, magnitude = field_transits(system, series, orbits, h_mag)
    seen = (magnitude < series.faintest_mag) & (random.random(len(time)) < TRANSITS_KEPT)
    transit, ccd = np.nonzero(seen[:, None] & (random.random((len(time), CCDS)) < CCDS_KEPT))
    start_ms = np.rint(time[transit] * DAY_S * 1000).astype(int)
    tt = J2000 + (start_ms + ccd * CCD_INTERVAL_MS).astype("timedelta64[ms]")
    times = tdb_days(tt)

    to_sun = _earth_to_sun(system, times)
    blank = Observations.of(
        orbits.bodies,
        body[transit],
        times,
        observer=geocentric_place(to_sun, times),
        bending=np.full(len(tt), BENDINGS.index("full")),
        transit=start_ms,
    )
    if not len(blank):
        return tt, blank
    direction = look(system, orbits, blank).direction
    ra, dec = erfa.c2s(direction)
    placed = replace(blank, ra=erfa.anp(ra), dec=dec)
    along = unit(apply(placed.tangent, np.cross(scan_axes(to_sun, times)[:, 2], direction)))
    return tt, _with_errors(placed, along, magnitude[transit], series)


def gaia_columns(observations: Observations) -> dict[str, Any]:
    """The numbers of each row, under the names of the table `observation`."""
    o = observations
    columns = {
        "ra_deg": np.degrees(o.ra),
        "dec_deg": np.degrees(o.dec),
        "scan_angle_deg": np.degrees(o.scan_angle),
        "transit_id": o.transit,
    }
    for axis, km in zip("xyz", o.observer.T * AU_KM, strict=True):
        columns[f"observer_{axis}_km"] = km
    for part, covariance in (("rms", o.covariance), ("sys", o.systematic)):
        east, north = np.sqrt(covariance.diagonal(axis1=1, axis2=2)).T
        correlation = covariance[:, 0, 1] / (east * north)
        columns |= {f"{part}_ra_mas": east, f"{part}_dec_mas": north, f"{part}_corr": correlation}
    return columns


def geocentric_place(to_sun: Floats, times: Floats) -> Floats:
    """Gaia's, in au: a loop around L2."""
    phase = 2 * np.pi * times[:, None] / LISSAJOUS_DAYS
    wide, high = np.divide(LISSAJOUS_KM, AU_KM)
    sideways = unit(np.cross(ECLIPTIC_POLE, to_sun))
    loop = wide * np.cos(phase) * sideways + high * np.sin(phase) * ECLIPTIC_POLE
    return loop - L2_DISTANCE * to_sun


def scan_axes(to_sun: Floats, times: Floats) -> Floats:
    """(n, 3, 3): the scan circle's point nearest to the Sun, that 90° ahead, and the spin axis."""
    pole = spin_axis(to_sun, times, SOLAR_ASPECT, PRECESSIONS_PER_YEAR)
    ahead = unit(np.cross(pole, to_sun))
    return np.stack([np.cross(ahead, pole), ahead, pole], axis=1)


def field_transits(
    system: SolarSystem, series: GaiaSeries, orbits: Orbits, h_mag: Floats
) -> tuple[Integers, Floats, Floats]:
    """The body, time and magnitude of each passage through a field, in order of body and time."""
    first, last = series.span
    days = np.linspace(first, last, round(last - first) + 1)
    to_sun = _earth_to_sun(system, days)
    axes, gaia = scan_axes(to_sun, days), geocentric_place(to_sun, days)
    observer = system.states_of(EARTH, days)[:, :3] + gaia

    parts = []
    for start in range(0, len(h_mag), BODIES_AT_ONCE):
        some = orbits.take(range(start, min(start + BODIES_AT_ONCE, len(h_mag))))
        count = len(some.bodies)
        states = system.propagate(some, np.arange(count).repeat(len(days)), np.tile(days, count))
        to_body = states[:, :3].reshape(count, -1, 3) - observer
        body, day, fraction = _passages(axes, to_body)
        magnitude = visual_magnitude(h_mag[start + body], to_body[body, day], (to_sun - gaia)[day])
        parts.append((start + body, days[day] + fraction, magnitude))
    body, time, magnitude = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((time, body))
    return body[order], time[order], magnitude[order]


def _passages(axes: Floats, to_body: Floats) -> tuple[Integers, Integers, Floats]:
    """Each one's body, day and fraction of that day, from daily places (bodies, days, 3).

    Within a day, a body's height above the scan circle and its azimuth along it change evenly, to
    0.05°. Every day begins with the same phase of the spin.
    """
    edge = np.sin(FIELD_HEIGHT / 2)
    height = dot(to_body, axes[:, 2]) / length(to_body)
    before, after = height[:, :-1], height[:, 1:]
    near = (np.minimum(before, after) < edge) & (np.maximum(before, after) > -edge)
    body, day = np.nonzero(near)

    def azimuth(day: Integers) -> Floats:
        x, y, _ = apply(axes[day], to_body[body, day]).T
        return np.arctan2(y, x)

    start = azimuth(day)
    gain = 2 * np.pi * SPINS_PER_DAY - erfa.anpm(azimuth(day + 1) - start)
    lag = erfa.anp(start[:, None] + [-BASIC_ANGLE / 2, BASIC_ANGLE / 2])
    turns = 2 * np.pi * np.arange(SPINS_PER_DAY + 1)
    fraction = (lag[:, :, None] + turns) / gain[:, None, None]
    then = before[near][:, None, None] + (after - before)[near][:, None, None] * fraction
    inside = (fraction < 1) & (np.abs(then) < edge)
    which = np.nonzero(inside)[0]
    return body[which], day[which], fraction[inside]


def _with_errors(
    observations: Observations, along: Floats, magnitude: Floats, series: GaiaSeries
) -> Observations:
    """`along` is the direction of the scan, east and north."""
    on_scan = along[:, :, None] * along[:, None, :]

    def covariance(along_mas: Floats | float, across_mas: Floats | float) -> Floats:
        a, b = (np.square(each).reshape(-1, 1, 1) for each in (along_mas, across_mas))
        return a * on_scan + b * (np.eye(2) - on_scan)

    across = np.where(magnitude < RESOLVED_MAG, RESOLVED_ACROSS_MAS, UNRESOLVED_ACROSS_MAS)
    return replace(
        observations,
        scan_angle=erfa.anp(np.arctan2(*along.T)),
        covariance=covariance(series.sigma_mas or along_scan_error_mas(magnitude), across),
        systematic=covariance(series.systematic_mas, SYSTEMATIC_ACROSS_MAS),
    )


def _earth_to_sun(system: SolarSystem, times: Floats) -> Floats:
    return (system.states_of(SUN, times) - system.states_of(EARTH, times))[:, :3]
