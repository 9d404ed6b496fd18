"""How the hot loops are compiled."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit


def entry_point(function: Callable[..., Any]) -> Any:
    """For a function that Python calls: free of the GIL, and kept on disk between runs.

    Numba keeps it beside the source or, if that is read-only, in the user's cache folder.
    """
    compiled = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither can be written to, so each process compiles
        compiled.enable_caching()
    return compiled


# Called from compiled code only.
inner: Any = njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)

# Numba renews a cached function when its own file changes, but not when a file that it calls
# into does. An entry point that takes this as an unused default argument is renewed by both.
SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
