"""Comparing with both kinds of error, and what is written for a journal."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from frametie import Archive, FrametieError, charts
from frametie.api.journal.latex import escaped
from frametie.charts.ties import colours_of
from solver.results.ties import AXES_FORM
from solver.runs.products.ties import ListedRun, foremost

BODIES = list(range(1, 17))
SPEC = {
    "name": "whole",
    "campaign": {
        "series": [
            {
                "instrument": "hipparcos",
                "bodies": BODIES,
                "since": 1990,
                "until": 1993,
                "sigma_mas": 10,
            }
        ],
        "truth": {"eps_x": -2, "eps_y": -12, "eps_z": -6},
    },
    "dynamics": {"ephemeris": "de200", "asteroids": []},
    "noise": {"errors": "supplied", "crowded_nights": False},
    "rejection": {"method": "none"},
}
ANGLES = AXES_FORM[:3]
FOLKNER = np.array([-2, -12, -6]), np.diag([4.0, 9, 9])
YEARS = (2447435.5 - 2448439.5) / 365.25
TO_1988 = np.hstack([np.eye(3), YEARS * np.eye(3)])


@pytest.fixture(scope="module")
def db(new_database):
    return new_database()


@pytest.fixture(scope="module")
def archive(db):
    with Archive(db.url) as archive:
        archive.solve(SPEC)
        archive.solve(SPEC | {"name": "modern"}, ephemeris="de440")
        yield archive


@pytest.fixture
def run(archive):
    return archive.run("whole")


def test_a_moved_jackknife_is_the_scatter_of_solves_without_each_body(archive, run):
    moved = []
    for body in BODIES:
        dataset = run.spec.dataset.replace(bodies=[each for each in BODIES if each != body])
        part = {"name": "part", "dataset": dataset.model_dump(exclude_defaults=True)}
        again = archive.solve({k: v for k, v in SPEC.items() if k != "campaign"} | part)
        moved.append(TO_1988 @ [again.parameters[name].value for name in AXES_FORM])
        archive.delete_runs(again)
    expected = (len(BODIES) - 1) * np.cov(np.transpose(moved), bias=True)
    tie = archive.compare(run).ties[0].tie
    assert tie.epoch_jd == 2447435.5
    assert tie.jackknife[:3, :3] == pytest.approx(expected, rel=0.01, abs=0.05)


@pytest.mark.parametrize("errors", ["formal", "jackknife"])
def test_chi2_and_its_probability_against_scipy(archive, run, errors):
    covariance = run.covariance if errors == "formal" else run.jackknife_covariance
    offset = TO_1988 @ [each.value for each in run.parameters.values()] - FOLKNER[0]
    chi2 = offset @ np.linalg.solve(TO_1988 @ covariance @ TO_1988.T + FOLKNER[1], offset)
    comparison = archive.compare(run, errors=errors)
    found = comparison.tensions["run:1"]
    assert (found.chi2, found.probability) == pytest.approx((chi2, stats.chi2(3).sf(chi2)))
    assert f"χ² = {chi2:.1f} for 3 angles" in comparison.verdicts["run:1"]
    assert f"with {errors} errors" in comparison.verdicts["run:1"]


def test_a_tension_takes_the_larger_error_of_each_parameter(archive, run):
    scale = np.array([2, 0.5, 2, 2, 0.5, 2])
    uneven = replace(run, jackknife_covariance=run.covariance * np.outer(scale, scale))
    formal, jackknife, larger = (
        archive.compare(uneven, errors=errors).tensions["run:1"]
        for errors in ("formal", "jackknife", "larger")
    )
    expected = [
        each.sigmas[name] for each, name in zip([jackknife, formal, jackknife], ANGLES, strict=True)
    ]
    assert [larger.sigmas[name] for name in ANGLES] == pytest.approx(expected)
    assert larger.errors == "mixed"


@pytest.mark.parametrize(
    ("sigmas", "finding"), [(0, "agrees with"), (3.3, "is in tension with"), (9, "disagrees with")]
)
def test_the_sentence_follows_the_probability(archive, run, write, sigmas, finding):
    value, sigma, _ = archive.compare(run).ties[0].tie.parameters["eps_x"]
    key, error = f"doe{sigmas}", 100 * sigma
    head = ["[[result]]", f'key = "{key}"', 'label = "Doe"', 'citation = "Doe"', 'location = "-"']
    frames = ['catalogue_frame = "ICRS"', 'dynamical_frame = "de200"', "epoch_jd = 2447435.5"]
    offset = 0.75 * sigmas * error
    values = (
        f'values.eps_x = {{ value = {value + offset:.2f}, sigma = {error:.0f}.00, unit = "mas" }}'
    )
    archive.published.add(write("doe.toml", *head, *frames, values))
    found = archive.compare(run, reference=key, beside=[], errors="formal")
    assert f" {finding} Doe at 1988-10-01: " in found.verdicts["run:1"]
    assert found.value_rows()[1][1][1] == f"{value + offset:.2f} ± {error:.0f}.00"


def test_the_released_json_keeps_its_defaults_and_its_formal_errors(cli, archive):
    printed = cli("compare", "modern", "--json")
    ours = printed["ties"][0]
    assert (printed["epoch_jd"], ours["ephemeris"]) == (2448439.5, "de440")
    assert ours["tension"]["obstacle"] == "ICRS − DE440 is not ICRS − DE200"
    assert "carried from DE440 to DE200" in printed["verdicts"]["run:2"]["sentence"]

    ours = cli("compare", "whole", "--errors", "jackknife", "--json")["ties"][0]
    for key, errors in (("tension", "formal"), ("adopted_tension", "jackknife")):
        expected = archive.compare("whole", errors=errors).tensions["run:1"]
        assert ours[key]["chi2"] == pytest.approx(expected.chi2)


def test_the_jackknife_error_stands_beside_each_sigma(cli, archive, run):
    expected = pytest.approx(run.jackknife_sigmas["eps_z"])
    printed = [
        cli("runs", "show", 1, "--json")["parameters"]["eps_z"],
        cli("runs", "list", "--json")["runs"][0]["parameters"]["eps_z"],
        cli("runs", "diff", 1, 2, "--json")["parameters"]["eps_z"]["a"],
        cli("compare", 1, "--json")["ties"][0]["parameters"]["eps_z"],
        archive.parameters(run)[2],
    ]
    assert [each["jackknife_sigma"] for each in printed] == [expected] * 5


def test_a_sigma0_that_is_a_pure_number_has_no_unit(archive, run):
    assert archive.orbits(run)["sigma0_mas"].unit is None
    assert run.as_object()["sigma0_unit"] == ""


def test_the_users_own_real_runs_come_first():
    def listed(id, simulated=False, catalogue="ICRS", by_reproduce=False):
        return ListedRun(id, f"run@{id}", simulated, True, catalogue, by_reproduce)

    runs = [listed(5, simulated=True), listed(4, by_reproduce=True), listed(3, catalogue="FK5")]
    assert [each.id for each in foremost([*runs, listed(2), listed(1)], "ICRS")] == [2, 1]
    assert [each.id for each in foremost(runs[:2], "ICRS")] == [4]
    assert [each.id for each in foremost(runs[:1], "ICRS")] == [5]


def test_the_band_is_drawn_only_at_the_references_epoch(archive):
    there, elsewhere = (
        charts.as_svg(charts.forest_plot(archive.compare(1, epoch=epoch))) for epoch in (None, 2000)
    )
    assert "Frame ties at 1988-10-01" in there
    assert "Grey band" in there
    assert "There is no band" in elsewhere


def test_each_tie_has_one_colour_of_its_own_on_every_chart(archive):
    comparison = archive.compare(1, 2)
    colours = colours_of(comparison)
    assert len(set(colours.values())) == len(comparison.ties)
    for draw in (charts.forest_plot, charts.ties_in_time, charts.error_ellipses):
        svg = charts.as_svg(draw(comparison)).upper()
        assert all(colour in svg for colour in colours.values())


def test_labels_reach_the_figure_and_the_tables_but_hide_no_simulation(cli, tmp_path):
    labels = ["--label", "whole=This work", "--label", "folkner1994=100% VLBI"]
    files = ["--figure", tmp_path / "tie.svg", "--title", "Figure 1", "-o", tmp_path / "ties.tex"]
    cli("compare", "whole", *labels, *files)
    svg, latex = ((tmp_path / name).read_text("utf-8") for name in ("tie.svg", "ties.tex"))
    assert all(text in svg for text in ("This work (simulated)", "Figure 1", "1988-10-01"))
    assert r"100\% VLBI & $-2 \pm 2$ & $-12 \pm 3$ & $-6 \pm 3$" in latex
    assert latex.isascii()
    assert "is not among" in cli("compare", "whole", "--label", "modern=x", status=1).err


@pytest.mark.parametrize(("format", "start"), [("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_a_figure_is_saved(archive, format, start):
    figure, file = charts.forest_plot(archive.compare(1, beside=[])), io.BytesIO()
    charts.save(figure, file, format)
    assert file.getvalue().startswith(start)
    with pytest.raises(FrametieError, match="name it"):
        charts.save(figure, "tie.jpg")


def test_latex_escapes_what_a_label_may_hold():
    assert escaped("[a] $_ ε_x χ² <") == r"{[}a{]} \$\_ $\epsilon_x$ $\chi^2$ $<$"


def test_the_methods_tell_the_run_and_pass_over_no_setting(archive, run):
    paragraph = archive.methods(run)
    assert f"{run.observations:,} SIMULATED observations of 16 minor planets" in paragraph
    assert "DE200 (Standish 1990)" in paragraph
    assert "noise.crowded_nights = false" in paragraph
    assert "ESA" not in paragraph + archive.bibtex(run)
    assert "DE440 (Park et al. 2021)" in archive.methods("modern")


def test_bibtex_credits_the_real_data(real):
    with Archive(real.url) as archive:
        entries = archive.bibtex(archive.solve("batrakov/table8-4"))
    keys = [line.partition("{")[2].rstrip(",") for line in entries.splitlines() if "@" in line]
    assert keys == ["esa1997", "mpc", "astdys", "de200", "batrakov1999", "folkner1994"]
