"""The curator's pages from a scan to a report, with the simulated plate."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import failed, fill, press, tables_of, text_of
from tests.dashboard.test_in_a_browser import tab  # noqa: F401
from tests.jobs import dashboard
from tests.scans import PLATE


@pytest.fixture
def db(practice_db):
    return practice_db


def test_from_a_scan_to_a_report(page, db, archive, practice, tmp_path, monkeypatch):
    monkeypatch.setenv("FRAMETIE_SCANS", str(practice.files.scan.parent))
    plate = "simulated-tutorial/2"
    (sheet := tmp_path / "2.csv").write_text(
        practice.files.logbook.read_text().replace(",1,", ",2,")
    )
    archive.plates.add(sheet)
    assert "not measured yet" in text_of(page("curate", db, plate=plate))

    app = page("curate", db, task="measure", plate=plate)
    press(fill(app, {"Or a scan on the dashboard's machine": "scan.fits"}).run(), "Measure")
    assert "its stars are dark" in text_of(app)
    app = press(page("curate", db, plate=plate), "Reduce")
    assert "rejected, scatter" in text_of(app)
    assert not failed(app)

    app = press(
        page("curate", db, task="identify", plate=plate), "Predict the bodies on this plate"
    )
    assert tables_of(app)[0]["state"].tolist() == ["sure"] * 6
    press(press(app, "Accept the candidate"), "Reject")  # each moves on to the next body
    assert tables_of(app)[0]["state"].tolist()[:3] == ["accepted", "rejected", "sure"]
    assert archive.observations(simulated="only")["body"].tolist() == ["389"]

    app.radio[0].set_value("Images that match no star").run()
    press(fill(app, {"Label": "new1"}).run(), "Store it as an unknown object")
    assert "new1: unknown object." in text_of(app)

    app = page("curate", db, task="report")
    fill(app, {"Submitter": "A. Curator", "Measurers": "A. B, C. D", "The telescope's design": "X"})
    app.number_input[0].set_value(0.4)
    app.checkbox[1].check().run()
    assert "SIMULATED positions reported: 2." in text_of(app)
    assert "<name>C. D</name>" in app.code[0].value


def test_a_click_on_the_cutout_measures_the_trail(db, archive, practice, tab, monkeypatch):  # noqa: F811
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    tab.set_viewport_size({"width": 1024, "height": 1200})  # a squeezed picture misplaces a click
    with dashboard() as (_, port):
        tab.goto(f"http://127.0.0.1:{port}/curate?task=identify&plate={PLATE}")
        tab.get_by_role("button", name="Reject").wait_for()
        picture = tab.get_by_test_id("stVegaLiteChart").locator("canvas")
        picture.wait_for()
        assert picture.evaluate("c => c.clientWidth / c.clientHeight") == pytest.approx(
            picture.evaluate("c => c.width / c.height"), rel=0.01
        )
        picture.click(position={"x": 310, "y": 277})  # on the trail, two pixels from its middle
        tab.get_by_role("button", name="Accept the image there").click()
        expect(tab.get_by_text("(389) Industria: accepted.")).to_be_visible()
    (row,) = archive.observations(simulated="only")
    assert (
        3600
        * np.abs(np.subtract(practice.files.truth["389"], (row["ra_deg"], row["dec_deg"]))).max()
        < 0.2
    )
