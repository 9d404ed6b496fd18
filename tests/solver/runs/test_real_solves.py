"""Solves of the real observations. The expected values are from an independent solver."""

import gzip
import re

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sqlalchemy import func, select

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.units import MAS_PER_RAD
from archive.ingest.loading import ingest_file
from archive.reference.published import get_published
from archive.schema import runs
from archive.schema.runs import residual, run_orbit, snapshot
from solver.runs.solve import repeat, solve
from solver.runs.store.integrity import run_faults
from solver.spec.definition import Spec, load_spec, presets

TIE = ["eps_x", "eps_y", "eps_z", "omega_x", "omega_y", "omega_z"]

REFERENCE = {  # values, errors, k₁ k₂ k₄, σ₀, rejected equations
    "table6-1": ([0.64, -10.27, -8.11], [1.56, 2.09, 3.31], [], 14.11, 84),
    "table6-2": (
        [1.32, -11.75, -5.59, 2.35, -6.59, 13.09],
        [1.59, 2.10, 3.33, 0.94, 1.30, 2.91],
        [],
        14.12,
        82,
    ),
    "table6-3": (
        [1.40, -11.04, -6.91, 1.32, -5.33, 10.17],
        [1.57, 2.08, 3.28, 0.94, 1.30, 2.92],
        [0.89, 0.69, 0.78],
        13.88,
        86,
    ),
    "table8-4": (
        [1.32, -12.03, -5.22, 1.39, -0.81, -2.29],
        [1.66, 2.17, 3.44, 0.48, 0.53, 0.98],
        [0.58, 0.57, 0.90],
        14.88,
        91,
    ),
}


def marked(table):
    """Tables 6 and 7 are from Hipparcos alone."""
    return pytest.param(
        table, marks=pytest.mark.any_edition if re.search("table[67]", table) else ()
    )


def tie_of(run):
    return np.array([run.parameters[name].value for name in TIE])


@pytest.mark.parametrize("table", list(map(marked, REFERENCE)))
def test_against_the_reference_solver(real, table):
    values, errors, factors, sigma0, rejected = REFERENCE[table]
    run = solve(real.engine, load_spec(f"batrakov/{table}"))
    assert (run.state, run.rejected) == ("converged", rejected)
    assert run.sigma0_mas == pytest.approx(sigma0, abs=0.01)
    for name, value, error in zip(TIE, values, errors, strict=False):
        assert run.parameters[name][:2] == pytest.approx((value, error), abs=0.05)
    for name, value in zip(["k_1", "k_2", "k_4"], factors, strict=False):
        assert run.parameters[name].value == pytest.approx(value, abs=0.01)
    if table == "table8-4":
        # The reference gives this one to a tenth of a mas.
        assert run.parameters["delta_d"][:2] == pytest.approx((58.5, 5.8), abs=0.1)
        assert [count for _, count in run.applied] == [700, 700, 700]


@pytest.mark.parametrize(
    "name", [marked(name) for name in presets() if re.match("batrakov/table[6-9]", name)]
)
def test_each_preset_has_the_papers_equations(real, name):
    run = solve(real.engine, load_spec(name))
    with real.engine.connect() as connection:
        paper = get_published(connection, name)
    missing_from_nikolaev = 2 * (2329 - 700) if name[14] in "89" else 0
    assert run.state == "converged"
    assert (run.bodies, run.equations) == (paper.bodies, paper.equations - missing_from_nikolaev)
    assert run.parameters.keys() - {"delta_d"} == paper.values.keys()


def solve_annex(db, tmp_path, lines, spec):
    path = tmp_path / "solar_ha.dat"
    path.write_text("".join(lines))
    with db.engine.begin() as connection:
        ingest_file(connection, path)
    return solve(db.engine, spec)


@pytest.fixture
def annex(data):
    with gzip.open(data / "hipparcos/solar_ha.dat.gz", "rt") as file:
        return file.readlines()


# Table 6 III is tried without clipping: rounding to the file's 0.36 mas can tip two abscissae of
# (354) across its limit, which moves ε by 0.7 mas with or without a rotation.
@pytest.mark.parametrize(("table", "method"), [("6-2", "clip"), ("7-3", "clip"), ("6-3", "none")])
@pytest.mark.any_edition
def test_a_rotation_of_the_observations_comes_back(real, db, annex, tmp_path, table, method):
    spec = load_spec(f"batrakov/table{table}").replace(rejection={"method": method})
    injected = np.array([30.0, -50.0, 70.0, 4.0, -3.0, 6.0])

    def rotated(line):
        years = (float(line[28:41]) - 8439.5) / 365.25
        # Axes that turn counter-clockwise turn coordinates the other way.
        turn = Rotation.from_rotvec(-(injected[:3] + years * injected[3:]) / MAS_PER_RAD)
        ra, dec = erfa.c2s(
            turn.apply(erfa.s2c(*np.radians([float(line[4:15]), float(line[16:27])])))
        )
        return f"{line[:4]}{np.degrees(erfa.anp(ra)):11.7f}|{np.degrees(dec):11.7f}{line[27:]}"

    before = solve(real.engine, spec)
    change = tie_of(solve_annex(db, tmp_path, map(rotated, annex), spec)) - tie_of(before)
    assert change[:3] == pytest.approx(injected[:3], abs=0.2)
    assert change[3:] == pytest.approx(injected[3:], abs=0.1)


@pytest.mark.any_edition
def test_the_order_of_the_input_changes_nothing(real, db, annex, tmp_path):
    before = solve(real.engine, load_spec("batrakov/table6-3"))
    shuffled = solve_annex(db, tmp_path, np.random.default_rng(1).permutation(annex), before.spec)
    assert shuffled.parameters == before.parameters
    assert shuffled.snapshot_sha256 == before.snapshot_sha256


@pytest.mark.any_edition
def test_a_run_holds_every_residual_and_orbit(real):
    run = solve(real.engine, load_spec("batrakov/table8-4"))
    of_run = residual.c.run_id == run.id
    squares = func.sum(residual.c.weight * residual.c.residual_mas * residual.c.residual_mas)
    with real.engine.connect() as connection:
        counts = select(func.count(), func.count().filter(residual.c.rejected)).where(of_run)
        assert tuple(connection.execute(counts).one()) == (run.equations, run.rejected)
        total = connection.scalar(select(squares).where(of_run, ~residual.c.rejected))
        orbits = connection.execute(select(run_orbit).where(run_orbit.c.run_id == run.id)).all()
    assert np.sqrt(total / (run.equations - run.rejected - run.unknowns)) == pytest.approx(
        run.sigma0_mas, rel=1e-6
    )
    assert sum(orbit.equations for orbit in orbits) == run.equations
    assert {len(orbit.cross_covariance) for orbit in orbits} == {6 * len(run.parameters)}


def test_a_repeat_ignores_what_was_loaded_since(db, data):
    def load(name):
        with db.engine.begin() as connection:
            ingest_file(connection, data / name)

    load("hipparcos/solar_ha.dat.gz")
    first = solve(db.engine, load_spec("batrakov/table8-2"))
    assert "delta_d" not in first.parameters
    assert "No observation depends on delta_d: not fitted." in first.warnings
    assert [count for _, count in first.applied] == [0, 0, 0]

    load("ground/ceres.obs80")
    again = repeat(db.engine, first)
    assert (again.version, again.repeats, again.parameters) == (2, first.label, first.parameters)
    assert solve(db.engine, first.spec).equations == first.equations + 2 * 211


def test_dates_outside_the_ephemeris_are_refused_and_leave_nothing(real):
    spec = Spec(name="old", dataset={"bodies": [1], "until": 1980}, dynamics={"ephemeris": "de200"})
    with real.engine.connect() as connection:
        before = connection.scalar(select(func.count()).select_from(snapshot))
        with pytest.raises(
            FrametieError, match=r"de200 covers 1959-12-10 to 2030-01-11.*1801-01-01"
        ):
            solve(real.engine, spec)
        assert connection.scalar(select(func.count()).select_from(snapshot)) == before


@pytest.mark.any_edition
def test_the_same_photons_are_never_fitted_twice(real):
    with pytest.raises(FrametieError, match="both NDAC and FAST"):
        solve(real.engine, Spec(name="both", dataset={"kinds": ["abscissa"]}))
    copies = {"stations": ["248"], "techniques": ["hipparcos"], "kinds": ["position"]}
    with pytest.raises(FrametieError, match=r"no observation to fit.*lost their scan angle"):
        solve(real.engine, Spec(name="copies", dataset=copies))


@pytest.mark.any_edition
def test_a_second_on_the_clock(real):
    change = solve(real.engine, load_spec("batrakov/table6-3")).per_clock_second
    assert (change["eps_y"], change["eps_z"]) == pytest.approx((-17, 38), abs=1.5)


@pytest.mark.any_edition
def test_one_mean_for_each_transit(real):
    spec = load_spec("batrakov/table6-3")
    both = solve(
        real.engine,
        spec.replace(dataset={"consortia": ["NDAC", "FAST"]}, noise={"consortia": "mean"}),
    )
    assert both.observations == 2837 + 2657
    assert 2837 < both.equations < 3100
    ndac, fast = solve(real.engine, spec), solve(real.engine, load_spec("batrakov/table7-3"))
    assert (
        ndac.parameters["k_4"].value < both.parameters["k_4"].value < fast.parameters["k_4"].value
    )


def test_a_spec_may_have_any_number_of_wheres(real):
    """Weights for 150 single years do what one does for them all. The last ones are those used."""
    spec = load_spec("batrakov/table8-4").replace(name="wheres")
    (weight,) = spec.weights
    years = [{"since": year, "until": year} for year in range(1846, 1996)]
    yearly = [weight.replace(where=weight.where & Selection(**year)) for year in years]
    one, many = solve(real.engine, spec), solve(real.engine, spec.replace(weights=yearly))
    assert many.parameters == one.parameters
    assert sum(count for what, count in many.applied if what == weight.label) == 700
    assert repeat(real.engine, many).parameters == many.parameters
    with real.engine.connect() as connection:
        assert not list(run_faults(connection, runs.run.c.id == many.id))
