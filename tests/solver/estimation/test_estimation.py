from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from archive.base.errors import FrametieError
from archive.base.units import MAS_PER_RAD
from solver.estimation.remarks import remarks
from tests.fitting import EACH, campaign, fit


def test_elimination_against_one_dense_least_squares():
    _, solution, (fitted,) = fit(campaign(["5", "6", "8"]), rejection={"method": "none"})
    equations = fitted.equations
    design = np.hstack(
        [block_diag(*np.split(equations.by_orbit, 3)), equations.by_parameter.toarray()]
    )
    scale = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    sigma0 = np.sqrt(equations.residual @ equations.residual / (len(design) - design.shape[1]))
    covariance = sigma0**2 * inverse @ inverse.T

    assert solution.converged
    assert solution.sigma0 == pytest.approx(sigma0, rel=1e-6)
    assert solution.sigma0 == pytest.approx(20, rel=0.12)
    assert np.abs(inverse @ equations.residual / np.sqrt(covariance.diagonal())).max() < 1e-3
    assert solution.covariance == pytest.approx(covariance[18:, 18:], rel=1e-4)
    assert fitted.covariance[1] == pytest.approx(covariance[6:12, 6:12], rel=1e-4, abs=0)
    assert fitted.cross_covariance[1] == pytest.approx(covariance[6:12, 18:], rel=1e-3, abs=0)


def test_batches_do_not_change_the_result():
    observations, orbits = campaign(["5", "6"])

    def only(body):
        own = observations.take(np.flatnonzero(observations.body == body))
        return replace(
            own, body=0 * own.body, bodies=[orbits.bodies[body]], group=np.zeros(1, int)
        ), orbits.take([body])

    assert fit(only(0), only(1))[1].values == pytest.approx(
        fit((observations, orbits))[1].values, abs=1e-6
    )


@pytest.mark.parametrize("error_mas", [200, 900, 5e4, 1e8])
def test_an_outlier_of_any_size_is_rejected_alone(error_mas):
    observations, orbits = campaign(["5", "6"])
    _, clean, _ = fit((observations, orbits), rejection={"sigmas": 4})
    observations = replace(
        observations, dec=observations.dec + (np.arange(2 * EACH) == 7) * error_mas / MAS_PER_RAD
    )
    _, solution, (fitted,) = fit((observations, orbits), rejection={"sigmas": 4})
    assert solution.converged
    assert set(fitted.observation_id[~fitted.kept]) == {7}
    assert (
        np.abs((solution.values - clean.values) / np.sqrt(clean.covariance.diagonal())).max() < 0.5
    )


def test_a_ten_minute_arc_is_named_undetermined():
    short = campaign(["9"], times=-3105.5 + np.linspace(0, 10 / 1440, 8)[None])
    with pytest.raises(FrametieError, match="orbit of 9 is undetermined"):
        fit(short)
    _, solution, _ = fit(campaign(["5", "6"]), short)
    assert solution.undetermined_bodies == ["9"]
    assert solution.equations == 4 * EACH


def test_parameters_that_cannot_be_separated_are_named():
    model, solution, _ = fit(campaign(["5", "6"]), zero_points=[{"name": "a"}, {"name": "b"}])
    assert list(remarks(model, [], solution)) == [
        "The data cannot separate b from the other unknowns: not fitted.",
        "So a stands for a + 1.00 b.",
    ]
    assert solution.unknowns == 12 + 7


def test_too_few_iterations_are_not_convergence():
    assert not fit(campaign(["5", "6"]), max_iterations=1)[1].converged
