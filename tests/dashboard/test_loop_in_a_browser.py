"""The loop from an outlier to a new run, and three roles at once, in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from frametie import Archive, Spec
from tests.dashboard.test_in_a_browser import enter, settle, tab  # noqa: F401
from tests.jobs import PATIENCE_S, SIMULATED, dashboard
from tests.plain_sql import ask
from tests.sites import PASSWORD, USERS, site_with_roles


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def menu(page):
    settle(page)
    return {text.split()[-1] for text in page.get_by_test_id("stTopNavLink").all_inner_texts()}


def test_from_an_outlier_to_the_difference_in_five_actions(archive, db, tab, monkeypatch):  # noqa: F811
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    spec = Spec(SIMULATED)
    good = int(archive.residuals(archive.solve(spec))["observation_id"][40])
    selection = {"ids": good, "simulated": "only"}
    archive.curate.correct({"shift_time_s": 600}, reason="a blunder, for the test", **selection)
    blunder = archive.curate.review(**selection).rows[-1]["id"]
    started_from = archive.solve(spec)

    with dashboard() as (_, port):
        tab.goto(f"http://127.0.0.1:{port}/run?run=2&section=residuals")
        point = tab.locator(f"path[aria-label*='bservation'][aria-label*=': {blunder};']")
        point.click(force=True)  # 1
        tab.get_by_role("dialog").get_by_text("Correct", exact=True).click()  # 2
        tab.get_by_role("textbox", name="Shift the time").fill("-600")  # 3
        tab.get_by_role("textbox", name="Reason").fill("the clock was fast")  # 4
        button(tab, "Correct and solve again").click()  # 5
        tab.wait_for_url(re.compile("section=difference"))
        expect(tab.get_by_test_id("stMain")).to_contain_text("small@3")
        expect(tab.get_by_test_id("stMain")).to_contain_text(started_from.label)
        address = parse_qs(urlsplit(tab.url).query)
        assert (address["run"], address["from"]) == (["small@3"], ["small@2"])

        tab.goto(f"http://127.0.0.1:{port}/run?run=2&section=residuals&observation={blunder}")
        tab.get_by_role("link", name="Open its record").click()
        expect(tab.get_by_role("textbox", name="One observation")).to_have_value(str(blunder))

        tab.goto(f"http://127.0.0.1:{port}/solve?from=blank")
        enter(tab, "Name", "kept over a reload")
        tab.wait_for_url(re.compile("spec="))
        tab.reload()
        expect(tab.get_by_role("textbox", name="Name", exact=True)).to_have_value(
            "kept over a reload"
        )
    mended, first = (archive.run(id).parameters["eps_x"] for id in (3, 1))
    assert abs(mended.value - first.value) < 0.01 * first.sigma


def test_a_reader_an_analyst_and_a_curator_at_once(server, tab, monkeypatch, capsys):  # noqa: F811
    site = site_with_roles(server)
    with Archive(site.url("olga")) as archive:
        id = archive.residuals(archive.solve(Spec(SIMULATED)))["observation_id"][0]
    monkeypatch.setenv("FRAMETIE_DB", site.url("anna"))  # which only the worker gets
    tabs = {user: tab.context.browser.new_page(viewport=tab.viewport_size) for user in USERS}
    rita, anna, carl = tabs.values()
    addresses = []

    def sign_in(page, user, password):
        page.get_by_role("textbox", name="Name").fill(user)
        page.get_by_role("textbox", name="Password").fill(password)
        button(page, "Sign in").click()

    with dashboard("--sign-in") as (_, port):
        home = f"http://127.0.0.1:{port}"
        for user, each in tabs.items():
            each.set_default_timeout(1000 * PATIENCE_S)
            each.on("request", lambda request: addresses.append(request.url))
            each.goto(f"{home}/run?run=1&section=residuals&observation={id}")
            sign_in(each, user, "wrong")
            expect(each.get_by_text("refused that name and password")).to_be_visible()
            assert "small" not in each.get_by_test_id("stApp").inner_text()
            sign_in(each, user, PASSWORD)
            expect(each.get_by_text(f"Signed in as {user} ({USERS[user]})")).to_be_visible()
            expect(each.get_by_role("dialog")).to_contain_text(f"Observation {id} of")
        assert [menu(each) & {"Solve", "Curate"} for each in tabs.values()] == [
            *(set(), {"Solve"}, {"Solve", "Curate"})
        ]
        expect(rita.get_by_role("button", name="solve again")).to_have_count(0)
        expect(anna.get_by_role("dialog").get_by_role("radio")).to_have_count(1)

        carl.get_by_role("textbox", name="Reason").fill("trailed")
        button(carl, "Flag only").click()
        expect(carl.get_by_text("Act 1: flag outlier")).to_be_visible()
        button(anna, "Leave out and solve again").click()
        anna.wait_for_url(re.compile("section=difference"))

        rita.goto(f"{home}/solve?from=blank")  # a new page load, on which she stays signed in
        expect(button(rita, "Download the spec")).to_be_visible()
        expect(button(rita, "Launch")).to_have_count(0)
        rita.goto(f"{home}/curate?observation={id}")
        expect(rita.get_by_role("heading", name="History")).to_be_visible()
        expect(rita.get_by_role("textbox", name="Reason")).to_have_count(0)

        button(rita, "Sign out").click()
        expect(button(rita, "Sign in")).to_be_visible()
        rita.reload()
        expect(button(rita, "Sign in")).to_be_visible()

    signed = "SELECT author FROM curation UNION ALL SELECT asked_by FROM job"
    assert ask(site.superuser, signed) == ["carl", "anna"]
    assert ask(site.superuser, "SELECT run_by FROM run ORDER BY id") == ["olga", "anna"]
    kept = [*ask(site.superuser, "SELECT job::text FROM job"), server.log.read_text()]
    assert PASSWORD not in str([kept, addresses, capsys.readouterr()])
