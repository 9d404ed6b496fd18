"""Batches put by on this machine, so that PostgreSQL need not gather them again in every pass."""

import pickle
import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from typing import IO

from solver.observing.observations import Observations

OBSERVATIONS_IN_MEMORY = 500_000  # each takes 1 to 3 kB, with its equations


class BatchCache:
    """The first few stay in memory. The rest go to a nameless file, which even a kill removes.

    The file takes at most half of its disk's free space. What finds no room is not kept.
    """

    def __init__(self) -> None:
        self._in_memory: dict[int, Observations] = {}
        self._offsets: dict[int, int] = {}
        self._file: IO[bytes] | None = None
        self._size = self._held = 0  # bytes in the file, and observations in memory
        self._lock = threading.Lock()

    def get(self, batch: int) -> Observations | None:
        if self._file is None or batch not in self._offsets:
            return self._in_memory.get(batch)
        with self._lock:
            self._file.seek(self._offsets[batch])
            observations: Observations = pickle.load(self._file)
        return observations

    def put(self, batch: int, observations: Observations) -> None:
        with self._lock:
            if self._held < OBSERVATIONS_IN_MEMORY:
                self._in_memory[batch], self._held = observations, self._held + len(observations)
                return
        packed = pickle.dumps(observations, pickle.HIGHEST_PROTOCOL)
        with self._lock, suppress(OSError):
            if self._size + 2 * len(packed) > shutil.disk_usage(tempfile.gettempdir()).free:
                return
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(self._size)
            if self._file.write(packed) == len(packed):
                self._offsets[batch] = self._size
                self._size += len(packed)
