"""From a residual to a new run, and two curators at one row."""

import pytest

from frametie import FrametieError, Spec
from tests.dashboard.pages import failed, fill, press, text_of
from tests.jobs import SIMULATED
from tests.samples import obs80


@pytest.fixture
def run(archive):
    return archive.solve(Spec(SIMULATED))


@pytest.fixture
def ids(archive, run):
    return [str(id) for id in archive.residuals(run)["observation_id"]]


def choose(app, action):
    (radio,) = (each for each in app.radio if each.label in ("What to do with it", "Action"))
    return radio.set_value(action).run()


def opened(app, id):
    return app.text_input("observation").set_value(id).run()


def test_several_acts_then_one_solve(page, db, archive, run, ids):
    app = page("run", db, run="1", section="residuals", observation=ids[0])
    assert "blank" in text_of(press(app, "Flag only"))
    press(fill(app, {"Reason": "far off"}), "Flag only")
    press(fill(choose(opened(app, ids[1]), "withdraw"), {"Reason": "a star"}), "Withdraw only")
    press(choose(opened(app, ids[2]), "leave out"), "Leave out only")
    assert [act.what for act in archive.curate.history()] == ["flag outlier", "withdraw"]
    assert "no longer in use" in text_of(opened(app, ids[1]))

    press(opened(app, ""), "Solve again with these changes")
    archive.jobs.work(until_idle=True)
    assert not failed(app.run())
    assert (app.selectbox("run").value, app.selectbox("from").value) == ("small@2", "small@1")
    assert set(ids) - set(map(str, archive.residuals("small@2")["observation_id"])) == set(ids[:3])


def test_a_correction_reaches_the_new_run(page, db, archive, run, ids):
    app = choose(page("run", db, run="1", section="residuals", observation=ids[5]), "correct")
    press(fill(app, {"Shift the time (s)": "600", "Reason": "clock"}), "Correct and solve again")
    archive.jobs.work(until_idle=True)
    residuals = archive.residuals("small@2")
    (new,) = (row for row in residuals if str(row["observation_id"]) not in ids)
    assert new["rejected"]


@pytest.mark.parametrize("address", [{"observation": "1"}, {"task": "observation", "bodies": "1"}])
def test_two_visitors_shifts_do_not_add_up(page, db, archive, write, address):
    archive.ingest(write("a.obs80", obs80()))
    before = archive.observations()["dec_deg"][0]
    first, second = page("curate", db, **address), page("curate", db, **address)
    shift = {"Shift Dec (″)": "36", "Reason": "misread"}
    assert not failed(press(fill(choose(first, "correct"), shift), "Correct"))
    assert "after you had looked" in text_of(
        press(fill(choose(second, "correct"), shift), "Correct")
    )
    assert failed(press(second, "Correct"))  # a second click does not force it through
    assert archive.observations()["dec_deg"][0] == pytest.approx(before + 0.01, abs=1e-9)
    assert not failed(press(fill(second, shift), "Correct"))  # but typing it again does


def test_the_id_of_a_row_that_another_has_replaced_is_refused(archive, write, caplog):
    archive.ingest(write("a.obs80", obs80()))
    shift = {"changes": {"shift_time_s": 60}, "reason": "clock"}
    archive.curate.correct(**shift, author="Ann", ids=1)
    with pytest.raises(FrametieError, match=r"Ann corrected it in act 1.*new id, 2"):
        archive.curate.correct(**shift, author="Ben", ids=1)
    archive.curate.correct(**shift, author="Ann", ids=1)
    assert "on top of your earlier correction" in caplog.text
    assert archive.curate.correct(**shift, author="Ben", ids=3).id == 3


def test_the_solve_form_leaves_out_a_flag_and_a_reload_keeps_that(page, db, archive, write):
    archive.ingest(write("a.obs80", obs80(), obs80("00002")))
    archive.curate.flag("trailed", reason="guiding", ids=1)
    app = page("solve", db, **{"from": "blank"})
    app.multiselect("flags left out").set_value(["trailed"]).run()
    reloaded = page("solve", db, **app.query_params)
    assert reloaded.text_area("toml").value == app.text_area("toml").value
    assert [each.metric[0].value for each in (app, reloaded)] == ["1", "1"]

    assert "spec" not in reloaded.selectbox("from").set_value("simulated/demo").run().query_params
    assert "damaged" in text_of(page("solve", db, spec="eNpLTMwFAAI"))
