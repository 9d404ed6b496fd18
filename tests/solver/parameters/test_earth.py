"""Corrections to the Earth's orbit."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from archive.base.elements import ECLIPTIC_FROM_ICRF
from archive.base.units import GM_SUN, MAS_PER_RAD
from solver.observing.sight import look, observed_minus_computed
from solver.parameters.earth import Earth, barycentre_states
from solver.runs.solve import solve
from solver.spec.definition import load_spec
from tests.fitting import campaign, fit
from tests.samples import jpl_system

STEP = 1e-6  # radians
NAMED = "The data cannot separate earth_dl_dr, earth_dp, earth_dq from the other unknowns"


def corrected_position(state, de, e_dr, dl_dr, dp, dq):
    """By Kepler's equation in equinoctial elements, with no derivative taken."""
    r, v = state[:3], state[3:]
    pole = np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    longitude = np.radians(102.93735)
    q_axis = np.cross(pole, ECLIPTIC_FROM_ICRF.T @ [np.cos(longitude), np.sin(longitude), 0])
    p_axis = np.cross(q_axis, pole)
    plane = p_axis + 1j * q_axis

    a = 1 / (2 / np.linalg.norm(r) - v @ v / GM_SUN)
    shape = (np.cross(v, np.cross(r, v)) / GM_SUN - r / np.linalg.norm(r)) @ plane
    e_sin = r @ v / np.sqrt(GM_SUN * a)
    mean_longitude = np.arctan2(e_sin, 1 - np.linalg.norm(r) / a) - e_sin + np.angle(shape)

    shape += de + 1j * e_dr
    e, mean = abs(shape), mean_longitude + dl_dr - np.angle(shape)
    anomaly = mean
    for _ in range(12):
        anomaly = mean + e * np.sin(anomaly)
    place = a * (np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly)) * shape / e
    return Rotation.from_rotvec(dp * p_axis + dq * q_axis).apply((place * plane.conj()).real)


def test_partials_against_differences():
    system = jpl_system()
    observations, orbits = campaign(["5"])
    states = barycentre_states(system, observations.time)
    partials = Earth().on_sky(observations, look(system, orbits, observations))

    def residuals(step):
        moved = [corrected_position(s, *step) - corrected_position(s, *0 * step) for s in states]
        displaced = replace(observations, observer=np.array(moved))
        return observed_minus_computed(observations, look(system, orbits, displaced))

    for column, step in enumerate(STEP * np.eye(5)):
        difference = (residuals(-step) - residuals(step)) / (2 * STEP * MAS_PER_RAD)
        assert partials[:, :, column] == pytest.approx(difference, abs=2e-6)


def test_the_barycentre_against_erfa():
    times = np.linspace(-4000, -3970, 7)
    _, theirs = zip(*erfa.plan94(2451545.0, times, 3).tolist(), strict=True)
    ours = barycentre_states(jpl_system(), times)[:, 3:]
    assert ours == pytest.approx(np.array(theirs), abs=1.5e-6)  # the Earth's own is 7e-6 off


def test_the_orientation_needs_held_orbits():
    observed = campaign(["5", "6", "8"])
    assert fit(observed, earth={}, orbits={"fit": False}, offset=0)[1].shared.free.all()
    assert fit(observed, earth={})[1].shared.free.tolist() == [True] * 8 + [False] * 3


def test_a_spin_is_fitted_far_from_its_epoch():
    times = np.tile(np.linspace(8000, 8700, 60), (3, 1))  # 31 years after t₀
    assert fit(campaign(["5", "6", "8"], times=times), offset=0)[1].shared.free.all()


@pytest.mark.parametrize("table", ["table6-3", "table8-4"])
@pytest.mark.any_edition
def test_real_data_give_the_combinations(real, table):
    run = solve(real.engine, load_spec(f"batrakov/{table}").replace(name="earth", earth={}))
    assert run.state == "converged"
    assert any(warning.startswith(NAMED) for warning in run.warnings)
    # The perihelion is at longitude 102.9°: −cos and sin of that.
    assert "So eps_x stands for eps_x + 0.22 earth_dp + 0.97 earth_dq." in run.warnings
    assert {"earth_de", "earth_e_dr"} == {name for name in run.parameters if "earth" in name}
    assert all(run.parameters[f"eps_{axis}"].sigma < 4 for axis in "xyz")
