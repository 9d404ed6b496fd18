from dataclasses import replace

import numpy as np
import pytest
from scipy.special import chdtrc

from frametie import Archive
from solver.reproduce.papers import latest_reproduction, reproduce
from solver.results.comparing import chi2_probability, tension_with
from solver.results.ties import AXES_FORM
from solver.runs.solve import solve
from solver.spec.definition import load_spec


def values(printed):
    return [printed["parameters"][name]["value"] for name in AXES_FORM]


def test_the_direct_tie_against_an_independent_one(cli):
    tie = values(cli("ephemeris", "tie", "de200", "de440", "--json"))
    assert tie[:3] == pytest.approx([-2.33, -13.43, -10.13], abs=0.02)
    assert tie[3:] == pytest.approx([0.003, 0.116, -0.267], abs=0.002)
    back = values(cli("ephemeris", "tie", "de440", "de200", "--epoch", "1988-10-01", "--json"))
    assert back[:3] == pytest.approx([2.34, 13.74, 9.40], abs=0.02)


def test_the_direct_tie_of_de405(cli, data):
    cli("ephemeris", "add", data / "ephemerides/de405.bsp")
    tie = values(cli("ephemeris", "tie", "de405", "de440", "--json"))
    assert tie[:3] == pytest.approx([-1.63, 0.26, 0.88], abs=0.02)


@pytest.mark.any_edition
def test_a_solve_on_de440_carried_to_de200_is_the_solve_on_de200(real):
    runs = [solve(real.engine, load_spec("batrakov/table6-2", name)) for name in ("de200", "de440")]
    with Archive(real.url) as archive:
        own, carried, _ = archive.compare(*runs, beside=[], epoch=2448439.5).ties
    assert carried.tie.values[:3] == pytest.approx(own.tie.values[:3], abs=0.5)


def test_the_classical_form_against_equation_3(archive):
    (axes,) = archive.compare(beside=[], reference="batrakov/eq11").ties
    found = axes.tie.parameters
    assert [found[name].value for name in AXES_FORM[:3]] == pytest.approx(
        [-4, 39 * 0.39778, 66 - 39 * 0.91748], abs=0.01
    )
    assert found["eps_z"].sigma == pytest.approx(np.hypot(49, 48 * 0.91748), abs=0.01)
    assert axes.tie.in_form("classical").parameters["delta_a"][:2] == pytest.approx((66, 49))


def test_tension_is_taken_at_the_epoch_of_the_tie_without_a_spin(archive):
    keys = ["batrakov/table8-4", "folkner1994", "yao2025"]
    paper, folkner, yao = archive.compare(beside=keys, epoch=2451545.0).ties
    found = tension_with(paper, folkner)
    assert "at its own epoch" in folkner.notes
    assert found.sigmas["eps_z"] == pytest.approx((3.87 + 6) / np.hypot(3.69, 3), abs=0.01)
    assert found.chi2 == pytest.approx(sum(each**2 for each in found.sigmas.values()))
    assert (
        tension_with(yao, replace(paper, ephemeris="de440")).obstacle
        == "a sign or epoch is unverified"
    )


@pytest.fixture(scope="module")
def batrakov(real):
    made = reproduce(real.engine, "batrakov")
    with real.engine.connect() as connection:
        assert latest_reproduction(connection, "batrakov") == made
    return {
        section.title.split(":")[0]: {(r.case, r.quantity): r for r in section.rows}
        for section in made.sections
    }


def test_table_1_against_the_reference_solver(batrakov):
    rows = batrakov["Table 1"]
    assert [rows[f"({n})", "σ₀"].ours.value for n in (1, 2, 4)] == pytest.approx(
        [154, 169, 182], abs=1
    )
    assert [rows[f"({n})", "σ₀"].data for n in (1, 2, 3)] == ["paper's", "part", "missing"]


def test_table_5_against_the_reference_solver(batrakov):
    ours = {
        quantity: row.ours.value
        for (case, quantity), row in batrakov["Table 5"].items()
        if case == "Vesta, NDAC"
    }
    assert [ours["sigma_none"], ours["sigma_lommel_seeliger"]] == pytest.approx(
        [10.8, 6.7], abs=0.06
    )
    factors = [ours[name] for name in ("k_lambert", "k_lommel_seeliger", "c_buratti_veverka")]
    assert factors == pytest.approx([0.79, 0.86, 0.60], abs=0.01)


def test_table_10_follows_from_the_published_tables_8_and_9(batrakov):
    rows = batrakov["Table 10, from the published Tables 8 and 9"]
    assert len(rows) == 6
    for row in rows.values():
        assert row.ours[:2] == pytest.approx(row.published[:2], abs=0.06)


def test_rows_that_disagree_stay_in(batrakov):
    assert batrakov["Table 7"]["V", "eps_z"].disagrees
    assert not batrakov["Table 6"]["III", "eps_y"].disagrees


def test_the_page_without_any_data(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    (paper,) = cli("reproduce", "batrakov", "-o", tmp_path / "page.html", "--json")["papers"]
    assert paper["sections"][0]["rows"][0]["data"] == "missing"
    assert "Table 6: NDAC" in (tmp_path / "page.html").read_text()
    assert "There is no paper" in cli("reproduce", "newcomb", status=1).err


def test_a_tension_without_published_errors_is_not_given(archive):
    keys = ["batrakov/table4-bougeard1997-fast", "batrakov/table8-4"]
    _, rows = archive.compare(beside=keys).tension_rows()
    assert rows[0][1:] == ["", "", "", "", "", "it has no errors"]
    assert rows[1][1:] == ["+1.3σ", "+0.3σ", "+2.1σ", "6.2 / 3", "0.10", ""]


@pytest.mark.parametrize("degrees", range(1, 7))
def test_the_probability_of_chi2_against_scipy(degrees):
    for chi2 in (0.0, 0.3, 4.0, 90.0, 1e6):
        assert chi2_probability(chi2, degrees) == pytest.approx(chdtrc(degrees, chi2), 1e-12, 0)
