"""Parameters for each body and priors on orbits, against dense least squares and differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from archive.base.units import J2000_JD
from solver.estimation.model import Model
from solver.estimation.remarks import remarks
from solver.observing.photocentre import photocentre_offset
from solver.observing.sight import look
from solver.simulation.trials import displaced
from solver.spec.definition import Spec
from tests.fitting import EACH, campaign, fit
from tests.samples import jpl_system

KEEP_ALL = {"rejection": {"method": "none"}}
ORBITS_ONLY = {"frame": {"rotation": False, "spin": False}}


def with_factors(factors, seed=1):
    """Bodies of 2,000 km, whose offsets are several times the errors."""
    observations, orbits = campaign([str(5 + i) for i in range(len(factors))], seed)
    observations = replace(observations, diameter_km=np.full(len(factors), 2000.0))
    sight = look(jpl_system(), orbits, observations)
    offset = photocentre_offset("lommel-seeliger", observations, sight)
    return displaced(observations, offset * np.array(factors)[observations.body, None]), orbits


def test_a_free_factor_for_each_body_is_the_same_as_a_shared_one_for_each():
    observed = with_factors([0.5, 0.9, 1.3])
    _, shared, (theirs,) = fit(observed, phase={"fit": [5, 6, 7]})
    _, each, (ours,) = fit(observed, phase={"others": 0.7, "each": {}})
    assert 0.7 + ours.orbits.parameters["dk"] == pytest.approx(shared.values[6:], abs=1e-5)
    assert ours.covariance[:, 6, 6] == pytest.approx(shared.covariance.diagonal()[6:], rel=1e-5)
    assert ours.cross_covariance[:, 6] == pytest.approx(shared.covariance[6:, :6], rel=1e-4)
    assert each.covariance == pytest.approx(shared.covariance[:6, :6], rel=1e-5)
    assert (each.unknowns, each.sigma0) == pytest.approx((shared.unknowns, shared.sigma0))
    assert ours.equations.photocentre == pytest.approx(theirs.equations.photocentre, abs=1e-3)


def test_the_partial_by_a_bodys_factor_against_differences():
    observations, orbits = with_factors([0.5, 0.9])
    model = Model(Spec(name="x", phase={"each": {}}, **ORBITS_ONLY), jpl_system())
    at, moved = (
        model.equations(
            observations, replace(orbits, parameters={"dk": np.full(2, dk)}), np.zeros(0)
        )
        for dk in (0.0, 0.1)
    )
    assert np.abs(at.by_orbit[:, 6]).max() > 50
    assert at.by_orbit[:, 6] == pytest.approx((at.residual - moved.residual) / 0.1, abs=1e-6)


@pytest.mark.parametrize("orbits_fitted", [True, False])
def test_a_prior_on_each_factor_against_dense_least_squares(orbits_fitted):
    phase = {"others": "shared", "each": {"prior": 0.05}}
    _, solution, (fitted,) = fit(
        with_factors([0.5, 0.9, 1.3]),
        offset=0,
        phase=phase,
        orbits={"fit": orbits_fitted},
        **KEEP_ALL,
    )
    equations, u = fitted.equations, 7 if orbits_fitted else 1
    design = np.hstack(
        [block_diag(*np.split(equations.by_orbit[:, -u:], 3)), equations.by_parameter.toarray()]
    )
    priors = solution.sigma0 / 0.05 * np.eye(design.shape[1])[u - 1 : 3 * u : u]
    whole = np.vstack([design, priors])
    right = np.append(equations.residual, -solution.sigma0 / 0.05 * fitted.orbits.parameters["dk"])
    inverse = np.linalg.pinv(whole / (scale := np.linalg.norm(whole, axis=0))) / scale[:, None]
    covariance = solution.sigma0**2 * inverse @ inverse.T

    assert np.abs(inverse @ right / np.sqrt(covariance.diagonal())).max() < 0.01
    assert solution.covariance == pytest.approx(covariance[3 * u :, 3 * u :], rel=2e-3)
    assert fitted.covariance[1, -u:, -u:] == pytest.approx(
        covariance[u : 2 * u, u : 2 * u], rel=5e-3, abs=0
    )
    freedom = len(design) - np.trace(design @ inverse[:, : len(design)])
    assert solution.sigma0**2 == pytest.approx(np.sum(equations.residual**2) / freedom, rel=1e-3)


def test_a_body_that_no_equation_gives_a_factor_keeps_its_start():
    observations, orbits = with_factors([0.5, 0.0, 1.3])
    sizeless = replace(observations, diameter_km=np.array([2000, np.nan, 2000]))
    _, solution, (fitted,) = fit((sizeless, orbits), phase={"fit": [7], "each": {}})
    assert fitted.free[:, 6].tolist() == [True, False, False]
    assert fitted.orbits.parameters["dk"] == pytest.approx([0.5, 0, 0], abs=0.15)
    assert not fitted.covariance[1:, 6].any()
    assert solution.unknowns == 3 * 6 + 1 + 7


def test_a_shared_factor_that_the_bodies_own_would_absorb_is_named():
    model, solution, _ = fit(with_factors([0.5, 0.9]), phase={"others": "shared", "each": {}})
    assert list(remarks(model, [], solution)) == [
        "The data cannot separate k_n from the other unknowns: not fitted."
    ]


@pytest.mark.parametrize("width", [0.0, 0.1])
def test_the_width_of_the_factors_against_maximum_likelihood(width):
    observed = with_factors(0.7 + width * np.random.default_rng(3).normal(size=20))
    settings = {"others": 0.7, "each": {"prior": "fit"}}
    _, solution, _ = fit(observed, phase=settings, **ORBITS_ONLY, **KEEP_ALL)
    _, _, (free,) = fit(observed, phase=settings | {"each": {}}, **ORBITS_ONLY, **KEEP_ALL)
    values, variances = free.orbits.parameters["dk"], free.covariance[:, 6, 6]
    likeliest = minimize_scalar(
        lambda w: np.sum(np.log(variances + w**2) + values**2 / (variances + w**2)), bounds=(0, 1)
    )
    ((name, found, bodies),) = solution.noise
    assert (name, bodies, solution.converged) == ("width of dk", 20, True)
    assert found == pytest.approx(likeliest.x, abs=0.003)


def as_prior(fitted, epoch):
    """The orbits of a fit and their covariances, carried to another epoch."""
    system, orbits, count = jpl_system(), fitted.orbits, len(fitted.orbits.bodies)
    _, transition = system.propagate_with_partials(orbits, np.arange(count), np.full(count, epoch))
    parts = orbits.bodies, system.move(orbits, epoch).states, transition, fitted.covariance
    known = {
        body: {"epoch_jd": J2000_JD + epoch, "state": list(x), "covariance": (t @ c @ t.T).tolist()}
        for body, x, t, c in zip(*parts, strict=True)
    }
    return {"priors": {"known": known}}


def test_a_prior_from_half_the_observations_does_what_they_would():
    observations, orbits = campaign(["5", "6"])
    early = np.arange(2 * EACH) % EACH < EACH - 2  # the rest cannot give an orbit alone
    _, whole, (expected,) = fit((observations, orbits), **ORBITS_ONLY, **KEEP_ALL)
    _, first, (known,) = fit(
        (observations.take(np.flatnonzero(early)), orbits), **ORBITS_ONLY, **KEEP_ALL
    )
    _, second, (found,) = fit(
        (observations.take(np.flatnonzero(~early)), orbits),
        orbits=as_prior(known, 8000.0),
        **ORBITS_ONLY,
        **KEEP_ALL,
    )
    # Its own σ₀ rests on eight equations, so compare at the weight that the prior had against it.
    assert second.converged
    weights = np.where(early, (second.sigma0 / first.sigma0) ** 2, 1.0)[expected.equations.row]
    for i in range(2):
        rows = expected.equations.body == i
        root = np.sqrt(weights[rows])
        inverse = np.linalg.pinv(expected.equations.by_orbit[rows] * root[:, None])
        state = expected.orbits.states[i] + inverse @ (root * expected.equations.residual[rows])
        sigma = second.sigma0 * np.linalg.norm(inverse, axis=1)
        assert np.abs((found.orbits.states[i] - state) / sigma).max() < 0.01
        assert np.sqrt(found.covariance[i].diagonal()) == pytest.approx(sigma, rel=2e-3)
    assert whole.unknowns == second.unknowns
