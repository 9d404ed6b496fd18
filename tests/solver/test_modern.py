"""The `modern` presets on the real data, and Pallas beside OrbFit."""

import numpy as np
import pytest
from sqlalchemy import select

from archive.ingest import ingest_file
from archive.schema.observations import observation
from archive.schema.runs import residual
from solver.results.direct_tie import direct_tie
from solver.runs.solving import solve
from solver.spec import Spec, load_spec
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
