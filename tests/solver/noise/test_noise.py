"""Noise models, on simulated errors that are drawn here, apart from the model's own code."""

from dataclasses import replace

import erfa
import numpy as np
import pytest

from archive.base.selection import Selection
from solver.dynamics.system import SolarSystem
from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.estimation.remarks import remarks
from solver.observing.sight import look
from solver.parameters.masses import KM3_S2_PER_AU3_D2
from solver.simulation.trials import displaced
from solver.spec.definition import Spec
from tests.fitting import campaign, fit
from tests.samples import ephemeris, observations_at, packaged_orbits

NDAC, FAST = Selection(consortia="NDAC"), Selection(consortia="FAST")
BODIES, SERIES, TRANSITS = [str(n) for n in range(5, 21)], 24, 3
IN_TRANSIT, IN_SERIES, SCALES = 0.7, 0.4, (1.0, 2.5)
EPOCH = 2448439.5 - 2451545

FULL_MODEL = {
    "errors": "supplied",
    "consortia": "correlated",
    "series_correlation": "fit",
    "groups": [{"name": "NDAC", "where": NDAC}, {"name": "FAST", "where": FAST}],
}


def placed(system, orbits, blank):
    ra, dec = erfa.c2s(look(system, orbits, blank).direction)
    return replace(blank, ra=ra, dec=dec)


@pytest.fixture(scope="module")
def hipparcos():
    """Exact abscissae in the shape (body, series, transit, consortium), all said to have 10 mas."""
    random, shape = np.random.default_rng(1), (len(BODIES), SERIES, TRANSITS, 2)
    system = SolarSystem(ephemeris("de440"), EPOCH - 1000, 8300.0)
    orbits = system.move(packaged_orbits(BODIES), EPOCH)
    system = SolarSystem(ephemeris("de440"), EPOCH - 1000, EPOCH + 1000)
    body, series, transit, fast = np.indices(shape).reshape(4, -1)
    times = (
        EPOCH
        - 900
        + 75 * series
        + random.uniform(0, 60, shape[:2])[body, series]
        + 0.09 * transit
        + 1e-5 * fast
    )
    known = {
        "scan_angle": random.uniform(0, 6.3, shape[:2])[body, series],
        "subsets": [NDAC, FAST],
        "membership": 1 + fast,
        "covariance": np.tile(100 * np.eye(2), (len(times), 1, 1)),
    }
    return (
        system,
        orbits,
        placed(system, orbits, observations_at(BODIES, body, times, "abscissa", **known)),
        shape,
    )


def trial(hipparcos, seed, noise):
    system, orbits, exact, shape = hipparcos
    random = np.random.default_rng(seed)
    shares = [
        (IN_SERIES, (*shape[:2], 1, 1)),
        (IN_TRANSIT - IN_SERIES, (*shape[:3], 1)),
        (1 - IN_TRANSIT, shape),
    ]
    errors = (
        10
        * np.array(SCALES)
        * sum(np.sqrt(share) * random.standard_normal(size) for share, size in shares)
    )
    along = np.column_stack([np.sin(exact.scan_angle), np.cos(exact.scan_angle)])
    model = Model(Spec(name="x", noise=noise, rejection={"method": "chi2", "sigmas": 4}), system)
    return estimate(
        model, InMemory(model, [displaced(exact, errors.reshape(-1, 1) * along)]), [orbits]
    )


@pytest.fixture(scope="module")
def trials(hipparcos):
    return [trial(hipparcos, seed, FULL_MODEL) for seed in range(100)]


def coverage(solutions):
    return np.mean([np.abs(s.values) < np.sqrt(s.covariance.diagonal()) for s in solutions])


def test_scales_and_correlations_come_back(trials):
    assert all(each.converged for each in trials)
    found = np.mean([[value for _, value, _ in each.noise] for each in trials], axis=0)
    assert found == pytest.approx([*SCALES, IN_TRANSIT, IN_SERIES], rel=0.02)
    assert np.mean([each.sigma0 for each in trials]) == pytest.approx(1, abs=0.01)


def test_the_stated_intervals_hold_the_truth_only_with_the_correlations(hipparcos, trials):
    assert 0.62 < coverage(trials) < 0.74
    naive = {"errors": "supplied", "groups": FULL_MODEL["groups"]}
    assert coverage([trial(hipparcos, seed, naive) for seed in range(30)]) < 0.58


def test_a_prior_is_one_more_measurement():
    observed, settings = campaign(["5", "6"]), {"rejection": {"method": "none"}}
    free, drawn = fit(observed, **settings)[1], fit(observed, priors={"eps_z": 5.0}, **settings)[1]
    variance = free.covariance[2, 2]
    assert drawn.values[2] == pytest.approx(free.values[2] * 25 / (25 + variance), rel=0.02)
    assert drawn.covariance[2, 2] == pytest.approx(1 / (1 / 25 + 1 / variance), rel=0.02)


def fit_ceres(bodies, first, factor):
    """Positions that were computed with Ceres `factor` times as heavy, by integration."""
    de440, ceres = ephemeris("de440"), packaged_orbits(["1"])
    gm, random = de440.asteroid_gm["1"], np.random.default_rng(1)
    true = SolarSystem(de440, -16000.0, 8300.0, ceres, [factor * gm])
    orbits = true.move(packaged_orbits(bodies), EPOCH)
    times = np.tile(np.linspace(first, -2000, 150), len(bodies))
    exact = placed(true, orbits, observations_at(bodies, np.repeat(range(len(bodies)), 150), times))
    masses = {"fit": [1], "nominal_km3_s2": {1: gm * KM3_S2_PER_AU3_D2}}
    model = Model(
        Spec(name="x", masses=masses),
        SolarSystem(de440, -16000.0, 8300.0, ceres, [gm], varied=["1"]),
    )
    solution = estimate(
        model, InMemory(model, [displaced(exact, random.normal(0, 20, (len(times), 2)))]), [orbits]
    )
    return (
        solution.values[-1],
        np.sqrt(solution.covariance[-1, -1]),
        list(remarks(model, [], solution)),
    )


def test_an_injected_mass_comes_back():
    value, sigma, said = fit_ceres(["1", "2", "4", "91", "348"], -15000.0, 1.25)
    assert sigma < 1
    assert value == pytest.approx(1.25 * 62.629, abs=3 * sigma)
    assert said == []


def test_a_mass_that_the_data_do_not_determine_is_named():
    assert "do not determine gm_1" in fit_ceres(["5", "6"], -3500.0, 1.0)[2][0]


def test_the_mass_partial_against_differences():
    de440, ceres, others = ephemeris("de440"), packaged_orbits(["1"]), packaged_orbits(["1", "4"])
    gm, which, times = de440.asteroid_gm["1"], np.arange(2), np.full(2, -3000.0)
    up, down = (
        SolarSystem(de440, -3000.0, 8300.0, ceres, [f * gm]).propagate(others, which, times)
        for f in (1.1, 0.9)
    )
    _, partials = SolarSystem(
        de440, -3000.0, 8300.0, ceres, [gm], varied=["1"]
    ).propagate_with_partials(others, which, times)
    assert partials[1, :, 6] == pytest.approx((up - down)[1] / (0.2 * gm), rel=1e-3)
    assert np.abs(partials[0, :, 6]).max() < 1e-100


@pytest.mark.parametrize("groups", [[], [{"name": "honest", "where": NDAC}]])
def test_cautious_errors_of_some_do_not_get_the_others_rejected(groups):
    observations, orbits = campaign(["5", "6", "8", "9"])
    honest = np.arange(len(observations)) % 5 == 0
    stated = np.where(honest, 20.0, 200.0)[:, None, None] ** 2 * np.eye(2)
    mixed = replace(observations, subsets=[NDAC], membership=honest.astype(int), covariance=stated)
    model, solution, _ = fit(
        (mixed, orbits),
        noise={"errors": "supplied", "groups": groups},
        rejection={"method": "chi2"},
    )
    assert solution.rejected <= 6
    assert [value for _, value, _ in solution.noise] == pytest.approx(
        [1.0, 0.1] if groups else [], rel=0.2
    )
    assert any("noise.groups" in each for each in remarks(model, [], solution)) == (not groups)
