"""How the hot loops are compiled."""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit

PACKAGES = ("archive", "solver")


def entry_point(function: Callable[..., Any]) -> Any:
    """For a function that Python calls: free of the GIL, and kept on disk between runs.

    Numba keeps it beside the source or, if that is read-only, in the user's cache folder. It
    notices changes to the function's own file only, though it compiles in the functions and the
    constants of other files. So the name under which the code is kept ends in a hash of those.
    """
    inputs = b"".join(_compiled_in(sys.modules[function.__module__], set()))
    function.__qualname__ += "_" + hashlib.sha256(inputs).hexdigest()[:12]
    compiled = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither can be written to, so each process compiles
        compiled.enable_caching()
    return compiled


# Called from compiled code only.
inner: Any = njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)


def _compiled_in(module: ModuleType, seen: set[str]) -> Iterator[bytes]:
    """A module's source and constants, and those of our modules that it has anything else from."""
    seen.add(module.__name__)
    yield Path(module.__file__ or "").read_bytes()
    for name, value in vars(module).items():
        if name.startswith("__"):
            continue
        if isinstance(value, int | float | tuple | np.number | np.ndarray):
            yield pickle.dumps(np.asarray(value, object).tolist())
            continue
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if home not in seen and str(home).partition(".")[0] in PACKAGES:
            yield from _compiled_in(sys.modules[home], seen)
