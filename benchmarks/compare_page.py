"""Draw the Compare page in Chromium, with `modern/de200` and the demo's run on the real data.

The page counts as drawn when the forest plot's marks and both tables are on the screen. Each figure
is the time on the clock, and beside it the CPU time of the dashboard and the browser together,
which a busy machine changes less.
"""

import argparse
import itertools
import os
import shutil
import statistics
import time
from collections.abc import Callable
from contextlib import suppress

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import frametie, scratch
from tests.dashboard.test_in_a_browser import QUIET
from tests.jobs import dashboard

IS_DRAWN = """epoch => document.querySelector('.mark-symbol.role-mark path')
  && document.querySelector('svg.marks').textContent.includes(epoch)
  && document.querySelectorAll('.text-table').length == 2
  && document.querySelector('[data-testid=stMain]').textContent.includes('angles at ' + epoch)"""
FOLKNERS, YEARS = "1988-10-01", itertools.count(1990)
REST_S = 1  # for what the last step left the browser to do


def cpu_seconds() -> float:
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:2])
    return total


def timed(tab: Page, action: Callable[[], object], epoch: str = FOLKNERS) -> tuple[float, float]:
    tab.wait_for_timeout(1000 * REST_S)
    cpu, start = cpu_seconds(), time.perf_counter()
    action()
    tab.wait_for_function(IS_DRAWN, arg=epoch, polling=20)
    return time.perf_counter() - start, cpu_seconds() - cpu


def from_another_page(tab: Page) -> tuple[float, float]:
    links = tab.get_by_test_id("stTopNavLink")
    links.filter(has_text="Reproduce").click()
    tab.wait_for_selector("svg.marks", state="detached")
    return timed(tab, lambda: links.filter(has_text="Compare").dispatch_event("click"))


def at_another_epoch(tab: Page) -> tuple[float, float]:
    box = tab.get_by_role("textbox", name="Common epoch")
    epoch = f"{next(YEARS)}-07-02"  # a new one each time, so that nothing is cached
    box.fill(epoch)
    return timed(tab, lambda: tab.keyboard.press("Enter"), epoch)


def report(what: str, times: list[tuple[float, float]]) -> None:
    clock, cpu = zip(*times, strict=True)
    print(
        f"{what:32} median {statistics.median(clock):.2f} s ({min(clock):.2f} to {max(clock):.2f}),"
        f" {statistics.median(cpu):.2f} s CPU",
        flush=True,
    )


def measure(repeats: int) -> None:
    chromium = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    with dashboard("--no-worker") as (_, port), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        tab = browser.new_page(viewport={"width": 1440, "height": 900})
        tab.set_default_timeout(120_000)

        def load() -> tuple[float, float]:
            return timed(tab, lambda: tab.goto(f"http://127.0.0.1:{port}", wait_until="commit"))

        report("cold: the server's first visit", [load()])
        report("warm: the address loaded anew", [load() for _ in range(repeats)])
        report("warm: from another page", [from_another_page(tab) for _ in range(repeats)])
        report("warm: at another epoch", [at_another_epoch(tab) for _ in range(repeats)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--db", help="an archive that has its runs already")
    given = parser.parse_args()
    with scratch():
        if given.db:
            os.environ["FRAMETIE_DB"] = given.db
        else:
            frametie("demo")
            frametie("solve", "modern/de200")
        measure(given.repeats)


if __name__ == "__main__":
    main()
