"""Simulated campaigns: trials, `frametie simulate`, and Hestroffer's simulation."""

from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import func, select

from archive.base.elements import ECLIPTIC_FROM_ICRF
from archive.reference.published import get_published
from archive.schema.observations import observation
from archive.schema.runs import run, snapshot
from archive.schema.sources import source
from solver.reproduce import inertial
from solver.runs.prepare.campaigns import lay_out, simulate
from solver.runs.prepare.model import complete
from solver.runs.products.orbits import element_table
from solver.runs.products.references import counterparts
from solver.runs.solve import solve
from solver.simulation.trials import displaced, run_trials
from solver.spec.definition import Spec, load_spec

DYNAMICS = {"ephemeris": "de200", "asteroids": []}
TIE = {"eps_x": 10, "eps_y": -20, "eps_z": 30, "omega_x": 1, "omega_y": -2, "omega_z": 3}
DATES = {"since": 1990, "until": 1993}
SCANS = {"instrument": "hipparcos", "bodies": [1, 2, 3, 4, 6, 7], "cadence_days": 0.15} | DATES
PLATES = {"instrument": "ground", "bodies": [1, 2, 4]} | DATES

SMALL = [
    'dynamics = { ephemeris = "de200", asteroids = [] }',
    "[[campaign.series]]",
    'instrument = "hipparcos"',
    "since = 1990",
    "until = 1993",
]


def spec_of(*series, truth=TIE, **settings):
    campaign = {"series": series, "truth": truth}
    return Spec(name="x", campaign=campaign, dynamics=DYNAMICS, **settings)


def experiment_of(connection, spec):
    return lay_out(connection, complete(connection, spec)[0]).experiment


def test_the_scatter_of_200_trials_is_the_formal_error(db):
    spec = spec_of(SCANS, PLATES | {"station": "089"}, noise={"errors": "supplied"})
    summary, _ = simulate(db.engine, spec, trials=200)
    assert (summary.trials, summary.unconverged) == (200, 0)
    assert summary.sigma0_mas == pytest.approx(1, abs=1e-3)
    for name, truth in TIE.items():
        outcome = summary.parameters[name]
        assert outcome.scatter == pytest.approx(outcome.formal_error, rel=0.15)
        assert outcome.formal_error == pytest.approx(outcome.predicted_error, rel=0.05)
        assert outcome.mean == pytest.approx(truth, abs=3.5 * outcome.scatter / np.sqrt(200))
        assert outcome.coverage == pytest.approx(0.683, abs=0.11)


def test_subset_parameters_and_corrections_are_injected(db):
    north, south = ({"stations": [code]} for code in ("089", "809"))
    truth = TIE | {"north": 60, "south": -25, "k_1": 0.7, "earth_de": 15, "earth_e_dr": -9}
    spec = spec_of(
        *(PLATES | {"station": code, "sigma_mas": 0.001} for code in ("089", "809")),
        SCANS | {"sigma_mas": 0.001},
        truth=truth,
        zero_points=[{"name": "north", "where": north}, {"name": "south", "where": south}],
        corrections=[{"frame": "FK5", "where": north}],
        phase={"fit": [1]},
        earth={},
    )
    solved = solve(db.engine, spec).parameters
    assert {name: each.value for name, each in solved.items()} == pytest.approx(truth, abs=0.01)


def test_a_solve_stores_the_first_trial(db):
    spec = spec_of(SCANS)
    with db.engine.connect() as connection:
        (first,) = run_trials(experiment_of(connection, spec), 1, seed=1)
    stored = [each.value for each in solve(db.engine, spec).parameters.values()]
    assert stored == pytest.approx(first.values, abs=0.01)


def test_a_caller_can_add_its_own_noise(connection):
    def southward(observations, _):
        return displaced(observations, np.tile([0.0, -40.0], (len(observations), 1)))

    experiment = experiment_of(connection, spec_of(SCANS, zero_points=[{}]))
    (solution,) = run_trials(experiment, 1, seed=1, add_noise=southward)
    assert solution.values == pytest.approx([*TIE.values(), 40], abs=0.01)


def test_the_truth_of_a_combination(db):
    spec = spec_of(SCANS | {"sigma_mas": 0.01}, truth={"earth_dl_dr": 50}, earth={})
    summary, warnings = simulate(db.engine, spec, trials=2)
    assert "cannot separate earth_dl_dr, earth_dp, earth_dq" in warnings[0]
    outcomes = [summary.parameters[f"eps_{axis}"] for axis in "xyz"]
    assert [each.truth for each in outcomes] == pytest.approx(-50 * ECLIPTIC_FROM_ICRF[2], abs=0.2)
    assert [each.mean for each in outcomes] == pytest.approx([e.truth for e in outcomes], abs=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": {"eps_z": 1.0}, "rejection": {"method": "none"}},
        {"noise": {"groups": [{"name": "plates", "where": {"stations": ["089"]}}]}},
    ],
)
def test_predicted_errors_allow_for_priors_and_noise_groups(db, settings):
    spec = spec_of(SCANS, PLATES | {"station": "089"}, truth={}, **settings)
    summary, warnings = simulate(db.engine, spec, trials=6)
    assert warnings == []
    for outcome in summary.parameters.values():
        assert outcome.predicted_error == pytest.approx(outcome.formal_error, rel=0.15)


def test_a_run_is_not_judged_by_a_truth_that_it_could_not_separate(cli, db):
    solved = solve(db.engine, spec_of(SCANS, truth={"earth_dl_dr": 500}, earth={}))
    with db.engine.connect() as connection:
        (beside,) = counterparts(connection, solved)
    assert set(beside.tensions.values()) == {None}
    assert "a share of earth_dl_dr" in cli("runs", "show", solved.id).out


def test_the_truth_of_a_mass_that_was_not_injected_is_nominal(db):
    solved = solve(db.engine, spec_of(SCANS, masses={"fit": [1]}))
    with db.engine.connect() as connection:
        (beside,) = counterparts(connection, solved)
    truth = beside.theirs.tie.parameters["gm_1"]
    assert truth.value == solved.spec.masses.nominal_km3_s2["1"] > 50


def test_elements_follow_a_fitted_mass(db):
    """Against an integration with that mass."""
    scans = SCANS | {"bodies": [2, 4], "sigma_mas": 0.001}
    solved = solve(db.engine, spec_of(scans, masses={"fit": [1]}, truth={"gm_1": 150}))
    gm, nominal = solved.parameters["gm_1"].value, solved.spec.masses.nominal_km3_s2["1"]

    def elements(gm_km3_s2):
        dynamics = solved.spec.dynamics.replace(masses={1: gm_km3_s2 / 1.32712440e11})
        spec = solved.spec.replace(masses={}, dynamics=dynamics)
        return element_table(connection, replace(solved, spec=spec), 2455000.5)

    with db.engine.connect() as connection:
        ours = element_table(connection, solved, 2455000.5)
        heavy, light = elements(gm), elements(nominal)
    change = list(heavy["a_au"] - light["a_au"])
    assert list(ours["a_au"] - light["a_au"]) == pytest.approx(change, rel=0.01)
    assert np.all(ours["sigma_a_au"] != heavy["sigma_a_au"])


def test_errors_in_mas_give_a_chi2_and_no_sigma0(cli, write):
    plain = write("plain.toml", *SMALL, "bodies = [1, 2, 4]")
    weighted = write("weighted.toml", *SMALL, "bodies = [1, 2, 4]", '[noise]\nerrors = "supplied"')
    assert "predicted χ²/dof = 1.000" in cli("simulate", weighted).out
    a, b = (cli("solve", path, "--json") for path in (plain, weighted))
    totals = cli("runs", "diff", "plain", "weighted", "--json")["totals"]
    assert totals["sigma0_mas"] == {"a": a["sigma0_mas"], "b": None}
    assert totals["chi2_per_dof"] == {"a": None, "b": b["chi2_per_dof"]}


def test_a_simulated_paper_fetches_nothing(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("solver.runs.demo.load_papers_data", lambda *_: pytest.fail("fetched"))
    monkeypatch.setattr(inertial, "sections", lambda *_: [])
    cli("reproduce", "inertial", "-o", tmp_path / "page.html")


def test_the_command_stores_nothing_and_follows_its_seed(cli, db, write):
    def counts():
        with db.engine.connect() as connection:
            tables = (source, observation, snapshot, run)
            return [connection.scalar(select(func.count()).select_from(each)) for each in tables]

    before, path = counts(), write("small.toml", *SMALL, "bodies = [1, 2, 4, 1000]")
    first, again, other = (
        cli("simulate", path, "--trials", 3, "--seed", s, "--json") for s in (5, 5, 6)
    )
    assert first == again
    assert first["parameters"] != other["parameters"]
    assert first["warnings"] == ["The campaign has no observation of 1000."]
    assert cli("simulate", path, "--json")["parameters"]["eps_x"]["scatter"] is None
    assert "SIMULATED" in cli("simulate", path, "--trials", 2).out
    assert counts() == before


def test_faults(cli, write):
    assert "has no [campaign]" in cli("simulate", "batrakov/table6-1", status=1).err
    faint = write("faint.toml", *SMALL, "bodies = [1000]")
    assert "makes no observation" in cli("simulate", faint, status=1).err
    typo = write("typo.toml", *SMALL, "bodies = [1]", "[campaign.truth]", "eps = 1")
    assert "injects eps, which" in cli("simulate", typo, status=1).err
    cli("simulate", typo, "--trials", 1, status=2)


@pytest.mark.parametrize("orbits", ["held", "free"])
def test_the_presets_inject_the_papers_rotation(connection, orbits):
    truth = load_spec(f"inertial/table1-{orbits}").campaign.truth
    published = get_published(connection, "hestroffer-inertial/injected").values
    assert ECLIPTIC_FROM_ICRF @ list(truth.values()) == pytest.approx(
        [each.value for each in published.values()], abs=1e-3
    )


def test_the_reproduction(db):
    table, ground = inertial.sections(db.engine, lambda _: None)
    values = [row for row in table.rows if row.sigmas is not None]
    assert [row.case for row in values] == ["orbits held"] * 8 + ["orbits free"] * 5
    assert all(abs(row.sigmas) < 3.5 for row in values)
    assert all(row.ours.value > 0 for row in ground.rows)

    smoothed, curve = table.figures[0].points
    misfit = smoothed.y - np.interp(smoothed.x, curve.x, curve.y)
    assert np.std(misfit) < 0.2 * np.std(smoothed.y)  # the paper's o − c = −z·w, sign and all
