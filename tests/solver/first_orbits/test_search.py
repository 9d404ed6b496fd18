"""First orbits from simulated positions, whose true orbits are known."""

from dataclasses import replace

import erfa
import numpy as np
import pytest

from archive.base.elements import states_from_elements
from archive.base.units import MAS_PER_RAD
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits
from solver.first_orbits.arcs import Arc
from solver.first_orbits.search import NoOrbitError, find_orbit, is_near_enough
from solver.observing.sight import look
from solver.observing.stations import geocentric_au
from tests.samples import jpl_system, observations_at

SITE_KM = np.array([[-1996.0, -5037.0, 3357.0]])
NIGHT = np.array([0.0, 0.02, 0.04])


def orbit_of(*elements):
    return Orbits(["x"], np.zeros(1), states_from_elements(np.array([elements], float)))


def flyby():
    """At 40,000 km from the Earth on day 0, which bends its path by some tens of degrees."""
    zero = np.zeros(1)
    earth = jpl_system().states_of(EARTH, zero) - jpl_system().states_of(SUN, zero)
    return Orbits(["x"], zero, earth + np.array([0, 0, 2.7e-4, 0.003, 0.003, 0]))


def seen(orbit, nights, within=NIGHT, seed=0):
    """Positions good to half an arcsecond."""
    times = np.add.outer(np.array(nights, float), within).ravel()
    observer = geocentric_au(SITE_KM.repeat(len(times), axis=0), times)
    blank = observations_at(["x"], np.zeros(len(times), int), times, observer=observer)
    ra, dec = erfa.c2s(look(jpl_system(), orbit, blank).direction)
    east, north = np.random.default_rng(seed).normal(0, 500 / MAS_PER_RAD, (2, len(times)))
    return Arc.of(replace(blank, ra=ra + east / np.cos(dec), dec=dec + north), 0)


def miss(found, truth):
    """As a share of the distance from the Sun."""
    true = jpl_system().move(truth, found.orbit.epochs[0]).states[0, :3]
    return np.linalg.norm(found.orbit.states[0, :3] - true) / np.linalg.norm(true)


MAIN_BELT = orbit_of(2.7, 0.15, 9, 40, 30, 25)
CASES = {
    "one opposition": (MAIN_BELT, [0, 3, 11, 24, 40], NIGHT, 5e-3),
    "one plate a night": (MAIN_BELT, [0, 9, 27, 33, 58], NIGHT[:1], 5e-3),
    "lone nights decades apart": (MAIN_BELT, [-13000, -6000, 0, 5, 20, 460, 7000], NIGHT, 1e-5),
    "a week and a year later": (MAIN_BELT, [0, 2, 7, 470, 472], NIGHT, 1e-4),
    "inside the Earth's orbit": (
        orbit_of(0.7, 0.3, 20, 10, 50, 80),
        [0, 2, 9, 15, 700],
        NIGHT,
        1e-4,
    ),
    "retrograde": (orbit_of(8, 0.7, 150, 10, 250, 2), [0, 4, 20, 35, 300], NIGHT, 1e-4),
    "the Kuiper belt": (orbit_of(44, 0.1, 5, 40, 30, 25), [0, 1, 30, 360, 390, 1100], NIGHT, 5e-3),
    "through a flyby": (flyby(), [-400, -30, -8, -3, -1, 0.5, 2, 6, 25, 900], NIGHT, 1e-6),
}


@pytest.mark.parametrize(("truth", "nights", "within", "tolerance"), CASES.values(), ids=CASES)
def test_an_orbit_is_found(truth, nights, within, tolerance):
    found = find_orbit(jpl_system(), "x", seen(truth, nights, within))
    assert found.share == 1
    assert miss(found, truth) < tolerance


def test_a_night_of_another_body_does_not_mislead_it_even_as_the_anchor():
    arc = seen(MAIN_BELT, [0, 3, 6, 9, 12, 40, 460, 470, 900])
    wrong = np.abs(arc.time - next(arc.anchors())) < 0.1
    arc = Arc.of(replace(arc.observations, dec=arc.observations.dec + 0.002 * wrong), 0)
    found = find_orbit(jpl_system(), "x", arc)
    assert (found.share, miss(found, MAIN_BELT) < 1e-5) == (pytest.approx(8 / 9), True)


def test_a_poor_start_is_mended():
    arc, poor = seen(MAIN_BELT, [0, 3, 20, 460, 900]), orbit_of(2.9, 0.1, 11, 40, 30, 45)
    assert is_near_enough(jpl_system(), MAIN_BELT, arc)
    assert not is_near_enough(jpl_system(), poor, arc)
    assert miss(find_orbit(jpl_system(), "x", arc, poor), MAIN_BELT) < 1e-5


@pytest.mark.parametrize(
    ("within", "reason"),
    [(NIGHT[:2], "needs 3 positions"), (NIGHT / 4, "3 observations over 14 minutes fit as well")],
)
def test_one_night_is_too_short(within, reason):
    with pytest.raises(NoOrbitError, match=f"its arc is too short.*{reason}"):
        find_orbit(jpl_system(), "x", seen(MAIN_BELT, [0], within))


def test_two_bodies_under_one_name_have_no_one_orbit():
    nights = [0, 4, 9, 20, 40, 460, 465, 470, 480, 500]
    one, other = (seen(o, nights).observations for o in (MAIN_BELT, orbit_of(3, 0.1, 20, 99, 0, 0)))
    mixed = {n: np.where(one.time < 100, getattr(one, n), getattr(other, n)) for n in ("ra", "dec")}
    with pytest.raises(NoOrbitError, match=r"no one orbit was found.*fits 50%"):
        find_orbit(jpl_system(), "x", Arc.of(replace(one, **mixed), 0))
