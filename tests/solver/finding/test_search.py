"""The search, against direct integration and Astropy's geometry. The orbits here are invented."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from astropy.wcs import WCS

from archive.base.elements import states_from_elements
from solver.dynamics.ephemeris import EARTH, SUN
from solver.dynamics.system import Orbits
from solver.finding.fields import Fields
from solver.finding.interpolation import KNOTS, TERMS, knots_for
from solver.finding.search import STEPPING, Candidates, Search
from solver.observing.sight import astrometric_directions
from tests.samples import jpl_system

EPOCH = 5000.0


def fields_at(times, ra, dec, width_deg, height_deg=None, rotation_deg=0.0):
    angles = np.radians(
        np.broadcast_arrays(width_deg, height_deg or width_deg, rotation_deg, times)
    )
    station, faintest = np.zeros((len(times), 3)), np.full(len(times), np.inf)
    return Fields(times, station, ra, dec, *angles[:3], faintest)


def candidates(states, names=None):
    count = len(states)
    orbits = Orbits(names or [f"x{i}" for i in range(count)], np.full(count, EPOCH), states)
    arc = np.full((count, 2), np.nan)
    return Candidates(orbits, np.full(count, 12.0), arc[:, 0], np.zeros(count), arc, arc)


def invented(random, count, a, e):
    sizes = [random.uniform(*limits, count) for limits in (a, e, (0, 25))]
    return states_from_elements(np.column_stack([*sizes, *random.uniform(0, 360, (3, count))]))


def directly(orbits, times, system=None):
    which, every = (
        np.repeat(np.arange(len(orbits.bodies)), len(times)),
        np.tile(times, len(orbits.bodies)),
    )
    places = astrometric_directions(
        system or jpl_system(), orbits, which, every, np.zeros((len(every), 3))
    )
    return places.reshape(len(orbits.bodies), len(times), 3)


def arcsec_from(found, places):
    ours = erfa.s2c(*np.radians([found.values["ra_deg"], found.values["dec_deg"]]))
    return np.degrees(erfa.sepp(ours, places[found.body, found.exposure])) * 3600


@pytest.mark.parametrize("earliest", [-1000.0, 0.0])
def test_the_error_bound_is_twice_what_a_sudden_kick_needs(earliest):
    times = np.append(np.linspace(0.01, 63.9, 40), 704.0)
    knots = knots_for(times, earliest, 10_000.0)
    for kick in np.linspace(knots.times[0] + 0.01, knots.times[KNOTS] - 0.01, 1000):
        path = np.column_stack([np.maximum(knots.times - kick, 0), knots.times > kick])
        around = path[knots.first[:, None] + np.arange(KNOTS)].reshape(-1, TERMS)
        error = np.abs((knots.position * around).sum(axis=1) - np.maximum(times - kick, 0))
        bound = np.abs(around @ knots.highest.T).sum(axis=1) * knots.error_per_coefficient
        assert (error <= bound / 2 + 1e-6).all()


def test_it_finds_what_integrating_every_pair_finds():
    random = np.random.default_rng(1)
    kinds = [((2.1, 3.3), (0, 0.3)), ((0.6, 2.5), (0.2, 0.85)), ((5, 45), (0, 0.2))]
    wanted = candidates(np.vstack([invented(random, 16, *kind) for kind in kinds]))
    times = np.sort(random.uniform(-3000, 6000, 400))
    ra, dec = random.uniform(0, 2 * np.pi, 400), random.uniform(-0.5, 0.5, 400)
    fields = fields_at(times, ra, dec, 50, 30, 20)
    found = Search(jpl_system(), fields).find(wanted)

    places = directly(wanted.orbits, times)
    inside = [fields.inside_by(np.arange(400), each) >= 0 for each in places]
    assert np.array_equal(np.nonzero(inside), [found.body, found.exposure])
    assert len(found.body) > 500
    assert np.median(arcsec_from(found, places)) < 0.005
    assert arcsec_from(found, places).max() < 0.2


def test_a_close_approach_between_two_knots():
    system, at = jpl_system(), np.array([EPOCH])
    passing = system.states_of(EARTH, at) - system.states_of(SUN, at) + [3e-4, 0, 0, 0, 4e-3, 2e-3]
    wanted, times = candidates(passing), EPOCH + np.linspace(-150, 150, 601) ** 3 / 150**2
    places = directly(wanted.orbits, times)
    found = Search(system, fields_at(times, *erfa.c2s(places[0]), 0.01)).find(wanted)
    assert len(found.body) == len(times)
    assert arcsec_from(found, places).max() < 1  # the approach magnifies the longer steps' error
    same_steps = directly(wanted.orbits, times, system.with_stepping(STEPPING))
    assert arcsec_from(found, same_steps).max() < 0.02


def test_a_body_that_hits_the_sun_is_named_and_pluto_is_the_ephemeris_s():
    states = invented(np.random.default_rng(2), 5, (2.5, 3), (0, 0.1))
    states[1] = [1, 0, 0, 0, 0, 0]
    wanted = candidates(states, ["a", "falling", "b", "134340", "c"])
    # Pluto on the day that New Horizons passed it, 2015 July 14: 18h 59m, −20° 46′.
    fields = fields_at(np.array([5673.0]), *np.radians([[284.8], [-20.77]]), 0.5)
    found = Search(jpl_system(), fields).find(wanted)
    assert (found.lost, found.body.tolist()) == (["falling"], [3])
    assert found.values["distance_au"] == pytest.approx([31.9], abs=0.05)


@pytest.mark.parametrize(("ra", "dec", "rotation"), [(359.9, 0, 0), (40, 89, 30), (200, -60, -75)])
def test_a_field_is_the_rectangle_of_astropys_tangent_projection(ra, dec, rotation):
    fields = fields_at(np.zeros(1), *np.radians([[ra], [dec]]), 10, 4, rotation)
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.crpix = ["RA---TAN", "DEC--TAN"], [ra, dec], [0, 0]
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    wcs.wcs.cd = [[cos, sin], [-sin, cos]]  # y points to the position angle
    pixels = np.random.default_rng(3).uniform(-6, 6, (2000, 2))
    directions = erfa.s2c(*np.radians(wcs.wcs_pix2world(pixels, 1).T))
    inside = (np.abs(pixels) < np.degrees(np.tan(np.radians([5, 2])))).all(axis=1)
    assert np.array_equal(fields.inside_by(np.zeros(2000, int), directions) > 0, inside)
    assert np.degrees(fields.inside_by([0], fields.axes[:, 2])) == pytest.approx([2])


def test_a_margin_and_a_limit():
    wanted, times = candidates(invented(np.random.default_rng(4), 1, (2, 3), (0, 0.1))), np.zeros(1)
    ra, dec = erfa.c2s(directly(wanted.orbits, times)[0])
    fields = fields_at(times, ra, dec + np.radians(1.1), 2)
    assert not len(Search(jpl_system(), fields).find(wanted).body)
    found = Search(jpl_system(), fields, np.radians(0.2)).find(wanted)
    assert found.values["edge_arcmin"] == pytest.approx([-6], abs=0.01)
    shallow = replace(fields, faintest=found.values["mag"] - 0.1)
    found = Search(jpl_system(), shallow, np.radians(0.2)).find(wanted)
    assert (len(found.body), found.too_faint) == (0, 1)
