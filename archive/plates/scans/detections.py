"""The sources of one scan or frame, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from archive.base.timescales import Floats, Integers

MOST_SOURCES = 2_000_000
FARTHEST = 1e6  # pixels or millimetres from the origin
UNSOUND_FLAGS = ~3  # of SExtractor's, all but "has neighbours" and "was blended"
ENOUGH_SOUND = 20


@dataclass(frozen=True)
class Detections:
    """The columns of the table `detection`. Pixels count from 1, and what is unknown is NaN."""

    line: Integers
    x: Floats
    y: Floats
    error: Floats
    mag: Floats
    elongation: Floats
    flags: Integers

    def __len__(self) -> int:
        return len(self.line)

    def take(self, rows: Any) -> "Detections":
        return Detections(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def are_sound(self) -> np.ndarray:
        """Those that are neither saturated, nor cut short, nor longer than the usual image.

        If few are, then all count as sound.
        """
        known = self.elongation[np.isfinite(self.elongation)]
        longest = 1.6 * np.median(known) if len(known) else np.inf
        sound = (self.flags & UNSOUND_FLAGS == 0) & ~(self.elongation > longest)
        return sound if sound.sum() >= ENOUGH_SOUND else np.ones(len(self), bool)


def magnitude_of(flux: Floats) -> Floats:
    return -2.5 * np.log10(np.where(flux > 0, flux, np.nan))
