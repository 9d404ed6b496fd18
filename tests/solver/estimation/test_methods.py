"""The estimator's options, each against the same problem written out densely."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from archive.base.elements import states_from_elements
from archive.base.selection import Selection
from archive.base.units import MAS_PER_RAD
from solver.dynamics.brouwer_clemence import state_partials
from solver.equations.constrained import constrained_estimator
from solver.equations.covariance import Covariance
from solver.estimation.model import Model
from solver.observing.observations import KINDS
from solver.observing.sight import look
from solver.parameters.rotation import EPSILON_FROM_CLASSICAL
from solver.spec.definition import Spec
from tests.fitting import EACH, campaign, fit
from tests.samples import jpl_system

ORBITS_ONLY = {"frame": {"rotation": False, "spin": False}}
KEEP_ALL = {"rejection": {"method": "none"}}


def dense_design(equations, bodies):
    orbits = block_diag(*(equations.by_orbit[equations.body == body] for body in range(bodies)))
    design = np.hstack([orbits, equations.by_parameter.toarray()])
    return design / (scale := np.linalg.norm(design, axis=0)), scale


def test_the_classical_angles_give_the_same_tie():
    observed = campaign(["5", "6"])
    axes, classical = fit(observed)[1], fit(observed, frame={"form": "classical"})[1]
    convert = np.kron(np.eye(2), EPSILON_FROM_CLASSICAL)
    assert convert @ classical.values == pytest.approx(axes.values, abs=1e-3)
    assert convert @ classical.covariance @ convert.T == pytest.approx(axes.covariance, rel=1e-4)


def test_a_fixed_parameter_conditions_the_others():
    observed = campaign(["5", "6"])
    free, held = fit(observed, **KEEP_ALL)[1], fit(observed, fixed={"eps_x": 30.0}, **KEEP_ALL)[1]
    regression = free.covariance[1:, 0] / free.covariance[0, 0]
    assert held.values == pytest.approx(
        free.values[1:] + regression * (30 - free.values[0]), abs=1e-2
    )


def test_held_orbits_do_not_move():
    observations, orbits = campaign(["5", "6"])
    _, solution, (fitted,) = fit((observations, orbits), offset=0, orbits={"fit": False})
    assert np.array_equal(fitted.orbits.states, orbits.states)
    assert solution.unknowns == 6
    assert solution.sigma0 == pytest.approx(20, rel=0.15)


def test_huber_against_scipy():
    observations, orbits = campaign(["5", "6"])
    wild = replace(
        observations, dec=observations.dec + (np.arange(2 * EACH) % 10 == 0) * 300 / MAS_PER_RAD
    )
    _, solution, (fitted,) = fit((wild, orbits), rejection={"method": "huber"})
    design, scale = dense_design(fitted.equations, 2)
    theirs = least_squares(
        lambda x: fitted.equations.residual - design @ x,
        np.full(18, 50.0),
        loss="huber",
        f_scale=1.345 * solution.sigma0,
    )
    assert solution.converged
    assert np.abs((theirs.x / scale)[12:] / np.sqrt(solution.covariance.diagonal())).max() < 0.03
    assert solution.sigma0 == pytest.approx(20, rel=0.25)  # plain least squares gives 68


def test_hubers_errors_for_normal_noise_are_nearly_those_of_least_squares():
    observed = campaign([str(n) for n in range(5, 15)])
    plain, robust = fit(observed, **KEEP_ALL)[1], fit(observed, rejection={"method": "huber"})[1]
    assert robust.sigma0 == pytest.approx(plain.sigma0, rel=0.04)
    assert robust.covariance.diagonal() == pytest.approx(
        plain.covariance.diagonal() / 0.95, rel=0.1
    )


def test_the_constrained_solution_against_lagrange_multipliers():
    random = np.random.default_rng(1)
    design, residual, precise = (
        random.normal(size=(40, 6)),
        random.normal(size=40),
        np.arange(40) < 12,
    )
    (a_h, y_h), (a_g, y_g) = ((design[rows], residual[rows]) for rows in (precise, ~precise))
    v1 = np.linalg.eigh(a_h.T @ a_h)[1][:, -4:]
    x_h, x_g = np.linalg.lstsq(a_h, y_h)[0], np.linalg.lstsq(a_g, y_g)[0]
    inverse = np.linalg.inv(a_g.T @ a_g)
    equation_11 = x_g - inverse @ v1 @ np.linalg.solve(v1.T @ inverse @ v1, v1.T @ (x_g - x_h))
    for rank, expected in [(4, equation_11), (6, x_h), (0, x_g)]:
        assert constrained_estimator(design, precise, rank) @ residual == pytest.approx(expected)


def test_a_constrained_orbit_does_not_depend_on_the_weight():
    observations, orbits = campaign(["5"])
    precise = Selection(consortia="NDAC")
    split = replace(observations, subsets=[precise], membership=(np.arange(EACH) > 45).astype(int))

    def states(**settings):
        weights = ([{"weight": weight, "where": precise}] for weight in (1, 100))
        return [
            fit((split, orbits), weights=w, **ORBITS_ONLY, **KEEP_ALL, **settings)[2][
                0
            ].orbits.states
            for w in weights
        ]

    globally, constrained = states(), states(orbits={"constraint": {"where": precise, "rank": 4}})
    assert np.abs(np.subtract(*constrained)).max() < 1e-3 * np.abs(np.subtract(*globally)).max()


def test_brouwer_and_clemences_corrections_against_differences():
    elements = np.array([2.7, 0.2, 0.0, 0.0, 0.0, 130.0])  # the orbit's axes are x, y and z
    a, e, step, angle = 2.7, 0.2, 1e-6, np.degrees(1e-6)
    changes = [
        [0, 0, 0, 0, 0, angle],
        [0, 0, angle, 0, 0, 0],
        [0, 0, angle, 90, -90, 0],
        [0, 0, 0, 0, angle / e, -angle / e],
        [0, step, 0, 0, 0, 0],
        [a * step, 0, 0, 0, 0, 0],
    ]
    start, *moved = states_from_elements(elements + np.array([[0] * 6, *changes]), np.eye(3))
    assert (
        pytest.approx((np.array(moved) - start) / step, rel=1e-4, abs=1e-5)
        == state_partials(start[None])[0].T
    )


def test_whitening_against_a_dense_cholesky():
    random = np.random.default_rng(2)
    m = 100
    observation, transit, block = np.arange(m) // 2, np.arange(m) // 10, np.arange(m) // 50
    own, of_transit, of_block = (
        random.normal(size=(m, 2)),
        random.normal(size=(m, 2)),
        random.normal(size=m),
    )
    dense = sum(
        (ids[:, None] == ids) * (f @ f.T)
        for ids, f in [(observation, own), (transit, of_transit), (block, of_block[:, None])]
    )
    covariance = Covariance(
        dense.diagonal().copy(),
        observation,
        transit,
        block,
        dense[np.arange(m), np.arange(m) ^ 1],
        of_transit,
        of_block,
    )
    system, kept = random.normal(size=(m, 3)), random.random(m) > 0.1
    expected = np.linalg.solve(np.linalg.cholesky(dense[np.ix_(kept, kept)]), system[kept])
    assert covariance.whiten(system, kept.astype(float)) == pytest.approx(expected, rel=1e-6)


def test_separations_with_time_errors_against_jefferys_explicit_adjustment():
    """Each time is an unknown with its own equation, and each separation is written out."""
    observations, orbits = campaign(["5", "6", "8"])
    n, seconds = len(observations), 4.0
    partner = np.full(n, -1)
    partner[EACH : EACH + 10] = np.arange(10)
    covariance = np.where(partner >= 0, 14.0, 250.0)[:, None, None] ** 2 * np.eye(2)
    linked = replace(
        observations, partner=partner, covariance=covariance, group=np.array([0, 0, 1])
    )
    settings = {"noise": {"errors": "supplied", "timing_s": seconds}, **ORBITS_ONLY, **KEEP_ALL}
    _, _, (fitted,) = fit((linked, orbits), separations={}, **settings)

    plain = Model(Spec(name="x", **ORBITS_ONLY), jpl_system()).equations(
        observations, fitted.orbits, np.zeros(0)
    )
    rate = look(jpl_system(), fitted.orbits, observations).rate
    design, _ = dense_design(plain, 3)
    system = np.column_stack([design, block_diag(*rate[:, :, None]), plain.residual])
    system[2 * EACH : 2 * EACH + 20] -= system[:20]
    system /= np.repeat(np.sqrt(covariance[:, 0, 0]), 2)[:, None]
    system = np.vstack(
        [system, np.hstack([np.zeros((n, 18)), np.eye(n) / seconds, np.zeros((n, 1))])]
    )
    inverse = np.linalg.pinv(system[:, :-1])
    # Ours leaves out only the time error that a separation shares with its first position.
    assert np.abs(inverse @ system[:, -1] / np.linalg.norm(inverse, axis=1))[:18].max() < 0.05

    _, _, (alone,) = fit((replace(linked, partner=np.full(n, -1)), orbits), **settings)
    assert fitted.orbits.states[2] == pytest.approx(alone.orbits.states[2], abs=1e-11)
    assert np.abs(fitted.orbits.states[1] - alone.orbits.states[1]).max() > 1e-9


def test_a_coarsely_written_place_gets_no_more_weight_than_its_last_digit():
    observations, orbits = campaign(["5"])
    coarse = replace(
        observations,
        default_error=np.full(EACH, 100.0),
        rounding=np.tile([90_000.0, 10.0], (EACH, 1)),
    )
    model = Model(Spec(name="x", noise={"errors": "rules"}, **ORBITS_ONLY), jpl_system())
    variance = model.equations(coarse, orbits, np.zeros(0)).covariance.variance
    assert np.sqrt(variance[:2]) == pytest.approx([90_000 / np.sqrt(12), 100])


GROUPED = {"noise": {"groups": [{"name": "all"}]}, **ORBITS_ONLY}


def in_one_group(observations, **more):
    everything = np.ones(len(observations), int)
    return replace(observations, subsets=[Selection()], membership=everything, **more)


def test_hubers_scale_of_a_group_withstands_outliers():
    observations, orbits = campaign([str(n) for n in range(5, 11)])
    wild = (np.arange(len(observations)) % 40 == 0) * 2000 / MAS_PER_RAD
    observed = in_one_group(observations, dec=observations.dec + wild), orbits
    solution = fit(observed, rejection={"method": "huber"}, **GROUPED)[1]
    assert solution.converged
    assert solution.sigma0 == pytest.approx(1, abs=0.01)
    assert solution.components.scales[0] == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("option", ["separations", "constraint"])
def test_a_groups_scale_allows_for_linked_and_constrained_orbits(option):
    times = np.sort(np.random.default_rng(3).uniform(-6000, 0, (2, 10)))
    observations, orbits = campaign(["5", "6"], times=times)
    if option == "separations":
        partner = np.where(np.arange(20) == 10, 0, -1)
        observations = in_one_group(observations, partner=partner, group=np.array([0, 0]))
        settings = {"separations": {}}
    else:
        observations, settings = in_one_group(observations), {"orbits": {"constraint": {"rank": 6}}}
    solution = fit((observations, orbits), **settings, **GROUPED, **KEEP_ALL)[1]
    assert solution.sigma0 == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("method", ["clip", "chi2"])
def test_a_held_orbits_only_equation_can_be_rejected(method):
    bodies = [str(n) for n in range(5, 45)]
    observations, orbits = campaign(bodies, times=np.linspace(-4000, -3000, 40)[:, None])
    abscissae = replace(
        observations,
        kind=np.full(40, KINDS.index("abscissa")),
        scan_angle=np.arange(40.0),
        dec=observations.dec + (np.arange(40) == 0) * 600 / MAS_PER_RAD,
    )
    settings = {"orbits": {"fit": False}, "frame": {"spin": False}}
    _, solution, (fitted,) = fit(
        (abscissae, orbits), offset=0, rejection={"method": method}, **settings
    )
    assert np.flatnonzero(~fitted.kept).tolist() == [0]
    assert solution.sigma0 == pytest.approx(20, rel=0.25)


def test_huber_is_refused_under_a_constraint():
    with pytest.raises(ValueError, match="need not settle"):
        Spec(name="x", orbits={"constraint": {}}, rejection={"method": "huber"})
