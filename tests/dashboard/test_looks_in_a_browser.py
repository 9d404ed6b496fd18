"""What Chromium draws: the forest plot against its table, and pages that fit and stay home."""

from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from dashboard.views.compare import VIEWS
from solver.runs.solve import solve
from solver.spec.definition import load_spec
from tests.dashboard.test_in_a_browser import settle, tab  # noqa: F401
from tests.jobs import dashboard

# Places on the screen only: nothing that the chart says about its own data is read.
DRAWN = """svg => {
  const box = e => { const b = e.getBoundingClientRect();
    return {left: b.left, right: b.right, x: (b.left + b.right) / 2, y: (b.top + b.bottom) / 2,
            text: e.textContent} };
  const all = (root, selector) => [...root.querySelectorAll(selector)].map(box);
  const axes = name => [...svg.querySelectorAll(`.role-axis[aria-label^='${name}-axis']`)]
    .map(axis => all(axis, '.role-axis-label text'));
  const panels = [...svg.querySelectorAll('.mark-rect.role-mark')].map(band => band.parentElement);
  return {
    rows: axes('Y')[0],
    panels: panels.map((panel, i) => ({
      ticks: axes('X')[i],
      band: all(panel, '.mark-rect.role-mark path'),
      points: all(panel, '.mark-symbol.role-mark path'),
      bars: all(panel, '.mark-rule.role-mark line[stroke-width="3"]'),
      whiskers: all(panel, '.mark-rule.role-mark line[stroke-width="1"]'),
    })),
  }}"""
CELLS = "table => [...table.tBodies[0].rows].map(row => [...row.cells].map(c => c.textContent))"
TOO_WIDE = """main => [
  ...[...main.querySelectorAll('svg.marks')]
    .filter(e => e.getBoundingClientRect().right > main.getBoundingClientRect().right),
  ...[main, ...main.querySelectorAll('.text-table')].filter(e => e.scrollWidth > e.clientWidth + 1),
].map(e => e.textContent.slice(0, 80))"""
PAGES = ("run", "run?section=orbits", "run?section=residuals", "archive?simulated=only")


def wait_until_drawn(tab):  # noqa: F811
    expect(tab.get_by_test_id("stMain").locator("button:visible").first).to_be_visible()
    settle(tab)
    for chart in tab.get_by_test_id("stVegaLiteChart").all():
        expect(chart.locator("svg.marks")).to_be_visible()


def as_read_off(panel, rows):
    """Each row's value and the ends of its bars, by the axis's labels. Also a pixel's worth."""
    ticks = [(t["x"], float(t["text"].replace("−", "-"))) for t in panel["ticks"]]
    value_at = np.poly1d(np.polyfit(*zip(*ticks, strict=True), 1))
    found = {row["text"]: {} for row in rows}
    for kind in ("points", "bars", "whiskers"):
        for mark in panel[kind]:
            row = min(rows, key=lambda row: abs(row["y"] - mark["y"]))
            places = [mark["x"]] if kind == "points" else [mark["left"], mark["right"]]
            found[row["text"]][kind] = value_at(places).tolist()
    (band,) = panel["band"]
    return found, value_at([band["left"], band["right"]]).tolist(), value_at.coefficients[0]


def as_tabled(cell):
    """From "value ± formal error", with "± jackknife error" on a second line."""
    value, *errors = map(float, cell.removesuffix("\ntoo few bodies").split("±"))
    ends = ([value - error, value + error] for error in errors)
    return {"points": [value], **dict(zip(("bars", "whiskers"), ends, strict=False))}


@pytest.mark.parametrize(
    ("database", "preset"), [("db", "simulated/demo"), ("real", "batrakov/table6-2")]
)
def test_the_forest_plots_marks_are_the_tables_numbers(database, preset, request, tab, monkeypatch):  # noqa: F811
    database = request.getfixturevalue(database)
    run = solve(database.engine, load_spec(preset))
    monkeypatch.setenv("FRAMETIE_DB", database.url)
    with dashboard("--no-worker") as (_, port):
        tab.goto(f"http://127.0.0.1:{port}/?runs=run:{run.id}")
        expect(tab.get_by_role("heading", name="Frame ties at 1988-10-01")).to_be_visible()
        expect(tab.locator(".text-table")).to_have_count(2)
        wait_until_drawn(tab)
        drawn = tab.locator("svg.marks").evaluate(DRAWN)
        table = tab.locator(".text-table table").first.evaluate(CELLS)

    assert len(drawn["panels"]) == 3
    assert [row["text"] for row in drawn["rows"]] == [row[0] for row in table]
    assert "\n± " in table[0][1]  # the run has a jackknife error to draw
    for column, panel in enumerate(drawn["panels"], 1):
        marks, band, pixel = as_read_off(panel, drawn["rows"])
        tabled = {row[0]: as_tabled(row[column]) for row in table}
        assert band == pytest.approx(tabled["Folkner 1994"]["bars"], abs=pixel)
        for tie, numbers in tabled.items():
            assert marks[tie] == {k: pytest.approx(v, abs=pixel) for k, v in numbers.items()}


def test_pages_fit_a_small_screen_and_ask_no_other_host(archive, db, tab, monkeypatch):  # noqa: F811
    archive.solve("simulated/demo")
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    foreign = []

    def refuse(route):
        foreign.append(route.request.url)
        route.abort()

    tab.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), refuse)
    tab.set_viewport_size({"width": 1024, "height": 768})
    main = tab.get_by_test_id("stMain")
    with dashboard("--no-worker") as (_, port):
        for address in (*PAGES, "solve", "curate", ""):
            tab.goto(f"http://127.0.0.1:{port}/{address}")
            wait_until_drawn(tab)
            assert main.evaluate(TOO_WIDE) == [], address
            assert tab.locator("link[rel*=icon]").get_attribute("href").startswith("data:")
        for view, sign in zip(
            VIEWS[1:], ("Rates of", "in time", "Contours", "BibTeX for"), strict=True
        ):
            main.get_by_text(view, exact=True).click()
            expect(main).to_contain_text(sign)
            wait_until_drawn(tab)
            assert main.evaluate(TOO_WIDE) == [], view
    assert foreign == []
