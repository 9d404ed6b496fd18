"""The integrator's CPU time: with AVX2 alone, with each further force, and beside a release."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

BODIES, YEARS, REPEATS = 400, 35, 5
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
FORCES = {
    "the Earth's J2": {"earth_j2": True},
    "the planets' relativistic terms": {"relativity": "planets"},
    "A2 with its partials": {"pushes": ["a2"]},
}


def measure(label: str, **forces: Any) -> None:
    """With the imports inside, and few of them, so that it runs on an earlier release too."""
    import numpy as np

    from solver.dynamics.system import SolarSystem
    from tests.samples import BIG_SIXTEEN, ephemeris, packaged_orbits, packaged_records

    de440, asteroids = ephemeris("de440"), packaged_orbits(BIG_SIXTEEN)
    orbits = packaged_orbits(list(filter(str.isdigit, packaged_records()))[:BODIES])
    end = float(asteroids.epochs[0]) - YEARS * 365.25
    masses = [de440.asteroid_gm[body] for body in BIG_SIXTEEN]
    system = SolarSystem(de440, end, orbits.epochs.max(), asteroids, masses, **forces)
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        system.propagate_with_partials(orbits, np.arange(BODIES), np.full(BODIES, end))
        times.append(time.process_time() - start)
    print(f"{label}: {1000 * min(times) / BODIES:.2f} ms a body", flush=True)


def in_new_process(label: str, source: Path, **environment: str) -> None:
    code = f"import runpy; runpy.run_path({__file__!r})['measure']({label!r})"
    environment |= {"PYTHONPATH": str(source)}
    subprocess.run(
        [sys.executable, "-c", code], cwd=source, env=os.environ | environment, check=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another release's source")
    given = parser.parse_args()
    in_new_process("with AVX2", Path(__file__).parents[1], **AVX2)
    if given.beside:
        in_new_process("theirs", given.beside.resolve())
    measure("ours")
    for name, forces in FORCES.items():
        measure(f"with {name}", **forces)


if __name__ == "__main__":
    main()
