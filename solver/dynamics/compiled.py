"""How the hot loops are compiled."""

import zlib
from pathlib import Path
from typing import Any

from numba import njit

# Called from Python: kept on disk between runs, and free of the GIL.
entry_point: Any = njit(cache=True, nogil=True, error_model="numpy")

# Called from compiled code only.
inner: Any = njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)

# Numba renews a cached function when its own file changes, but not when a file that it calls
# into does. An entry point that takes this as an unused default argument is renewed by both.
SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
