"""Outliers that a large error in another direction would hide."""

from pathlib import Path

import numpy as np
import pytest

from solver.equations.covariance import Covariance
from solver.noise.rejection import Rejection

TIMING = Path(__file__).with_name("timing.psv")  # simulated places of Vesta


def test_an_error_in_time_does_not_hide_an_outlier_across_the_track(archive):
    """Lines 4 and 50 are 20 of their errors across the track, and a minute moves Vesta more."""
    archive.ingest(TIMING)
    for method in ("clip", "chi2", "huber"):
        run = archive.solve(
            {
                "name": method,
                "frame": {"rotation": False, "spin": False},
                "noise": {"errors": "supplied", "timing_s": 60},
                "rejection": {"method": method},
            }
        )
        residuals = archive.residuals(run)
        if method != "huber":
            assert sorted(residuals["line"][residuals["rejected"]]) == [4, 4, 50, 50]
        assert run.chi2_per_dof < 1.5


@pytest.mark.parametrize("correlation", [-0.999, 0.999])
def test_hubers_weight_falls_only_for_what_the_error_ellipse_rules_out(correlation):
    covariance = Covariance.independent(np.array([0, 0, 1, 1]), np.ones(4))
    covariance.within_observation[:] = correlation
    along, across = np.array([1, np.sign(correlation)]), np.array([1, -np.sign(correlation)])
    weights = Rejection(method="huber").robust_weights(np.append(along, across), covariance, 1.0)
    assert weights == pytest.approx([1, 1, 0.067, 0.067], abs=1e-3)
