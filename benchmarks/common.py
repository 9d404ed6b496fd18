"""Timing whole `frametie` processes on a scratch database."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent


class Measured(NamedTuple):
    seconds: float
    peak_mib: float
    output: str


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that holds the database of the commands run meanwhile. Nothing is downloaded."""
    for package in ROOT.glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(FRAMETIE_DB=f"{folder}/database", FRAMETIE_OFFLINE="1")
        yield Path(folder)


def frametie(*arguments: object) -> Measured:
    """Run a command. The peak is that of the largest single process, server included."""
    command = [Path(sys.executable).with_name("frametie"), *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"frametie {' '.join(map(str, arguments))} failed")
    return Measured(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def real_files() -> list[Path]:
    data = Path(os.environ["FRAMETIE_DATA"])
    names = ["solar_ha.dat*", "solar_t.dat*", "ceres.obs80", "pallas.rwo", "vesta.obs80"]
    return [next(data.rglob(name)) for name in names]
