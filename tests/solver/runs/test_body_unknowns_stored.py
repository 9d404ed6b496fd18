"""Parameters for each body and priors on orbits, from a spec to a stored run's tables."""

import numpy as np
import pytest

import frametie
from frametie import FrametieError

BASE = {"dataset": {"consortia": ["NDAC"], "bodies": [1, 2, 4]}, "frame": {"spin": False}}


@pytest.fixture(scope="module")
def opened(real):
    with frametie.Archive(real.url) as archive:
        yield archive


@pytest.fixture(scope="module")
def listed(opened):
    return opened.solve(BASE | {"name": "listed", "phase": {"fit": [1, 2, 4]}})


def test_each_bodys_factor_is_stored_and_gives_the_same_tables_as_listed_factors(opened, listed):
    each = opened.solve(BASE | {"name": "each", "phase": {"each": {}}})
    factors = [listed.parameters[f"k_{body}"] for body in (1, 2, 4)]
    for table in [opened.elements(each)]:
        assert list(table["dk"]) == pytest.approx([k.value for k in factors], abs=1e-4)
        assert list(table["sigma_dk"]) == pytest.approx([k.sigma for k in factors], rel=1e-4)
    ours, theirs = (opened.predict(run, 4, "1992-01-01") for run in (each, listed))
    for name, tolerance in {"ra_deg": 1e-9, "sigma_ra_mas": 1e-3}.items():
        assert ours[name][0] == pytest.approx(theirs[name][0], abs=tolerance)


def test_priors_from_a_run_are_kept_with_the_run_that_uses_them(opened, listed):
    earlier = opened.solve(listed.spec.replace(name="earlier"))
    priors = {"run": "earlier", "bodies": ["Vesta"], "scale": 0.001}
    fast = {"consortia": ["FAST"], "bodies": [1, 2, 4]}
    tied = opened.solve(BASE | {"name": "tied", "dataset": fast, "orbits": {"priors": priors}})
    assert (tied.spec.orbits.priors.run, list(tied.spec.orbits.priors.known)) == (
        "earlier@1",
        ["4"],
    )
    assert any("orbit of 4 is tied to a prior" in warning for warning in tied.warnings)
    ours, theirs = opened.orbits(tied)[2], opened.orbits(earlier)[2]
    assert abs(ours["x_au"] - theirs["x_au"]) < 0.001 * theirs["sigma_x_au"]
    assert ours["sigma_x_au"] == pytest.approx(0.001 * theirs["sigma_x_au"], rel=0.01)

    opened.delete_runs(earlier)
    assert opened.repeat(tied).parameters == tied.parameters
    assert opened.solve(tied.spec).parameters == tied.parameters


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({}, "needs an orbit of 1, 2, 4 with a covariance"),
        ({"run": "nowhere"}, "There is no run nowhere"),
        ({"run": "listed", "bodies": [3]}, "none of orbits.priors.bodies is in the dataset"),
        (
            {
                "known": {
                    "1": {
                        "epoch_jd": 2.45e6,
                        "state": [1] * 6,
                        "covariance": (2 - np.eye(6)).tolist(),
                    }
                }
            },
            "symmetric and positive definite",
        ),
    ],
)
def test_priors_that_cannot_be_had_are_refused(opened, listed, priors, message):
    with pytest.raises(FrametieError, match=message):
        opened.solve(BASE | {"name": "refused", "orbits": {"priors": priors}})
