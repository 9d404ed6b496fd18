"""`frametie --help`, and the main solve as a whole process: the first time, and once compiled."""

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
