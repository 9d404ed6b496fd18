"""A shared dashboard with signed-in visitors and a long queue of SIMULATED solves: its memory.

In each round, every visitor closes their tab and opens another page in a new one, all at
once. A round begins when the worker has done the next tenth of the jobs.
"""

import argparse
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import psutil

from archive.db.embedded import EmbeddedServer
from benchmarks.common import scratch
from dashboard.widgets import HEADINGS
from frametie import Archive, Spec
from tests.deployment.browser import draw, new_tab, sign_in
from tests.jobs import SIMULATED, dashboard
from tests.plain_sql import ask
from tests.sites import PASSWORD, site_with_roles

ROUNDS = 10
PAGES = [("compare", ""), ("run", ""), ("run", "section=residuals"), ("archive", ""), ("solve", "")]
MIB = 2**20


class Visitor:
    def __init__(self, port: int, name: str) -> None:
        self.port, self.tab = port, ExitStack()
        with new_tab(port) as tab:
            self.cookie = sign_in(tab, name, PASSWORD)

    def open(self, page: str, address: str) -> float:
        """Returns how long the page took."""
        self.tab.close()
        start = time.perf_counter()
        tab = self.tab.enter_context(new_tab(self.port, cookie=self.cookie))
        elements = draw(tab, page, address)
        said = "\n".join(each.text.body for each in elements)
        if "Signed in as" not in said or HEADINGS["error"] in [e.markdown.body for e in elements]:
            raise SystemExit(f"The page {page}?{address} failed:\n{said}")
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=200)
    given = parser.parse_args()
    names = [f"visitor_{number}" for number in range(given.visitors)]

    with scratch() as folder, EmbeddedServer(folder) as server, ExitStack() as stack:
        site = site_with_roles(server)
        owner = stack.enter_context(Archive(site.url("olga")))
        for name in names:
            ask(server.url(), f"CREATE USER {name} PASSWORD '{PASSWORD}' IN ROLE people")
            owner.roles.grant("analyst", name)
        owner.solve(Spec(SIMULATED), progress=False)  # for the first pages to show

        process, port = stack.enter_context(dashboard("--sign-in", "--db", site.url("anna")))
        threading.Thread(target=process.stderr.read, daemon=True).start()  # or its pipe would fill
        pages, worker = sorted(
            psutil.Process(process.pid).children(), key=lambda child: "worker" in child.cmdline()
        )
        visitors = [Visitor(port, name) for name in names]
        for number, name in enumerate(names):
            with Archive(site.url(name)) as theirs:
                for seed in range(number, given.jobs, len(names)):
                    theirs.jobs.submit(Spec(SIMULATED).edited({"campaign.seed": seed}))

        def count(state: str) -> int:
            return ask(site.superuser, f"SELECT count(*) FROM job WHERE state = '{state}'")[0]

        print("jobs done   dashboard    worker   connections   a page: median, slowest")
        threads = stack.enter_context(ThreadPoolExecutor(len(visitors)))
        for turn in range(ROUNDS + 1):
            while count("done") + count("failed") < given.jobs * turn / ROUNDS:
                time.sleep(1)
            chosen = [PAGES[(number + turn) % len(PAGES)] for number in range(len(visitors))]
            seconds = list(threads.map(Visitor.open, visitors, *zip(*chosen, strict=True)))
            memory = "".join(f"{each.memory_info().rss / MIB:7.0f} MiB" for each in (pages, worker))
            (connections,) = ask(site.superuser, "SELECT sum(numbackends) FROM pg_stat_database")
            times = f"{np.median(seconds):.1f} s, {max(seconds):.1f} s"
            print(f"{count('done'):9} {memory} {connections:12}   {times}", flush=True)
        of_pages, of_worker = (sum(each.cpu_times()[:2]) for each in (pages, worker))
        print(f"CPU: dashboard {of_pages:.0f} s, worker {of_worker:.0f} s")
        print(f"{count('done')} jobs done and {count('failed')} failed")
        for visitor in visitors:
            visitor.tab.close()


if __name__ == "__main__":
    main()
