"""Find INVENTED minor planets on an INVENTED logbook of 1961–95, and store the sightings.

With --kete, do the same with kete's `fov_state_check`, which is in the extra `benchmark`.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import erfa
import mpc_designation
import numpy as np

from archive.base.units import GM_SUN, J2000_JD, YEAR_D
from benchmarks.common import frametie, scratch
from benchmarks.gaia import FIRST_NUMBER
from benchmarks.watching import watch

WIDTH_DEG = 5.0
LONGITUDE_DEG = 31.97  # of station 089, Nikolaev
OBLIQUITY = np.radians(23.439)
# Each kind's share, and the limits of its a (au), e and i (degrees). The shares are about MPCORB's.
KINDS = {
    "main belt": (0.950, (2.1, 3.3), (0.0, 0.3), (0, 20)),
    "near the Earth or Mars": (0.035, (0.8, 2.6), (0.2, 0.7), (0, 30)),
    "at Jupiter's distance": (0.011, (5.1, 5.3), (0.0, 0.15), (0, 30)),
    "beyond Neptune": (0.004, (39, 48), (0.0, 0.25), (0, 25)),
}


def write_logbook(path: Path, count: int, limit: float | None) -> Path:
    """Plates at local midnight, within 30° of opposition and 10° of the ecliptic."""
    random = np.random.default_rng(1)
    nights = np.sort(random.integers(int(-39 * YEAR_D), int(-4 * YEAR_D), count))
    days = nights + 0.5 - LONGITUDE_DEG / 360 + random.uniform(-0.05, 0.05, count)
    longitude = 100.46 + 360 * days / YEAR_D + random.uniform(-30, 30, count)
    ecliptic = erfa.s2c(*np.radians([longitude, random.uniform(-10, 10, count)]))
    ra, dec = np.degrees(erfa.c2s(ecliptic @ erfa.rx(OBLIQUITY, np.eye(3))))
    with path.open("w") as file:
        print("archive,plate,station,date,clock,duration_s,", end="", file=file)
        print("centre_ra,centre_dec,width_deg,limiting_mag", file=file)
        for n in range(count):
            when = f"089,{J2000_JD + days[n]:.6f},UT,600"
            field = f"{ra[n] % 360:.5f},{dec[n]:.5f},{WIDTH_DEG},{limit or ''}"
            print(f"simulated,{n},{when},{field}", file=file)
    return path


def write_mpcorb(path: Path, count: int) -> Path:
    """At the epoch 2025 May 5. Six in ten are numbered, as in MPCORB."""
    random = np.random.default_rng(2)
    shares, *limits = map(np.array, zip(*KINDS.values(), strict=True))
    kind = random.choice(len(KINDS), count, p=shares)
    a, e, i = (random.uniform(*each[kind].T) for each in limits)
    motion = np.degrees(np.sqrt(GM_SUN / a**3))
    h_mag, first = 19.5 - random.gamma(3, 0.9, count), random.integers(1950, 2016, count)
    rows = np.column_stack([h_mag, *random.uniform(0, 360, (3, count)), i, e, motion, a])
    elements = "{:5.2f}  0.15 K2555 {:9.5f}  {:9.5f}  {:9.5f}  {:9.5f}  {:9.7f} {:11.8f} {:11.7f}"
    with path.open("w") as file:
        for n, row in enumerate(rows):
            name = provisional(n)
            packed = mpc_designation.pack(str(FIRST_NUMBER + n) if n < 0.6 * count else name)
            fit = f"0{'':21}{first[n]}-2024{'':39}{name:19}20241101"
            print(f"{packed:7} {elements.format(*row.tolist())}  {fit}", file=file)
    return path


def provisional(n: int) -> str:
    """Of the 2090s, so that it is no real body's."""
    letters = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
    n, order = divmod(n, 25)
    n, half_month = divmod(n, 24)
    cycle, year = divmod(n, 10)
    return f"{2090 + year} {letters[half_month]}{letters[order]}{cycle or ''}"


def measured(what: str, *arguments: object) -> tuple[Any, float]:
    """Run a command, and return its JSON and its CPU time."""
    done = watch(Path(os.environ["FRAMETIE_DB"]), *arguments)
    print(f"{what}: {done}", flush=True)
    return done.output, done.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=10_000)
    parser.add_argument("--plates", type=int, default=10_000)
    parser.add_argument("--limit", type=float, help="the plates' limiting magnitude; default: none")
    parser.add_argument("--kete", action="store_true")
    given = parser.parse_args()
    if given.kete and given.limit:
        parser.error("kete knows no limiting magnitude")

    with scratch() as folder:
        logbook = write_logbook(folder / "simulated-logbook.csv", given.plates, given.limit)
        orbits = write_mpcorb(folder / "simulated-MPCORB.DAT", given.bodies)
        frametie("db", "migrate")
        measured(f"add {given.plates:,} plates", "plates", "add", logbook)
        frametie("plates", "find", "simulated/0", "--body", 1)  # Numba may have to compile
        measured(f"add {given.bodies:,} orbits", "orbits", "add", orbits)
        search, cpu_s = measured("find", "plates", "find", "--best", 0)
        print(
            "{found:,} sightings from {orbits:,} orbits; {too_faint:,} too faint".format(**search)
        )
        for warning in search["warnings"]:
            print(warning)
        if given.kete:
            from benchmarks.finding_kete import compare

            compare(folder, cpu_s)


if __name__ == "__main__":
    main()
