"""The Solve page."""

import pytest
import streamlit as st

from archive.base.selection import Selection
from archive.ingest.loading import ingest_file
from archive.query.datasets import save_dataset
from solver.runs.jobs import queue
from solver.runs.jobs.worker import run_job
from solver.runs.solve import solve
from solver.runs.store.records import get_run
from solver.spec.definition import presets
from solver.spec.text import read_typed_spec
from tests.dashboard.pages import failed, press, text_of
from tests.jobs import SIMULATED
from tests.samples import obs80


@pytest.fixture
def observed(db, write):
    """Three usable observations of two bodies, and one of a body without an orbit."""
    lines = obs80(), obs80(station="024"), obs80(body="00002"), obs80(body="99999")
    with db.engine.begin() as connection:
        ingest_file(connection, write("invented.obs80", *lines))
        save_dataset(connection, "ceres", Selection(bodies=[1]))
    return db


def spec_of(app):
    return read_typed_spec(app.text_area("toml").value)


def counts(app):
    return [int(metric.value) for metric in app.metric]


def jobs(db):
    with db.engine.begin() as connection:
        return queue.list_jobs(connection)


def test_every_preset_draws(db, page):
    app = page("solve", db)
    for name in presets():
        assert not failed(app.selectbox("from").set_value(name).run()), text_of(app)
        assert spec_of(app).name == name


def test_the_counts_follow_the_dataset(observed, page):
    app = page("solve", observed, **{"from": "blank"})
    assert counts(app) == [3, 2, 1]
    assert counts(app.selectbox("saved dataset").set_value("ceres").run()) == [2, 1, 0]
    app.text_input("new weight's stations").set_value("024")
    press(app, "Add a weight").text_input("weight 0").set_value("0.25").run()
    assert app.dataframe[0].value.to_numpy().tolist() == [["weight 0.25", 1]]
    assert spec_of(press(app, "Remove")).weights == ()

    app.toggle[0].set_value(True).run().text_input("filter_stations").set_value("024").run()
    assert counts(press(app, "Use these filters")) == [1, 1, 0]


def test_the_form_and_the_toml_are_one_spec(db, page):
    app = page("solve", db)
    app.text_area("toml").set_value("max_iterations = 7\n[phase]\nfit = [4]").run()
    assert app.text_input("spec.phase.fit").value == "4"
    app.text_input("spec.phase.others").set_value("0.65").run()
    spec = spec_of(app.text_input("spec.dynamics.asteroids").set_value("none").run())
    assert (spec.max_iterations, spec.phase.others, spec.dynamics.asteroids) == (7, 0.65, ())


def test_a_refused_change_stops_the_launch_until_it_is_mended(observed, page):
    app = page("solve", observed, **{"from": "blank"})
    app.text_input("spec.rejection.sigmas").set_value("1.5")
    assert "sigmas must be 2 or more" in text_of(press(app, "Launch"))
    assert jobs(observed) == []
    assert not failed(app.selectbox("spec.rejection.method").set_value("huber").run())
    assert spec_of(app).rejection.limit == 1.5


def test_faults_in_the_toml_and_no_reading_of_files(db, page, write):
    rules, app = write("rules.toml", "rules = [{ sigma_mas = 1 }]"), page("solve", db)
    for typed, cause in {
        f'[noise]\nerrors = "rules"\nrules = "{rules}"': "cannot name a file",
        "[phase]\nlow = 1": "line 2: phase: unknown key 'low'",
        "name = ": "not valid TOML",
    }.items():
        assert cause in text_of(app.text_area("toml").set_value(typed).run())
        assert not app.button


def test_cancelling(observed, page):
    app = press(page("solve", observed, **{"from": "blank"}), "Launch")
    assert queue.NO_WORKER in text_of(app)
    assert "Cancelled by" in text_of(press(app, "Cancel"))
    assert [job.state for job in jobs(observed)] == ["cancelled"]


def test_a_long_queue_is_counted_and_not_drawn(db, page):
    with db.engine.begin() as connection:
        for _ in range(20):
            queue.enqueue(connection, SIMULATED)
    app = page("solve", db)
    shown = [int(each.key.split()[1]) for each in app.button if each.label == "Cancel"]
    assert shown == [20, 19, 18, 5, 4, 3, 2, 1]
    assert any(each.value.startswith("12 more are queued") for each in app.caption)


def test_the_download_runs_the_same_on_the_command_line(db, page, cli, write, monkeypatch):
    downloads = []
    monkeypatch.setattr(st, "download_button", lambda _, data, *a, **k: downloads.append(data))
    first = solve(db.engine, SIMULATED)
    app = page("solve", db, **{"from": f"run:{first.id}"})
    press(app.checkbox("spec.frame.spin").check().run(), "Launch")
    run_job(db.engine, jobs(db)[0].id)
    assert "Stored run 2." in text_of(app.run())

    again = cli("solve", write("downloaded.toml", downloads[-1]), "--json")
    with db.engine.connect() as connection:
        launched = get_run(connection, 2)
    assert len(launched.parameters) == 6
    assert again["spec"] == launched.spec.model_dump(mode="json")
    assert again["parameters"] == launched.as_object()["parameters"]
