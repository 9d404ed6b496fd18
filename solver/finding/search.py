"""Which of many bodies were in which of many fields, and how they looked."""

from typing import NamedTuple

import erfa
import numpy as np

from archive.base.errors import FrametieError
from archive.base.units import MAS_PER_RAD, YEAR_D
from archive.formats.kernels import MAJOR_BODIES
from solver.arrays import Floats, Integers, dot, length
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.integrator import Stepping
from solver.dynamics.system import Orbits, SolarSystem
from solver.finding.fields import Fields, east_and_north
from solver.finding.interpolation import interpolate, knots_for
from solver.finding.orbit_errors import FLOOR_ARCSEC, longitude_error_arcsec, years_outside
from solver.finding.sieve import ROUGH, Cones, sift
from solver.observing.sight import retard
from solver.observing.stations import turning_velocity

# Twice as fast as a fit's steps. docs/developers/performance.md gives what it costs in accuracy.
STEPPING = Stepping(days=48.0, tolerance_au_d=3e-10)

LIGHT_TIME_RAD = 1e-3  # the most that light time moves a body, at 300 km/s
DEFAULT_G = 0.15
ARCSEC_PER_RAD = MAS_PER_RAD / 1000
PLUTO = "134340"  # it has a minor planet's number, and would be pulled by itself


class Candidates(NamedTuple):
    """Bodies to look for. What is unknown is NaN, and times are TDB days from J2000."""

    orbits: Orbits
    h_mag: Floats
    g_slope: Floats
    uncertainty: Floats  # the MPC's U
    fitted_arc: Floats  # (n, 2): the first and last observation that the orbit rests on
    known_arc: Floats  # (n, 2): of all observations that we know of

    def take(self, which: Integers) -> "Candidates":
        return Candidates(self.orbits.take(which), *(each[which] for each in self[1:]))


class Sightings(NamedTuple):
    body: Integers  # its place among the candidates
    exposure: Integers  # its place among the fields
    values: dict[str, Floats]  # by the columns of the table `sighting`
    too_faint: int  # how many more there were
    lost: list[str]  # the bodies that cannot be integrated


class Search:
    """Fields, made ready for any number of bodies. Threads may share it.

    Each body is integrated once through the whole span, under the Sun, the planets, the Moon and
    the massive asteroids, and its state is kept every month. Interpolation then sets it against
    every exposure. Those few pairs that pass get an astrometric place: the light-time equation is
    solved from the station, so that parallax is included. There is no aberration, and no light
    bending, since the stars around the body share the first and nearly all of the second.
    """

    def __init__(self, system: SolarSystem, fields: Fields, margin: float = 0.0) -> None:
        """`margin` (rad) takes in bodies that are so far outside a field."""
        self._system, self._fields, self._margin = system.with_stepping(STEPPING), fields, margin
        self._knots = knots_for(fields.time, system.first, system.last)
        self._sun = system.states_of(SUN, fields.time)
        motion = np.column_stack([fields.station, turning_velocity(fields.station)])
        self._observer = system.states_of(EARTH, fields.time) + motion
        radius = np.minimum(fields.radius(margin) + LIGHT_TIME_RAD, np.pi / 2)
        apex, axis = self._observer[:, :3].copy(), fields.axes[:, 2].copy()
        self._cones = Cones(apex, axis, np.cos(radius), np.sin(radius))

    def find(self, candidates: Candidates) -> Sightings:
        """It takes a byte for each pair of a body and an exposure, so give a few hundred bodies."""
        orbits, knots = candidates.orbits, self._knots
        count = len(orbits.bodies)
        which = np.repeat(np.arange(count), len(knots.times))
        table = self._propagate(orbits, which, np.tile(knots.times, count)).reshape(count, -1, 6)
        lost = [orbits.bodies[i] for i in np.flatnonzero(np.isnan(table[:, -1, 0])).tolist()]

        verdicts = np.zeros((count, len(knots.first)), np.uint8)
        sift(knots, table.reshape(count, -1), self._cones, verdicts)
        body, exposure = np.divmod(np.flatnonzero(verdicts.view(bool)), len(knots.first))
        states = interpolate(knots, table, body, exposure)
        if len(rough := np.flatnonzero(verdicts[body, exposure] == ROUGH)):
            states[rough] = self._propagate(orbits, body[rough], self._fields.time[exposure[rough]])

        values = self._describe(candidates, body, exposure, states)
        inside = values["edge_arcmin"] >= -np.degrees(self._margin) * 60
        kept = inside & ~(values["mag"] > self._fields.faintest[exposure])
        values = {name: column[kept] for name, column in values.items()}
        return Sightings(body[kept], exposure[kept], values, int(inside.sum() - kept.sum()), lost)

    def _propagate(self, orbits: Orbits, which: Integers, times: Floats) -> Floats:
        """Barycentric states, which are NaN for a body that runs into a massive one."""
        if PLUTO not in orbits.bodies or orbits.bodies.index(PLUTO) not in which:
            try:
                return self._system.propagate(orbits, which, times)
            except FrametieError:
                if which[0] == which[-1]:
                    return np.full((len(which), 6), np.nan)
        elif which[0] == which[-1]:
            return self._system.states_of(MAJOR_BODIES.index(9), times)
        split = np.searchsorted(which, (which[0] + which[-1]) // 2, "right")
        halves = (slice(None, split), slice(split, None))
        return np.vstack([self._propagate(orbits, which[each], times[each]) for each in halves])

    def _describe(
        self, candidates: Candidates, body: Integers, exposure: Integers, states: Floats
    ) -> dict[str, Floats]:
        observer, sun, time = (
            self._observer[exposure],
            self._sun[exposure],
            self._fields.time[exposure],
        )
        gm_sun = self._system.ephemeris.gm[SUN]
        to_body, velocity, _ = retard(states, observer[:, :3], sun[:, :3], gm_sun)
        from_sun = observer[:, :3] + to_body - sun[:, :3]
        distance, solar_distance = length(to_body), length(from_sun)
        ra, dec = erfa.c2s(to_body)
        east, north = east_and_north(ra, dec)
        rate = (velocity - observer[:, 3:]) * (ARCSEC_PER_RAD / 24 / distance)[:, None]

        # An orbit is least certain of where the body is along it: the line of variation.
        orbital = velocity - sun[:, 3:]
        along_east, along_north = dot(orbital, east), dot(orbital, north)
        error = longitude_error_arcsec(
            candidates.uncertainty[body],
            years_outside(time, *candidates.fitted_arc[body].T),
            np.abs(time - candidates.orbits.epochs[body]) / YEAR_D,
        )
        foreshortening = np.hypot(along_east, along_north) / length(orbital)
        error *= foreshortening * solar_distance / distance

        phase = erfa.sepp(from_sun, to_body)
        absolute = candidates.h_mag[body] + phase_darkening(phase, candidates.g_slope[body])
        inside_by = self._fields.inside_by(exposure, to_body / distance[:, None])
        return {
            "ra_deg": np.degrees(ra) % 360,
            "dec_deg": np.degrees(dec),
            "mag": absolute + 5 * np.log10(distance * solar_distance),
            "rate_east_arcsec_h": dot(rate, east),
            "rate_north_arcsec_h": dot(rate, north),
            "distance_au": distance,
            "edge_arcmin": np.degrees(inside_by) * 60,
            "error_arcsec": np.minimum(np.hypot(error, FLOOR_ARCSEC), 180 * 3600),
            "error_pa_deg": np.degrees(np.arctan2(along_east, along_north)) % 180,
            "years_gained": years_outside(time, *candidates.known_arc[body].T),
        }


def phase_darkening(phase: Floats, g_slope: Floats) -> Floats:
    """In magnitudes, at a phase angle in radians: the IAU's H, G system (Bowell et al. 1989)."""
    g, tangent = np.where(np.isnan(g_slope), DEFAULT_G, g_slope), np.tan(phase / 2)
    light = (1 - g) * np.exp(-3.33 * tangent**0.63) + g * np.exp(-1.87 * tangent**1.22)
    return -2.5 * np.log10(np.maximum(light, 1e-10))
