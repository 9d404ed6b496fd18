"""From a file to a comparison, in Chromium, with `frametie dashboard` and its own worker."""

import os
import shutil

import numpy as np
import pytest
from astropy.time import Time
from playwright.sync_api import expect, sync_playwright

from archive.base.units import J2000_JD, MAS_PER_RAD
from solver.runs.store.records import get_run
from tests.fitting import campaign
from tests.jobs import PATIENCE_S, dashboard

EPS_Z_MAS = 300
QUIET = ["--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def tab():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (chromium := next(filter(None, found), None)):
        stop = pytest.fail if os.environ.get("FRAMETIE_REQUIRE_BROWSER") else pytest.skip
        stop("needs Chromium on the PATH")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        tab = browser.new_page(viewport={"width": 1500, "height": 1200})
        tab.set_default_timeout(1000 * PATIENCE_S)
        yield tab


def simulated_lines():
    """ADES positions of three bodies, in a frame that is turned about the pole."""
    bodies = ["5", "6", "8"]
    seen, _ = campaign(bodies)
    times = Time(J2000_JD, seen.time, format="jd", scale="tdb").utc.isot
    ras = np.degrees(seen.ra - EPS_Z_MAS / MAS_PER_RAD) % 360
    yield from ("# version=2017", "permID|mode|stn|obsTime|ra|dec|astCat|remarks")
    for body, time, ra, dec in zip(seen.body, times, ras, np.degrees(seen.dec), strict=True):
        yield f"{bodies[body]}|CCD|500|{time}Z|{ra:.8f}|{dec:.8f}|Gaia2|simulated"


def settle(tab):
    expect(tab.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def visit(tab, page):
    settle(tab)
    tab.get_by_test_id("stTopNavLink").filter(has_text=page).click()


def enter(tab, label, text):
    tab.get_by_role("textbox", name=label, exact=True).fill(text)
    tab.keyboard.press("Enter")


def test_upload_save_launch_wait_and_compare(db, tab, write, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    file = write("simulated.psv", *simulated_lines())
    with dashboard() as (_, port):
        tab.goto(f"http://127.0.0.1:{port}/curate")
        tab.get_by_test_id("stMain").locator("input[type=file]").set_input_files(file)
        tab.get_by_role("button", name="Ingest").click()
        expect(tab.get_by_text("Done", exact=True)).to_be_visible()

        visit(tab, "Archive")
        enter(tab, "Bodies", "5, 6")
        expect(tab.get_by_test_id("stMetricValue").first).to_have_text("120")
        expect(tab.get_by_role("button", name="Save as a dataset")).to_be_enabled()
        enter(tab, "Dataset name", "two-bodies")
        expect(tab.get_by_text("Saved the dataset two-bodies@1")).to_be_visible()

        tab.goto(f"http://127.0.0.1:{port}/solve?from=blank")
        enter(tab, "Name", "simulated-tie")
        toml = tab.get_by_role("textbox", name="The whole spec")
        expect(toml).to_have_value('name = "simulated-tie"\n')
        tab.get_by_role("combobox", name="Saved dataset").click()
        tab.get_by_role("option", name="two-bodies").click()
        expect(tab.get_by_test_id("stMetricValue").first).to_have_text("120")
        tab.get_by_role("button", name="Launch").click()

        tab.get_by_role("link", name="Compare it").click()  # appears without a reload
        expect(tab.get_by_role("heading", name="Frame ties at")).to_be_visible()
        expect(tab.get_by_test_id("stVegaLiteChart").first).to_contain_text("simulated-tie@1")
        assert "runs=run%3A1" in tab.url

    with db.engine.connect() as connection:
        run = get_run(connection, "simulated-tie")
    eps_z = run.parameters["eps_z"]
    assert run.observations == 120
    assert abs(eps_z.value - EPS_Z_MAS) < 4 * eps_z.sigma < EPS_Z_MAS / 2
