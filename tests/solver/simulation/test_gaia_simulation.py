"""The simulator's Gaia: its scanning law, its errors, and what ignoring a transit's error does."""

from dataclasses import replace

import erfa
import numpy as np
import pytest

from archive.base.units import AU_KM, DAY_S, MAS_PER_RAD
from solver.arrays import apply, dot, length, unit
from solver.dynamics.ephemeris import EARTH, SUN
from solver.estimation.model import Model
from solver.observing.transits import transits
from solver.simulation.gaia import gaia_observations, scan_axes
from solver.simulation.summary import summarise
from solver.simulation.trials import Experiment, predict, run_trials, with_noise
from solver.spec.campaign import GaiaSeries
from solver.spec.definition import load_spec
from tests.samples import jpl_system, packaged_orbits

SPEC = load_spec("simulated/gaia")


def observe(bodies, h_mag=10.0, **settings):
    series = GaiaSeries(
        instrument="gaia", bodies=bodies, since="2014-07-26", until="2020-01-20", **settings
    )
    orbits = jpl_system().move(packaged_orbits(series.bodies), SPEC.frame.epoch_jd - 2451545)
    h_mags, random = np.full(len(bodies), h_mag), np.random.default_rng(1)
    return gaia_observations(jpl_system(), series, orbits, h_mags, random)[1], orbits


@pytest.fixture(scope="module")
def scanned():
    return observe(list(range(101, 171)))[0]


def test_the_scanning_law(scanned):
    o, system = scanned, jpl_system()
    to_sun = (system.states_of(SUN, o.time) - system.states_of(EARTH, o.time))[:, :3]
    pole, direction = scan_axes(to_sun, o.time)[:, 2], o.axes[:, 2]
    assert np.degrees(erfa.sepp(pole, to_sun)) == pytest.approx(45)
    assert np.degrees(np.abs(dot(pole, direction))).max() == pytest.approx(0.35, abs=0.07)
    assert np.degrees(erfa.sepp(direction, to_sun)) == pytest.approx(90, abs=45.5)
    assert length(o.observer) * AU_KM == pytest.approx(1.5e6, rel=0.05)
    assert (dot(unit(o.observer), unit(to_sun)) < -0.97).all()
    assert len(o) / len(o.bodies) == pytest.approx(300, rel=0.2)


def test_ccds_and_fields_follow_each_other(scanned):
    o, first = scanned, transits(scanned)
    assert np.bincount(first).max() == 9
    ccd = (o.time - o.time[first]) * DAY_S / 4.86
    assert ccd == pytest.approx(np.rint(ccd), abs=1e-3)

    minutes = np.diff(o.time[np.unique(first)]) * 1440
    soon = minutes[(minutes > 0) & (minutes < 400)]
    assert np.abs(soon[:, None] - [106.5, 253.5, 360]).min(axis=1).max() < 2


def test_a_body_that_is_too_faint_is_not_seen():
    assert len(observe([101], h_mag=19.0)[0]) == 0
    assert 0 < len(observe([101], h_mag=16.0)[0]) < len(observe([101])[0])


def test_a_transit_shares_its_systematic_error(scanned):
    o = replace(scanned, covariance=0 * scanned.covariance)
    errors = apply(o.tangent, with_noise(o, np.random.default_rng(1)).axes[:, 2]) * MAS_PER_RAD
    assert errors == pytest.approx(errors[transits(o)], abs=0.01)
    sin, cos = np.sin(o.scan_angle), np.cos(o.scan_angle)
    assert np.std(errors[:, 0] * sin + errors[:, 1] * cos) == pytest.approx(0.09, rel=0.05)
    assert np.std(errors[:, 0] * cos - errors[:, 1] * sin) == pytest.approx(2.3, rel=0.05)


def test_the_errors_match_the_scatter_only_with_the_block():
    exact, orbits = observe([101, 102, 103, 104], sigma_mas=0.5, systematic_mas=0.5)
    experiment = Experiment.of(Model(SPEC, jpl_system()), SPEC.campaign.truth, [exact], [orbits])

    def as_if_independent(observations, random):
        o = with_noise(observations, random)
        return replace(o, covariance=o.covariance + o.systematic, systematic=0 * o.systematic)

    def scatter_over_error(add_noise):
        summary = summarise(
            experiment, predict(experiment), run_trials(experiment, 120, 1, add_noise)
        )
        assert summary.sigma0_mas == pytest.approx(1)
        outcomes = [summary.parameters[f"eps_{axis}"] for axis in "xyz"]
        return np.array([each.scatter / each.formal_error for each in outcomes])

    assert scatter_over_error(with_noise) == pytest.approx(1, abs=0.2)
    assert (scatter_over_error(as_if_independent) > 1.6).all()  # √((1 + 7.7) / 2) for 7.7 CCDs


def test_the_preset_recovers_its_rotation(cli):
    run = cli("solve", "simulated/gaia", "--json")
    assert (run["simulated"], run["bodies"], run["warnings"]) == (True, 48, [])
    assert run["sigma0_mas"] == pytest.approx(1, abs=0.02)
    for name, truth in SPEC.campaign.truth.items():
        fitted = run["parameters"][name]
        assert fitted["value"] == pytest.approx(truth, abs=3.5 * fitted["sigma"])
    # A seed must go on giving the same noise: this is what the first release found.
    assert run["parameters"]["eps_x"]["value"] == pytest.approx(0.98485, abs=1e-4)
