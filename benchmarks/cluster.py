"""Solve the SIMULATED archive of `benchmarks.gaia` on Dask's worker processes, on this machine."""

import argparse
import importlib
import time
from pathlib import Path
from typing import Any

import psutil
from distributed import Client, LocalCluster, get_task_stream

from benchmarks.common import scratch
from benchmarks.gaia import kept_archive
from frametie import Archive


def busy_seconds(tasks: list[dict[str, Any]]) -> float:
    """The time in which at least one task was being worked on."""
    total = until = 0.0
    for start, stop in sorted((s["start"], s["stop"]) for t in tasks for s in t["startstops"]):
        total, until = total + max(stop - max(start, until), 0), max(stop, until)
    return total


def solve_on(workers: int, archive: Archive, spec: Path) -> None:
    """This process is the scheduler too, so its CPU time is all that no worker can take over."""
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **on_loopback) as cluster,
        Client(cluster) as client,
    ):
        client.run(lambda: importlib.import_module("solver.runs.solve").__name__)
        marks: dict[str, float] = {}
        processes = [psutil.Process(w.pid) for w in cluster.workers.values()]
        before = [sum(each.cpu_times()[:2]) for each in processes]
        start, start_cpu = time.perf_counter(), time.process_time()
        with get_task_stream(client) as stream:
            run = archive.solve(
                spec,
                scheduler=cluster.scheduler_address,
                progress=lambda step, _: marks.setdefault(step.split()[0], time.perf_counter()),
            )
            end, own_cpu = time.perf_counter(), time.process_time() - start_cpu
        of_workers = sum(sum(each.cpu_times()[:2]) for each in processes) - sum(before)

    total, freezing = end - start, marks["Propagating"] - start
    alone = total - freezing - busy_seconds(stream.data)
    print(
        f"{workers} worker(s): {total:.1f} s, of which freezing {freezing:.1f} s and storing "
        f"{end - marks['Storing']:.1f} s; after freezing, no worker was busy for {alone:.1f} s "
        f"({alone / total:.0%}). CPU: workers {of_workers:.1f} s, client and scheduler "
        f"{own_cpu:.1f} s. ε_z = {run.parameters['eps_z'].value!r}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=10_000)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="as for benchmarks.gaia")
    given = parser.parse_args()
    with scratch() as temporary:
        database, spec = kept_archive(given.keep or temporary, given.bodies)
        with Archive(database) as archive:
            for workers in given.workers:
                solve_on(workers, archive, spec)


if __name__ == "__main__":
    main()
