"""The real data, which may not be copied into the project, and what to do without them.

A test gets a file from the folder FRAMETIE_DATA. Failing that, `frametie fetch` brings some: the
two annexes, which never change, and the MPC's present observations of Ceres, Pallas and Vesta. The
MPC's grow and are revised, so they serve only the tests that are marked `any_edition`.
"""

import gzip
import os
from pathlib import Path

import pytest

from archive.download.cache import cache_folder
from archive.download.publishers.mpc import ADES_SUFFIX, OBS80_SUFFIX
from tests.samples import REAL_FILES

# Read before any test has changed them.
FOLDER = Path(given).resolve() if (given := os.environ.get("FRAMETIE_DATA")) else None
CACHE = cache_folder().resolve()

ANNEXES = {f"hipparcos/{name}.gz": name for name in ("solar_ha.dat", "solar_t.dat")}
GROUND = {"ground/ceres.obs80": 1, "ground/pallas.rwo": 2, "ground/vesta.obs80": 4}
TO_FETCH = "needs real data that `frametie fetch` brings"
NOT_FETCHED = "needs real data that only FRAMETIE_DATA can give"


def lacking(reason):
    (pytest.fail if os.environ.get("FRAMETIE_REQUIRE_DATA") else pytest.skip)(reason)


def in_folder(name):
    return FOLDER is not None and (FOLDER / name).exists()


class RealData:
    """`data / "ground/ceres.obs80"` is that file. If it cannot be had, the test is skipped."""

    def __init__(self, scratch):
        self._scratch = scratch

    def __truediv__(self, name):
        if in_folder(name):
            return FOLDER / name
        if str(name) not in ANNEXES:
            lacking(f"{NOT_FETCHED}: {name}")
        if not (fetched := CACHE / ANNEXES[str(name)]).is_file():
            lacking(TO_FETCH)
        (packed := self._scratch / Path(name).name).write_bytes(gzip.compress(fetched.read_bytes()))
        return packed

    def __fspath__(self):
        """The folder, which must hold the papers' files."""
        require_the_known_edition()
        return str(FOLDER)

    def any_edition(self, name):
        if in_folder(name) or name not in GROUND:
            return self / name
        copies = (CACHE / f"{GROUND[name]}{suffix}" for suffix in (ADES_SUFFIX, OBS80_SUFFIX))
        return next(filter(Path.is_file, copies), None) or lacking(TO_FETCH)


def require_the_known_edition():
    if missing := [name for name in REAL_FILES if name in GROUND and not in_folder(name)]:
        lacking(f"{NOT_FETCHED}: {missing[0]}")


def what_was_skipped(reports):
    """Lines for the very end, so that a green run cannot pass for a whole one."""
    reasons = [str(report.longrepr) for report in reports]
    to_fetch, others = (sum(mark in each for each in reasons) for mark in (TO_FETCH, NOT_FETCHED))
    if to_fetch or others:
        yield f"NOT RUN: {to_fetch + others} tests on real data. What they check is unchecked."
    if to_fetch:
        yield f"  {to_fetch} will run once `frametie fetch` or `make demo` has downloaded the data."
    if others:
        yield f"  {others} need FRAMETIE_DATA: docs/developers/real-data.md lists its files."
