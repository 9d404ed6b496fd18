"""The jackknife and the bootstrap, against real solves and textbook results. All are simulated."""

import numpy as np
import pytest

from solver.results.resampling import bootstrap, jackknife
from solver.runs.products import resampling as checks
from solver.runs.solve import solve
from solver.spec.definition import Spec

BODIES = list(range(1, 15))
SPACE = {"instrument": "hipparcos", "bodies": BODIES, "since": 1990, "until": 1993}
GROUND = {**SPACE, "instrument": "ground", "station": "089", "bodies": [4]}
SPEC = {
    "name": "whole",
    "campaign": {"series": [SPACE, GROUND]},
    "dynamics": {"asteroids": []},
    "noise": {"errors": "supplied"},
    "phase": {"fit": [1]},
    "frames": [{"name": "plates", "where": {"stations": ["089"]}, "spin": False}],
    "rejection": {"method": "none"},
}


@pytest.fixture(scope="module")
def solved(new_database):
    database = new_database()
    return database, solve(database.engine, Spec.from_mapping(SPEC, "the test"))


@pytest.fixture
def db(solved):
    return solved[0]


def means(values, prior_weight=0.0):
    """The covariance and the shares of a mean of values with unit errors, in three pieces."""
    weight = len(values) + prior_weight
    left = values - values.sum() / weight
    shares = np.column_stack([np.ones_like(left), left, left**2])
    return np.array([[1 / weight]]), np.array_split(shares, 3)


def test_the_errors_of_a_mean_are_its_standard_error():
    values = np.sort(np.random.default_rng(3).normal(5, 3, 200))
    covariance, shares = means(values)
    found, standard = jackknife(covariance, shares), values.std(ddof=1) / np.sqrt(200)
    assert found.sigma == pytest.approx([standard])
    assert found.effective_bodies == pytest.approx([200])
    drawn = bootstrap(covariance, shares, found)
    assert drawn == pytest.approx([standard], rel=0.12)
    assert bootstrap(covariance, shares, found) == drawn


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1, 1], [8, 5, 1, 0.5]])
@pytest.mark.parametrize("scatter", [0, 1, 10])
def test_an_error_from_few_bodies_holds_the_truth_two_times_in_three(weights, scatter):
    """Each body has an error of its own, of the size `scatter`, which the formal error misses."""
    weights, random, held = np.array(weights, float), np.random.default_rng(5), []
    covariance = np.array([[1 / weights.sum()]])
    for _ in range(600):
        values = random.normal(0, np.hypot(weights**-0.5, scatter))
        mean = weights @ values / weights.sum()
        shares = [weights[:, None] * (values - mean)[:, None] ** np.arange(3)]
        held.append(abs(mean) < jackknife(covariance, shares, few_bodies=True).sigma[0])
    assert np.isnan(jackknife(covariance, shares).sigma[0])
    assert 0.65 < np.mean(held) < (0.8 if scatter == 10 else 0.98)


def test_many_bodies_are_not_widened():
    given = means(np.random.default_rng(6).normal(5, 3, 20))
    assert jackknife(*given, few_bodies=True).sigma == jackknife(*given).sigma


def test_a_prior_keeps_its_pull_and_its_part_of_the_error():
    values = np.random.default_rng(4).normal(5, 1, 20)
    covariance, shares = means(values, prior_weight=2000)
    found = jackknife(covariance, shares)
    assert found.changes[:, 0] == pytest.approx(
        (values.sum() - values) / 2019 - values.sum() / 2020
    )
    for error in (found.sigma, bootstrap(covariance, shares, found)):
        assert error == pytest.approx([2020**-0.5], rel=0.01)


@pytest.mark.parametrize("body", [1, 4, 7])
def test_leaving_a_body_out_is_solving_without_it(solved, connection, monkeypatch, body):
    database, run = solved
    monkeypatch.setattr("solver.runs.store.shares.MOST_PIECE_ROWS", 5)
    dataset = run.spec.dataset.replace(bodies=[each for each in BODIES if each != body])
    again = solve(database.engine, run.spec.replace(name="part", campaign=None, dataset=dataset))
    for name, each in checks.resample(connection, run, len(BODIES)).parameters.items():
        change, before = dict(each.influential)[str(body)], run.parameters[name]
        if name in again.parameters:
            expected = again.parameters[name].value - before.value
            assert change == pytest.approx(expected, abs=0.002 * before.sigma)
        else:
            assert change is None


def test_the_commands_give_no_error_for_what_rests_on_one_body(cli):
    found = cli("runs", "check", "whole", "--json")
    shown = cli("runs", "show", "whole", "--json")["checks"]
    assert shown == {
        n: {"jackknife_sigma": c["jackknife_sigma"]} for n, c in found["checks"].items()
    }
    for name in ("k_1", "plates_eps_z"):
        assert shown[name]["jackknife_sigma"] is found["checks"][name]["bootstrap_sigma"] is None
    assert found["checks"]["k_1"]["influential"][0] == {"body": "1", "change": None}
    for kind in ("jackknife_sigma", "bootstrap_sigma"):
        assert 0.5 < found["checks"]["eps_x"][kind] / found["parameters"]["eps_x"]["sigma"] < 2
    assert "(1) Ceres undetermined" in cli("runs", "check", "whole").out
    printed = cli("runs", "show", "whole").out
    assert "too few bodies" in printed
    assert f"{shown['eps_x']['jackknife_sigma']:.2f}" in printed


def test_a_run_with_errors_in_mas_shows_its_chi2(solved, cli):
    for words in (["list"], ["export", "whole", "latex"]):
        printed = cli("runs", *words).out
        assert f"{solved[1].chi2_per_dof:.3f}" in printed
        assert "σ₀" not in printed
        assert "sigma_0" not in printed
