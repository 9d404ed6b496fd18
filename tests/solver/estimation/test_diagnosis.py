"""A fit that fails says why, and a short arc far from the epoch does not fail."""

from dataclasses import replace

import numpy as np
import pytest

from archive.base.errors import FrametieError
from archive.base.units import J2000_JD
from solver.estimation.epochs import starts_of
from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.spec.definition import Spec
from tests.fitting import campaign, fit
from tests.samples import jpl_system

ALONE = {"rotation": False, "spin": False}
WEEK = 8000 + np.linspace(0, 7, 8)[None]


@pytest.mark.parametrize(
    ("times", "offset", "reason"),
    [
        (WEEK[:, :1] + np.linspace(0, 0.007, 8), 1e-9, "arc is too short: it has 8 observations"),
        (WEEK[:, :2], 1e-9, "arc is too short: it has 2 observations over 24 hours"),
        (np.linspace(-6300, -2500, 8)[None], 0.2, r"too far off: it misses the observations by \d"),
        (WEEK, 1e-9, "epoch is too distant: .* in 2021, but not at 1991-07-02"),
    ],
)
def test_the_three_causes_are_told_apart(times, offset, reason):
    with pytest.raises(FrametieError, match=f"The orbit of 9 is undetermined, because .*{reason}"):
        fit(campaign(["9"], times=times), offset=offset, frame=ALONE)


def test_an_orbit_that_is_fitted_within_its_arc_is_the_same_orbit_with_the_same_errors():
    """This arc is long enough to be fitted at either epoch."""
    times = np.linspace(-1000, -400, 30)[None]
    observations, truth = made = campaign(["9"], times=times)
    _, _, (direct,) = fit(made, frame=ALONE)

    model = Model(Spec(name="x", frame=ALONE), jpl_system())
    start = starts_of(model, replace(truth, states=truth.states * (1 + 1e-7)), times[:, [0, -1]])
    assert times.min() < start.epochs[0] < times.max()
    batches = InMemory(model, [observations])
    (carried,) = estimate(model, batches, [start]).details(batches)

    sigma = np.sqrt(direct.covariance[0].diagonal())
    assert carried.orbits.epochs[0] + J2000_JD == model.spec.frame.epoch_jd
    assert (np.abs(carried.orbits.states - direct.orbits.states) < 0.01 * sigma).all()
    assert np.abs((carried.covariance - direct.covariance) / np.outer(sigma, sigma)).max() < 1e-3
