"""frametie: the tie between a star catalogue's frame and a planetary ephemeris's.

The names in `__all__` are the public Python API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from archive.errors import FrametieError
    from frametie.api import Archive
    from solver.runs.records import Run

__all__ = ["Archive", "FrametieError", "Run"]

# Imported on first use, so that `frametie --help` does not wait for NumPy and SQLAlchemy.
_HOMES = {
    "Archive": "frametie.api",
    "FrametieError": "archive.errors",
    "Run": "solver.runs.records",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'frametie' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
