"""Priors on orbits from other programs' solutions."""

from dataclasses import replace

import numpy as np
import pytest

from solver.dynamics.system import SolarSystem
from solver.equations.priors import OrbitPriors
from tests.samples import ephemeris, packaged_orbits


def test_the_partials_against_differences():
    """The prior is ten years from the orbit's epoch, and has an A2 that is correlated with it."""
    system = SolarSystem(ephemeris("de440"), 4000.0, 8300.0, pushes=["a2"])
    orbit = replace(packaged_orbits(["433"]), parameters={"a2": np.array([1e-13])})
    steps = np.array([1e-8] * 3 + [1e-10] * 3 + [1e-13])
    known = {
        "epoch_jd": 2451545.0 + 4500,
        "state": system.move(orbit, 4500.0).states[0].tolist(),
        "accelerations": {"a2": 0.0},
        "covariance": ((0.5 + np.eye(7)) * np.outer(steps, steps)).tolist(),
    }

    def equations(change):
        own = {"a2": orbit.parameters["a2"] + change[6]}
        moved = replace(orbit, states=orbit.states + change[:6], parameters=own)
        return OrbitPriors(known={"433": known}).equations(system, moved, ["a2"])[0]

    for partials, step in zip(equations(0 * steps)[:, :-1].T, np.diag(steps), strict=True):
        differences = (equations(-step) - equations(step))[:, -1] / (2 * step.sum())
        assert partials == pytest.approx(differences, abs=1e-3 * np.abs(differences).max())


def test_an_orbfit_file_holds_an_orbit_as_tightly_as_its_covariance_says(archive, write):
    """It has a fitted state of Vesta, with errors far below those that the observations leave."""
    free = archive.solve("simulated/demo")
    (vesta,) = (row for row in archive.orbits(free) if row["body"] == "4")
    names = ["x_au", "y_au", "z_au", "vx_au_d", "vy_au_d", "vz_au_d"]
    state, sigma = (np.array([vesta[prefix + name] for name in names]) for prefix in ("", "sigma_"))
    state, sigma = state + 1e-2 * sigma, 1e-4 * sigma
    triangle = np.diag(sigma**2)[np.triu_indices(6)].reshape(-1, 3)
    lines = [
        *("format = 'OEF2.0'", "rectype = 'ML'", "refsys = EQUM J2000", "END_OF_HEADER", "4"),
        f" CAR {' '.join(map(str, state))}",
        f" MJD {free.epoch_jd - 2400000.5} TDT",
        *(f" COV {' '.join(map(str, three))}" for three in triangle),
    ]
    archive.starting_orbits.add(write("4.eq1", *lines))

    tied = archive.solve(free.spec.replace(campaign=None, orbits={"priors": {"bodies": [4]}}))
    (vesta,) = (row for row in archive.orbits(tied) if row["body"] == "4")
    assert (np.abs([vesta[name] for name in names] - state) < sigma).all()
    assert [vesta[f"sigma_{name}"] for name in names] == pytest.approx(sigma, rel=0.01)
