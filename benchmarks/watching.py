"""The time and the memory that a command takes together with its database server."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.common import ROOT

SAMPLE_S, SAMPLES_OF_MEMORY = 0.02, 25  # memory is costly to measure, and so is sampled less often
GIB = 2**30


class Watched(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gib: float  # the summed proportional set sizes, without the kernel's file cache
    output: Any  # the command's JSON

    def __str__(self) -> str:
        busy = self.cpu_seconds / self.seconds
        return (
            f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU ({busy:.1f} cores busy), "
            f"{self.peak_gib:.2f} GiB"
        )


def watch(database: Path, *arguments: object, source: Path = ROOT) -> Watched:
    """Run a command with `--json`, by the frametie whose `source` is in that folder.

    Nothing else may have the database open: its server is counted as the command's child.
    """
    command = [sys.executable, "-m", "frametie", *map(str, arguments), "--json"]
    environment = os.environ | {"FRAMETIE_DB": str(database), "PYTHONPATH": str(source)}
    start, peak, samples = time.perf_counter(), 0, 0
    with tempfile.TemporaryFile() as output:
        client = subprocess.Popen(command, stdout=output, env=environment, cwd=source)
        while not (ended := os.wait4(client.pid, os.WNOHANG))[0]:
            if (samples := samples + 1) % SAMPLES_OF_MEMORY == 0:
                with suppress(psutil.Error):  # a process may end as it is looked at
                    every = [own := psutil.Process(client.pid), *own.children(recursive=True)]
                    peak = max(peak, sum(each.memory_full_info().pss for each in every))
            time.sleep(SAMPLE_S)
        seconds, (_, client.returncode, usage) = time.perf_counter() - start, ended
        if client.returncode:
            sys.exit(f"frametie {' '.join(map(str, arguments))} failed")
        output.seek(0)
        cpu = usage.ru_utime + usage.ru_stime
        return Watched(seconds, cpu, peak / GIB, json.load(output))


def sigmas_apart(ours: dict[str, Any], theirs: dict[str, Any]) -> tuple[float, str]:
    """The largest difference of a parameter between two runs, in its errors, and its name."""
    return max(
        (
            (abs(ours["parameters"][name]["value"] - each["value"]) / each["sigma"], name)
            for name, each in theirs["parameters"].items()
        ),
        default=(0.0, "no parameter"),
    )
