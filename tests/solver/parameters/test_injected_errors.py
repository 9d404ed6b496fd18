"""Errors that are put into simulated places, and that the blocks for them must give back."""

from dataclasses import replace

import numpy as np
import pytest

from archive.base.selection import Selection
from archive.base.units import AU_KM, MAS_PER_RAD
from solver.arrays import apply
from solver.noise.errors import shape_covariance
from solver.noise.settings import Noise
from solver.observing.observations import BENDINGS, TECHNIQUES
from solver.observing.photocentre import photocentre_offset
from solver.observing.sight import look, observed_minus_computed
from solver.parameters.light_bending import LightBending
from solver.parameters.rotation import rotation_partials
from solver.simulation.trials import displaced
from tests.fitting import campaign, fit
from tests.samples import jpl_system

HALF = Selection(stations=["089"])
KEEP_ALL = {"rejection": {"method": "none"}}


def observed(bodies=("1", "2", "4"), diameter_km=2000.0):
    """Every second observation is in the subset HALF."""
    observations, orbits = campaign(list(bodies))
    observations = replace(
        observations,
        diameter_km=np.full(len(bodies), diameter_km),
        subsets=[Selection(), HALF],
        membership=1 + 2 * (np.arange(len(observations)) % 2),
    )
    return observations, orbits, look(jpl_system(), orbits, observations)


def values(observations, orbits, shift, **settings):
    model, solution, _ = fit((displaced(observations, shift), orbits), **KEEP_ALL, **settings)
    return dict(zip([each.name for each in model.parameters], solution.values, strict=True))


def response(observations, orbits, shift, **settings):
    """What a shift of the places does to each parameter. The noise cancels."""
    before, after = (values(observations, orbits, s, **settings) for s in (0 * shift, shift))
    return {name: after[name] - before[name] for name in before}


def test_a_subsets_phase_factor():
    observations, orbits, sight = observed()
    factor = np.where(observations.selected(HALF), 0.95, 0.7)
    shift = photocentre_offset("lommel-seeliger", observations, sight) * factor[:, None]
    phase = {"others": "shared", "subsets": [{"name": "half", "where": HALF}]}
    found = response(observations, orbits, shift, phase=phase)
    assert (found["k_n"], found["dk_half"]) == pytest.approx((0.7, 0.25), abs=1e-3)


@pytest.mark.parametrize("held", ["full", "differential"])
def test_the_partial_by_the_bending_is_the_models_own_bending(held):
    observations, orbits, straight = observed()
    observations = replace(observations, bending=np.full(len(observations), BENDINGS.index(held)))
    bent = look(jpl_system(), orbits, observations)
    expected = MAS_PER_RAD * apply(observations.tangent, bent.direction - straight.direction)
    assert np.abs(expected).max() > 5
    assert LightBending().on_sky(observations, bent)[:, :, 0] == pytest.approx(expected, abs=1e-3)


def test_bending_that_a_correction_left_behind():
    observations, orbits, straight = observed()
    full = replace(observations, bending=np.full(len(observations), BENDINGS.index("full")))
    bending = observed_minus_computed(observations, straight) - observed_minus_computed(
        observations, look(jpl_system(), orbits, full)
    )
    shift = 0.4 * bending * observations.selected(HALF)[:, None]
    found = response(observations, orbits, shift, light_bending=[{"where": HALF}])
    assert found["bending"] == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize(("against", "expected"), [("catalogue", 30 - 10), ("ephemeris", 30)])
def test_what_a_subsets_frame_is_measured_from(against, expected):
    observations, orbits, _ = observed()
    about_x = rotation_partials(observations, 2448439.5)[:, :, 0]
    shift = about_x * np.where(observations.selected(HALF), 30, 10)[:, None]
    frames = [{"name": "half", "where": HALF, "against": against}]
    found = response(observations, orbits, shift, frames=frames)
    assert (found["eps_x"], found["half_eps_x"]) == pytest.approx((10, expected), abs=0.01)


def test_an_offset_in_space_and_the_width_of_its_distribution():
    observations, orbits, sight = observed([str(n) for n in range(1, 21)], diameter_km=4000.0)
    in_radii = np.random.default_rng(2).normal(0, 0.1, (20, 3))
    in_au = in_radii[observations.body] * 2000 / AU_KM
    shift = MAS_PER_RAD * apply(observations.tangent, in_au) / sight.distance[:, None]
    _, solution, (fitted,) = fit(
        (displaced(observations, shift), orbits), body_offsets={}, **KEEP_ALL
    )
    found = np.column_stack([fitted.orbits.parameters[f"offset_{axis}"] for axis in "xyz"])
    sigma = np.sqrt(np.diagonal(fitted.covariance, axis1=1, axis2=2)[:, 6:])
    assert np.median(sigma) < 0.03
    assert np.sqrt(np.mean(((found - in_radii) / sigma) ** 2)) == pytest.approx(1, abs=0.3)
    assert [width for _, width, _ in solution.noise] == pytest.approx([0.1] * 3, rel=0.4)


def test_an_offset_on_the_sky():
    observations, orbits, _ = observed()
    shift = np.array([[40.0, 0], [0, -25], [0, 0]])[observations.body]
    settings = {"body_offsets": {"fixed_in": "sky", "prior": 1e5}, "frame": {"rotation": False}}
    before, after = (
        fit((displaced(observations, each), orbits), **settings, **KEEP_ALL)[2][0].orbits.parameters
        for each in (0 * shift, shift)
    )
    assert after["offset_ra"] - before["offset_ra"] == pytest.approx([40, 0, 0], abs=0.05)
    assert after["offset_dec"] - before["offset_dec"] == pytest.approx([0, -25, 0], abs=0.05)


def test_the_error_for_the_shape_is_a_share_of_the_diameter():
    observations, _, _ = observed(diameter_km=725.27)  # one arcsecond, at 1 au
    technique = observations.technique.copy()
    technique[0] = TECHNIQUES.index("occultation")
    noise = Noise(errors="supplied", shape_error=0.02)
    distance = np.full(len(observations), 2.0)
    covariance = shape_covariance(noise, replace(observations, technique=technique), distance)
    assert not covariance[0].any()
    assert covariance[1] == pytest.approx(10**2 * np.eye(2), rel=1e-4)


def test_the_error_for_the_shape_reaches_the_weights():
    observations, orbits, sight = observed()
    observations = replace(
        observations, covariance=np.tile(400.0 * np.eye(2), (len(observations), 1, 1))
    )
    sigma = 0.1 * 2000 / AU_KM / sight.distance * MAS_PER_RAD
    shift = np.random.default_rng(5).normal(size=(len(observations), 2)) * sigma[:, None]
    without, with_it = (
        fit(
            (displaced(observations, shift), orbits),
            noise={"errors": "supplied", "shape_error": share},
            **KEEP_ALL,
        )[1].sigma0
        for share in (0, 0.1)
    )
    assert without > 4
    assert with_it == pytest.approx(1, abs=0.12)
