"""Solve `modern/all` on a SIMULATED archive of the real size and mixture, with known frames."""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from archive.admin.database import open_database
from archive.download.samples import SAMPLES
from benchmarks.common import scratch
from benchmarks.modern_archive import GAIA, HIPPARCOS, build
from benchmarks.watching import watch
from frametie import Archive, Run

SIMULATED_ONLY = "dataset.simulated=only"


class Recovered(NamedTuple):
    name: str
    injected: float
    value: float
    sigma: float
    jackknife_sigma: Any


def recovered(run: Run) -> Iterator[Recovered]:
    """The frames of Hipparcos and of Gaia, each at the epoch for which it was fitted."""
    of_gaia = next(frame.epoch_jd for frame in run.spec.frames if frame.name == "gaia")
    assert of_gaia is not None
    for prefix, truth, epoch_jd in (("", HIPPARCOS, run.epoch_jd), ("gaia_", GAIA, of_gaia)):
        names = [f"{prefix}{kind}_{axis}" for kind in ("eps", "omega") for axis in "xyz"]
        for name, value in zip(
            names, np.append(truth.at(epoch_jd), truth.omega_mas_yr), strict=True
        ):
            yield Recovered(name, value, *run.parameters[name][:2], run.jackknife_sigmas[name])


def report(run: Run) -> None:
    print(
        f"SIMULATED: {run.observations:,} observations, {len(run.parameters)} shared parameters, "
        f"{run.totals}; {run.state} in {run.iterations} iterations, {run.rejected:,} rejected"
    )
    print("mas, mas/yr   injected recovered    formal jackknife")
    for name, truth, value, sigma, jackknife in recovered(run):
        print(
            f"{name:13} {truth:8.3f} {value:9.3f} {sigma:9.3f} {jackknife or np.nan:9.3f} "
            f"{(value - truth) / sigma:+5.1f}σ"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the archive here, and use it again"
    )
    given = parser.parse_args()
    with scratch() as temporary:
        folder = (given.keep or temporary).resolve() / f"modern-{given.seed}"
        database, built = folder / "database", folder / "built"
        if not built.exists():
            if database.exists():
                sys.exit(f"{folder} holds a build that did not finish: remove it.")
            start = time.perf_counter()
            with open_database(database) as opened, opened.engine.begin() as connection:
                counts = build(connection, SAMPLES["hipparcos"].bodies, seed=given.seed)
            built.touch()
            print(f"build: {counts} in {time.perf_counter() - start:.0f} s", flush=True)
        watched = watch(database, "solve", "modern/all", "--set", SIMULATED_ONLY)
        with Archive(database) as archive:
            report(archive.run(watched.output["run"]))
        print(f"solve: {watched}")


if __name__ == "__main__":
    main()
