"""Sweeps: each variant is the run that a solve of its own would give."""

import csv

import pytest

from frametie import Archive, FrametieError, Spec, charts
from solver.spec.editing import DEFAULT
from solver.spec.variants import read_lists
from tests.dashboard.conftest import page  # noqa: F401
from tests.dashboard.pages import failed, press, tables_of, text_of
from tests.jobs import SIMULATED
from tests.sites import site_with_roles

SMALL = Spec(SIMULATED).edited({"weights": [{"weight": 0.5, "where": {"bodies": [1]}}]})


@pytest.fixture
def stored(archive):
    """A spec without a campaign, whose observations are in the archive."""
    return Spec(archive.solve(SMALL)).edited({"campaign": None})


@pytest.fixture
def file(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL.to_toml())
    return tmp_path / "small.toml"


@pytest.mark.parametrize(
    ("values", "snapshots"),
    [
        ({"weights.0.weight": [0.1, 9], "rejection.method": ["none", "huber"]}, 1),
        ({"phase.fit": [[1], [1, 4]], "dynamics.relativity": [True, False]}, 2),
        ({"weights.0.where.bodies": [1, 2]}, 2),
        ({"frame.epoch_jd": [2448439.5, 2440000.5]}, 2),
        ({"dataset.until": [1991, 1992]}, 2),
    ],
)
def test_variants_share_but_have_the_numbers_of_solves_apart(archive, stored, values, snapshots):
    found = archive.sweep(stored, values)
    assert len({run.snapshot_id for run in found.runs}) == snapshots
    assert len({run.parameters["eps_x"] for run in found.runs}) == found.asked_for
    for variant in found.variants:
        alone = archive.solve(stored.edited(variant.settings))
        assert variant.run.parameters == alone.parameters
        assert variant.run.snapshot_sha256 == alone.snapshot_sha256
        assert (variant.run.applied, variant.run.warnings) == (alone.applied, alone.warnings)
    assert archive.verify() == []


def test_the_table_and_the_chart_hold_the_runs_numbers(archive):
    found = archive.sweep(SMALL, {"dynamics.ephemeris": ["de200", "de440"]})
    table, chart = found.table(), charts.sweep_plot(found).data
    assert table["frames"].tolist() == ["ICRS minus DE200", "ICRS minus DE440"]
    assert "not ties of the same frames" in found.notes[0]
    assert "simulated different observations" in found.notes[1]
    for row, run in zip(table, found.runs, strict=True):
        value, sigma, _ = run.parameters["eps_y"]
        assert (row["eps_y"], row["sigma_eps_y"], row["simulated"]) == (value, sigma, True)
        [mark] = chart[(chart["run"] == run.id) & (chart["panel"] == "ε_y (mas)")].itertuples()
        assert (mark.value, mark.error, mark.variant) == (value, sigma, run.ephemeris)
    assert "simulated" in charts.as_svg(charts.sweep_plot(found, title="Mine")).lower()
    assert archive.run("small [dynamics.ephemeris=de440]").id == found.runs[1].id


def test_a_variant_that_fails_does_not_stop_the_rest(archive, stored, cli, tmp_path):
    (tmp_path / "a.toml").write_text(stored.to_toml())
    printed = cli("sweep", tmp_path / "a.toml", "dataset.until=1950,1992", status=1).out
    assert "dataset.until=1950 failed: The dataset of" in printed
    found = archive.sweeps.get(1)
    assert [each.state for each in found.variants] == ["failed", "converged"]
    archive.delete_runs(found.runs[0])
    assert archive.sweeps.get(1).table()["state"].tolist() == ["failed", "deleted"]


def test_an_interrupted_sweep_keeps_what_it_had(archive, stored):
    def progress(message, _):
        if message.startswith("Variant 2"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        archive.sweep(stored, ["weights.0.weight=1,2,3"], progress=progress)
    found = archive.sweeps.get(1)
    assert (len(found.runs), found.notes[-1][:6]) == (1, "2 more")


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({}, "needs a key"),
        ({"phase.others": []}, "one or more values"),
        ({"dynamics.ephemeris": "de200"}, "a list of"),
        ({"dynamics.ephemeris": ["de200", "de404"]}, r"ephemeris=de404\]: "),
        ({"phase.other": [0.5]}, "did you mean"),
        ({"weights.0.weight": [1, -1]}, "variant weights.0.weight=-1"),
        ({"weights.0.weight": [1, float("inf")]}, "variant weights.0.weight="),
        ({"phase.others": [1, 1]}, "twice"),
        ({"name": ["a", "b"]}, "names each variant"),
        ({"phase.others": range(30), "max_iterations": range(1, 31)}, "900 variants"),
        (["phase.others"], "is not KEY=VALUE"),
        (["phase.others=1,,2"], "empty item"),
        (["phase.fit=[1,2"], "lacks a closing ]"),
        (["phase.others=1", "phase.others=2"], "given twice"),
    ],
)
def test_a_slip_is_refused_before_anything_is_solved(archive, values, complaint):
    for queue in (False, True):
        with pytest.raises(FrametieError, match=complaint):
            archive.sweep(SMALL, values, queue=queue)
    assert archive.runs() == archive.jobs.list() == archive.sweeps.list() == []


def test_lists_as_they_are_typed():
    typed = ["a=089, 248", "b=[1], [1, 2]", "c={x=1, y='p,]'},default", "d = 0.5,true"]
    assert read_lists(typed) == {
        "a": ["089", 248],
        "b": [[1], [1, 2]],
        "c": [{"x": 1, "y": "p,]"}, DEFAULT],
        "d": [0.5, True],
    }


def test_through_the_queue(archive, cli, file, tmp_path):
    queued = cli("sweep", file, "frame.spin=true,false", "--queue", "--json")
    assert [each["state"] for each in queued["variants"]] == ["queued", "queued"]
    archive.jobs.work(until_idle=True)
    files = "-o", tmp_path / "a.csv", "--figure", tmp_path / "a.svg"
    done = cli("sweeps", queued["sweep"], "--wait", *files, "--json")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    spin = done["variants"][0]["run"]["parameters"]["omega_x"]["value"]
    assert [row["omega_x"] and float(row["omega_x"]) for row in rows] == [pytest.approx(spin), ""]
    assert "frame.spin" in (tmp_path / "a.svg").read_text()
    assert cli("sweeps", "--json")["sweeps"][0]["keys"] == ["frame.spin"]


def test_an_analyst_sweeps_under_her_name_and_a_reader_looks(server):
    site = site_with_roles(server)
    with Archive(site.url("anna")) as anna, Archive(site.url("rita")) as rita:
        for queue in (False, True):
            anna.sweep(SMALL, ["weights.0.weight=2"], queue=queue)
            with pytest.raises(FrametieError, match="role"):
                rita.sweep(SMALL, ["weights.0.weight=2"], queue=queue)
        assert [each.asked_by for each in rita.sweeps.list()] == ["anna", "anna"]
        assert rita.sweeps.open_jobs(2) == 1
        assert rita.influence(rita.sweeps.get(1).runs[0], "eps_x").totals["body"] == 5


def test_from_the_form_to_the_table(page, db, archive):  # noqa: F811
    assert "no sweep yet" in text_of(page("sweeps", db))
    app = page("solve", db, **{"from": f"run:{archive.solve(SMALL).id}"})
    (key,) = (each for each in app.selectbox if each.label == "Key 1")
    key.set_value("weights.0.weight").run()
    assert failed(app.text_input("sweep values 1").set_value("1, heavy").run())
    press(app.text_input("sweep values 1").set_value("1, 2, 3").run(), "Launch 3 variants")
    archive.jobs.cancel(3)
    assert tables_of(page("sweeps", db))[0]["run"].tolist() == ["queued", "queued", "cancelled"]
    archive.jobs.work(until_idle=True)
    shown = tables_of(page("sweeps", db))[0]
    assert shown["run"].tolist() == ["2", "3", "cancelled"]
    assert shown["ε_x (mas)"][1].startswith(f"{archive.run(3).parameters['eps_x'].value:.2f} ±")
