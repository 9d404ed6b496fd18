"""Whole processes: `frametie --help`, the main solve before and after compiling, and the papers."""

import os
from statistics import median

from benchmarks.common import frametie, real_files, scratch

SOLVE = ("solve", "batrakov/table8-4")

with scratch() as folder:
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    frametie("ingest", *real_files())
    print(f"first solve: {frametie(*SOLVE).seconds:.1f} s")
    for arguments in (SOLVE, ("--help",)):
        seconds = median(frametie(*arguments).seconds for _ in range(7))
        print(f"frametie {' '.join(arguments)}: {seconds:.2f} s, median of 7")
    page = folder / "reproduction.html"
    for paper in (["batrakov"], []):
        seconds = frametie("reproduce", *paper, "--output", page).seconds
        print(f"frametie reproduce {' '.join(paper)}: {seconds:.0f} s")
