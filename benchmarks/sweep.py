"""A sweep of ten variants of Table 8 IV, beside one solve and beside ten solves apart."""

import argparse
import resource
import statistics
import time
from collections.abc import Callable

import frametie as api
from benchmarks.common import frametie, scratch

SPEC = "batrakov/table8-4"
VALUES = {"weights.0.weight": [0.003, 0.005, 0.01, 0.02, 0.03], "phase.others": [0.5, 0.7]}


def cpu_s() -> float:
    """Of this process, and of the commands that have ended with their servers."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def compare(works: dict[str, Callable[[], object]], repeats: int) -> None:
    """They take turns, so that a change in the machine's speed falls on all alike."""
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in works}
    for _ in range(repeats):
        for name, work in works.items():
            start, cpu = time.perf_counter(), cpu_s()
            work()
            times[name].append((time.perf_counter() - start, cpu_s() - cpu))
    medians = {n: [statistics.median(c) for c in zip(*t, strict=True)] for n, t in times.items()}
    one_s, one_cpu_s = medians["one solve"]
    for name, (seconds, cpu) in medians.items():
        print(
            f"  {name:18} {seconds:6.2f} s ({seconds / one_s:4.1f} solves), "
            f"{cpu:6.2f} s of CPU ({cpu / one_cpu_s:4.1f} solves)",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    typed = [f"{key}={','.join(map(str, values))}" for key, values in VALUES.items()]
    with scratch():
        if '"simulated": true' in frametie("demo", "--json").output:
            raise SystemExit("This needs the real data: set FRAMETIE_DATA.")
        print("Whole commands, each of which starts the server:")
        compare(
            {
                "one solve": lambda: frametie("solve", SPEC),
                "the sweep": lambda: frametie("sweep", SPEC, *typed),
            },
            repeats,
        )
        print("In a Python session that has solved before; the CPU time is without the server's:")
        with api.Archive() as archive:
            variants = archive.sweep(SPEC, VALUES, progress=False).variants
            specs = [api.Spec(SPEC).edited(each.settings) for each in variants]
            compare(
                {
                    "one solve": lambda: archive.solve(SPEC, progress=False),
                    "the sweep": lambda: archive.sweep(SPEC, VALUES, progress=False),
                    "ten solves apart": lambda: [archive.solve(s, progress=False) for s in specs],
                },
                repeats,
            )


if __name__ == "__main__":
    main()
