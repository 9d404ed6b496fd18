"""The `modern` presets on the real data, and Pallas beside OrbFit."""

import numpy as np
import pytest
from sqlalchemy import select

from archive.ingest.loading import ingest_file
from archive.schema.observations import observation
from archive.schema.runs import residual
from solver.results.direct_tie import direct_tie
from solver.runs.solve import solve
from solver.spec.definition import Spec, load_spec
from tests.samples import REAL_FILES, ephemeris


@pytest.fixture(scope="module")
def with_tycho(data, new_database):
    database = new_database()
    for name in (*REAL_FILES, "hipparcos/solar_t.dat.gz"):
        with database.engine.begin() as connection:
            ingest_file(connection, data / name)
    return database


@pytest.fixture(scope="module")
def modern(with_tycho):
    return solve(with_tycho.engine, load_spec("modern/de200"))


# What release 9d20429 solves: value, formal error and jackknife error. It is our own result, so it
# shows only that nothing has moved.
RELEASED_TIE = {
    "eps_x": (2.29, 1.12, 1.52),
    "eps_y": (-11.34, 1.26, 1.53),
    "eps_z": (-9.33, 2.14, 3.16),
}
RELEASED_SPIN = {"omega_x": (1.384, 0.699), "omega_y": (-2.245, 0.813), "omega_z": (2.009, 1.613)}
RELEASED_FACTORS = {"k_1": 0.886, "k_2": 0.522, "k_4": 0.986, "k_n": 0.520}


def test_the_headline_tie_is_the_released_one(modern):
    jackknife = modern.jackknife_sigmas
    assert (modern.observations, modern.equations) == (22_077, 38_660)
    for name, was in RELEASED_TIE.items():
        assert (*modern.parameters[name][:2], jackknife[name]) == pytest.approx(was, abs=0.05)
    for name, was in RELEASED_SPIN.items():
        assert modern.parameters[name][:2] == pytest.approx(was, abs=0.05)
    for name, was in RELEASED_FACTORS.items():
        assert modern.parameters[name].value == pytest.approx(was, abs=0.005)


def test_the_noise_model_fits(modern):
    assert modern.state == "converged"
    assert 0.9 < modern.chi2_per_dof < 1.1
    assert modern.rejected < 0.05 * modern.equations


def test_de200_minus_de440_is_the_direct_tie(with_tycho, modern):
    other = solve(with_tycho.engine, load_spec("modern/de200", "de440"))
    direct = direct_tie(ephemeris("de200"), ephemeris("de440"))
    assert (modern.tie.values[:3] - other.tie.values[:3]) == pytest.approx(
        direct.values[:3], abs=0.5
    )


def test_for_hipparcos_alone_the_jackknife_bears_out_the_errors_of_the_fullest_model(with_tycho):
    spec = load_spec("modern/all")
    space = spec.dataset.replace(consortia=["NDAC", "FAST", "TDAC"])
    run = solve(with_tycho.engine, spec.replace(dataset=space))
    ratios = [run.jackknife_sigmas[name] / run.parameters[name].sigma for name in RELEASED_TIE]
    assert run.state == "converged"
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)
    assert run.parameters["dk_fast"].value == pytest.approx(0.24, abs=0.1)  # a linear trial fit's
    assert any("gaia_eps_x" in warning for warning in run.warnings)


def test_the_two_presets_have_one_model():
    de200, de440 = (load_spec(f"modern/{name}") for name in ("de200", "de440"))
    differing = {name for name in Spec.model_fields if getattr(de200, name) != getattr(de440, name)}
    assert differing == {"name", "description", "dataset", "dynamics", "compare_with"}


def test_pallas_since_1900_against_orbfit(real):
    spec = Spec(
        name="pallas",
        dataset={"sources": ["pallas.rwo"], "since": 1900},
        frame={"rotation": False, "spin": False},
        noise={"errors": "rules"},
        rejection={"method": "chi2"},
    )
    run = solve(real.engine, spec)
    query = select(residual.c.axis, residual.c.residual_mas, observation.c.spare).where(
        residual.c.run_id == run.id, residual.c.observation_id == observation.c.id
    )
    apart = []
    with real.engine.connect() as connection:
        for axis, ours, spare in connection.execute(query):
            # OrbFit's residuals are of the positions less its biases.
            theirs = [
                spare.get(f"orbfit_{what}_{('ra', 'dec')[axis]}_arcsec")
                for what in ("residual", "bias")
            ]
            if None not in theirs:
                apart.append(abs(ours / 1000 - sum(theirs)))
    assert len(apart) > 15_000
    assert np.median(apart) < 0.1
