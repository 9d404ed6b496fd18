"""Time the modern presets on the real data, beside another frametie, and compare their results."""

import argparse
from pathlib import Path

from benchmarks.common import ROOT, real_files, scratch
from benchmarks.watching import sigmas_apart, watch

PRESETS = ("modern/de200", "modern/de440")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=PRESETS)
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another release's source")
    given = parser.parse_args()
    sources = {"ours": ROOT} | ({"theirs": given.beside.resolve()} if given.beside else {})

    with scratch() as folder:
        for name, source in sources.items():
            watch(folder / name, "ingest", *real_files(), source=source)
            watch(folder / name, "solve", "inertial/table1-free", source=source)  # Numba compiles
        for preset in given.presets:
            runs = [watch(folder / n, "solve", preset, source=s) for n, s in sources.items()]
            for name, run in zip(sources, runs, strict=True):
                print(f"{preset}, {name}: {run}, {run.output['iterations']} iterations")
            if given.beside:
                ours, theirs = runs
                apart, worst = sigmas_apart(ours.output, theirs.output)
                print(
                    f"{preset}: {theirs.seconds / ours.seconds:.1f} times as fast, with "
                    f"1/{theirs.cpu_seconds / ours.cpu_seconds:.1f} of the CPU; "
                    f"{worst} differs most, by {apart:.3f} of its error"
                )


if __name__ == "__main__":
    main()
