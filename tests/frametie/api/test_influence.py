"""Influence, against real solves that leave the same observations out."""

import numpy as np
import pytest

from frametie import Archive, FrametieError, Spec
from tests.dashboard.conftest import page  # noqa: F401
from tests.dashboard.pages import failed, press, tables_of

ON_THE_GROUND = {"instrument": "ground", "since": 1985, "until": 1994, "per_opposition": 4}
CAMPAIGN = {
    "name": "mixed",
    "campaign.series": [
        {"instrument": "hipparcos", "bodies": [1, 2, 4, 6, 7, 8], "since": 1990, "until": 1992},
        ON_THE_GROUND | {"station": "089", "bodies": [1, 2, 4], "sigma_mas": 30},
        ON_THE_GROUND | {"station": "689", "bodies": [4, 6, 9], "sigma_mas": 20},
    ],
    "dynamics.asteroids": [],
    "rejection.method": "none",
    "zero_points": [{"name": "north", "where": {"stations": ["089"]}}],
    "noise": {"errors": "supplied", "crowded_nights": False},
}
# Correlated errors within a series of transits, and NDAC's with FAST's.
CORRELATED = {
    "name": "correlated",
    "dataset": {"consortia": ["NDAC", "FAST"], "bodies": [1, 2, 4, 6, 7, 8, 9, 15]},
    "dynamics.asteroids": [],
    "rejection.method": "none",
    "noise": {
        "errors": "supplied",
        "consortia": "correlated",
        "transit_correlation": 0.7,
        "series_correlation": 0.3,
    },
}


@pytest.fixture(scope="module")
def simulated(new_database):
    database = new_database()
    with Archive(database.url) as archive:
        yield archive, archive.solve(CAMPAIGN), database


def assert_as_solved(archive, run, found, omission, within_sigmas=0.002):
    again = archive.solve(Spec(run).excluding(**omission.selection))
    without, fitted = again.parameters[found.parameter], found.fitted
    assert abs(omission.change) > 10 * within_sigmas * fitted.sigma  # or the test would be empty
    assert omission.change == pytest.approx(
        without.value - fitted.value, abs=within_sigmas * fitted.sigma
    )
    unscaled = without.sigma * run.sigma0_mas / again.sigma0_mas
    assert omission.sigma_without == pytest.approx(unscaled, rel=1e-3)
    assert again.observations == run.observations - omission.observations


@pytest.mark.parametrize("kind", ["body", "station", "year", "observation"])
def test_each_kind_is_what_a_solve_without_it_gives(simulated, kind):
    archive, run, _ = simulated
    found = archive.influence(run, "omega_x", by=kind)
    assert not found.warnings
    largest = next(each for each in found.by[kind] if each.change is not None)
    assert_as_solved(archive, run, found, largest)


@pytest.mark.parametrize("kind", ["year", "observation"])
@pytest.mark.any_edition
def test_with_correlated_errors(real, kind):
    with Archive(real.url) as archive:
        run = archive.solve(CORRELATED)
        found = archive.influence(run, "eps_y", by=kind)
        assert_as_solved(archive, run, found, found.by[kind][0])


@pytest.mark.any_edition
def test_by_catalogue(real):
    spec = {
        "name": "catalogues",
        "dataset": {"bodies": [1, 2, 4], "since": 1996, "until": 2004, "kinds": "position"},
        "dynamics.asteroids": [],
        "rejection.method": "none",
    }
    with Archive(real.url) as archive:
        run = archive.solve(spec)
        found = archive.influence(run, "eps_x", by="catalogue")
        named = next(e for e in found.by["catalogue"] if e.selection and e.change is not None)
        assert_as_solved(archive, run, found, named)


@pytest.mark.any_edition
def test_by_body_it_is_the_jackknifes_with_rejections_and_estimated_noise(real):
    noise = {"series_correlation": "fit", "transit_correlation": "fit"}
    noise["groups"] = [{"name": "FAST", "where": {"consortia": ["FAST"]}}]
    changes = {f"noise.{key}": value for key, value in noise.items()} | {"priors.eps_z": 5}
    with Archive(real.url) as archive:
        for method in ("clip", "huber"):
            run = archive.solve(Spec(CORRELATED).edited(changes | {"rejection.method": method}))
            found = archive.influence(run, "eps_z", by="body")
            stored = dict(archive.resample(run, most=8).parameters["eps_z"].influential)
            assert {each.key: each.change for each in found.by["body"]} == pytest.approx(
                stored, abs=0.02 * found.fitted.sigma
            )


def test_what_a_parameter_cannot_do_without(simulated, cli):
    archive, run, database = simulated
    found = cli("influence", run.id, "north", "--by", "station", "--db", database.url, "--json")
    assert (found["by"]["station"][0]["key"], found["by"]["station"][0]["change"]) == ("089", None)
    printed = cli("influence", run.id, "ε_x", "--db", database.url).out
    assert all(word in printed for word in ("(simulated)", "(4) Vesta", "089 Mykolaiv"))
    with pytest.raises(FrametieError, match="it has eps_x"):
        archive.influence(run, "eps_w")


def test_unexpected_changes_are_standard_normal(simulated):
    archive, run, _ = simulated
    table = archive.influence(run, "eps_z", by="observation", most=None).table()
    assert len(table) == run.observations
    assert np.std(table["unexpected"]) == pytest.approx(1, abs=0.15)


def test_the_page_solves_without_the_chosen_one(simulated, page):  # noqa: F811
    archive, run, database = simulated
    app = page("run", database, run=str(run.id), section="influence", by="body")
    first = tables_of(app)[-1].iloc[0]
    press(app, "Solve again without it")
    (job,) = archive.jobs.work(until_idle=True)
    assert not failed(app.run())
    change = archive.run(job.run_id).parameters["eps_x"].value - run.parameters["eps_x"].value
    assert float(first["change (mas)"]) == pytest.approx(change, abs=0.02)


def test_a_bodys_own_parameter_with_radar(data, archive):
    for name in ("bennu.obs80", "bennu.radar.tsv"):
        archive.load(data / f"near_earth/{name}")
    fitted = archive.fit("Bennu", yarkovsky=True, progress=False).run
    spec = Spec(fitted).edited({"rejection.method": "none", "noise.crowded_nights": False})
    run = archive.solve(spec)
    found = archive.influence(run, "a2", body="Bennu")
    assert not found.warnings
    for kind in ("observation", "station"):
        largest = next(each for each in found.by[kind] if each.change is not None)
        without = archive.elements(archive.solve(spec.excluding(**largest.selection)))["a2"][0]
        assert abs(largest.change_sigmas) > 0.05  # or the test would be empty
        assert largest.change == pytest.approx(without - found.fitted.value, rel=0.01, abs=0)
