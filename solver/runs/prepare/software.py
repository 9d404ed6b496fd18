"""Which software a solve is made with."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

# The packages whose version can change a result.
PACKAGES = (
    *("frametie", "numpy", "scipy", "numba", "pyerfa", "jplephem", "skyfield"),
    "astropy-iers-data",
)


def source_hash(root: Path) -> str:
    """The first 16 digits of a SHA-256 of the Python files in `archive` and `solver`.

    Those two packages hold all the code between the stored rows and a run's numbers. Unlike a
    commit, the hash is the same in a checkout and in an installed wheel, and shows local edits.
    """
    digest = hashlib.sha256()
    for path in sorted(p for name in ("archive", "solver") for p in (root / name).rglob("*.py")):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


# Taken on import: a worker that outlives an upgrade still runs the code that it started with.
SOURCE_HASH = source_hash(Path(__file__).parents[3])


_version = cache(version)  # reading it takes milliseconds, and what is loaded does not change


def software() -> list[str]:
    """Names and versions, as a run records them."""
    return [
        *(f"{package} {_version(package)}" for package in PACKAGES),
        f"python {platform.python_version()}",
        f"source {SOURCE_HASH}",
    ]
