"""The bending of light by Jupiter and Saturn, against Skyfield and Einstein's formula."""

from copy import copy

import numpy as np
import pytest
from skyfield.relativity import _compute_deflection

from archive.base.units import AU_KM, LIGHT_AU_D, MAS_PER_RAD
from archive.formats.kernels import MAJOR_BODIES
from solver.arrays import length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.observing.bending import bending
from tests.samples import jpl_system, observations_at

TIME = np.array([6000.0])


def by_planets(naif, miss_km, distance_au, held):
    """The shift in mas of a body whose light passes a planet, and where the two are."""
    without = jpl_system()
    system = copy(without)
    system.planetary_bending = True
    earth, sun = (system.states_of(body, TIME)[:, :3] for body in (EARTH, SUN))
    planet = earth
    for _ in range(4):
        then = TIME - length(planet - earth) / LIGHT_AU_D
        planet = system.states_of(MAJOR_BODIES.index(naif), then)[:, :3]
    aside = unit(np.cross(planet - earth, [0, 0, 1.0])) * miss_km / AU_KM
    to_body = distance_au * unit(planet - earth + aside)
    seen = observations_at(["5"], [0], TIME, bending=held)
    on, off = (bending(each, seen, earth, to_body, sun) for each in (system, without))
    return MAS_PER_RAD * (on - off)[0], to_body[0], earth[0], planet[0]


@pytest.mark.parametrize(("naif", "reciprocal_mass"), [(5, 1047.3486), (6, 3497.898)])
def test_a_body_behind_a_planet_against_skyfield(naif, reciprocal_mass):
    ours, to_body, earth, planet = by_planets(naif, 200_000, 40.0, "full")
    theirs = to_body + _compute_deflection(to_body, earth - planet, reciprocal_mass)
    assert length(ours) > 1
    assert ours == pytest.approx(MAS_PER_RAD * (unit(theirs) - unit(to_body)), abs=0.005)


def test_a_star_at_jupiters_limb_is_16_mas_from_an_asteroid_that_occults_it():
    assert length(by_planets(5, 71_492, 2.0, "differential")[0]) == pytest.approx(16.27, abs=0.02)
    assert length(by_planets(5, 71_492, 2.0, "full")[0]) < 0.001
    assert not by_planets(5, 71_492, 40.0, "none")[0].any()
