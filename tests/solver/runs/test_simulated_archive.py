"""`modern/all` on a small SIMULATED archive of every kind of optical observation."""

import numpy as np
from scipy.stats import chi2

from benchmarks.modern import recovered
from benchmarks.modern_archive import build
from solver.runs.solve import solve
from solver.spec.definition import load_spec

BODIES = ["1", "2", "4", "6", "7", "15", "18", "29", "44", "349"]


def test_the_frames_of_hipparcos_and_gaia_come_back(db):
    with db.engine.begin() as connection:
        counts = build(connection, BODIES, ground_per_body=1000, since=1940)
    assert counts.keys() == {"hipparcos", "gaia", "photographic", "ccd", "occultation"}
    spec = load_spec("modern/all")
    run = solve(db.engine, spec.replace(dataset=spec.dataset.replace(simulated="only")))
    assert (run.state, run.simulated, run.observations) == ("converged", True, sum(counts.values()))

    frames = list(recovered(run))
    places = [list(run.parameters).index(each.name) for each in frames]
    weight = np.linalg.inv(run.covariance[np.ix_(places, places)])
    injected, found = np.array([(each.injected, each.value) for each in frames]).T
    limit = chi2.isf(1e-3, len(frames))
    assert (found - injected) @ weight @ (found - injected) < limit
    assert injected @ weight @ injected > 3 * limit  # so that finding nothing would fail
