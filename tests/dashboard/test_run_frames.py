"""The Run page's frames and maps, and the values behind them."""

import numpy as np
import pytest
from astropy.table import Table

from frametie import Archive
from frametie.charts import as_svg, error_map
from frametie.charts.maps import CLEAR, FADED
from solver.runs.products.maps import MapValues, evaluate_map
from solver.runs.solve import solve
from solver.spec.definition import Spec
from tests.dashboard.pages import failed, tables_of

SERIES = {"instrument": "ground", "bodies": [1, 2, 4], "since": 1985, "until": 1995}
THERE = {"stations": "689"}
SPEC = {
    "name": "mapped",
    "campaign": {
        "series": [SERIES | {"station": code, "sigma_mas": 20} for code in ("089", "689")],
        "truth": {"there_eps_z": 200, "errors_ra_cos_1": 100},
    },
    "dynamics": {"asteroids": []},
    "frames": [{"name": "there", "where": THERE, "spin": False}],
    "maps": [{"name": "errors", "where": THERE, "ra_harmonics": 1, "dec_degree": 1}],
    "fixed": {"errors_dec_p_1": 2},
}


@pytest.fixture(scope="module")
def solved(new_database):
    database = new_database()
    return database, solve(database.engine, Spec.from_mapping(SPEC, "the test"))


def test_a_map_has_the_injected_values_and_the_errors_of_its_terms(solved):
    run = solved[1]
    found = evaluate_map(run, run.spec.maps[0], np.array([0.0, 45]), np.array([0.0, 30]))
    assert found.east_mas == pytest.approx([100, 70.7], abs=3 * found.east_sigma_mas.max())
    assert found.north_mas == pytest.approx([0, 1])

    terms = {"errors_ra_cos_1": 0.5**0.5, "errors_ra_sin_1": 0.5**0.5, "errors_ra_p_1": 0.5}
    at_second = np.array([terms.get(name, 0) for name in run.parameters])
    sigmas = [
        run.parameters["errors_ra_cos_1"].sigma,
        (at_second @ run.covariance @ at_second) ** 0.5,
    ]
    assert found.east_sigma_mas == pytest.approx(sigmas)
    assert not found.north_sigma_mas.any()


def test_east_points_left_and_doubtful_arrows_fade():
    values = MapValues(*np.array([[10, 0, 5, 0, 1, 1], [20, 0, 0, 1, 1, 1]], float).T)
    places = error_map(Table(values._asdict())).layer[1].data
    assert places[["clockwise_deg", "shift"]].values.tolist() == [[270, CLEAR], [0, FADED]]


def test_the_page_lists_the_frames_and_draws_the_map(page, solved):
    database, run = solved
    app = page("run", database, section="frames and maps")
    assert not failed(app)
    (row,) = tables_of(app)[0].to_dict("records")
    assert float(row["ε_z"].split()[0]) == pytest.approx(200, abs=15)
    assert "ω_x" not in row
    with Archive(database.url) as archive:
        svg = as_svg(error_map(archive.error_map(run)))
    assert "The map errors of mapped@1 (simulated)" in svg
