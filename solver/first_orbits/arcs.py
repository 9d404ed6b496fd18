"""A body's positions as the search for an orbit uses them: thinned, with rough errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Integers
from solver.observing.observations import Observations

# Cautious errors in mas, from these times on (1900 and 1990). The solve itself has better ones.
ERAS = {-np.inf: 10_000.0, -36_525.0: 3_000.0, -3_652.0: 1_000.0}

NIGHT_GAP_DAYS = 0.4  # a longer pause ends a night
OPPOSITION_DAYS = 100.0
NEAR_DAYS = 20.0  # around the anchor, nights are never thinned away
MOST_ROWS = 240


@dataclass(frozen=True)
class Arc:
    """Some of one body's positions, in order of time."""

    observations: Observations
    sigma_mas: Floats

    @classmethod
    def of(cls, observations: Observations, body: int) -> "Arc":
        rows = np.flatnonzero((observations.body == body) & observations.of_kind("position"))
        own = observations.take(rows[np.argsort(observations.time[rows], kind="stable")])
        of_era = np.array(list(ERAS.values()))[np.searchsorted(list(ERAS), own.time) - 1]
        stated = np.sqrt(own.covariance.diagonal(axis1=1, axis2=2))
        return cls(own, np.nanmax(np.column_stack([of_era, stated, own.rounding]), axis=1))

    @property
    def time(self) -> Floats:
        return self.observations.time

    def __len__(self) -> int:
        return len(self.sigma_mas)

    def take(self, rows: Integers) -> "Arc":
        return Arc(self.observations.take(rows), self.sigma_mas[rows])

    def nights(self) -> Integers:
        """Each position's night, counted from 0. With stations all round the Earth, its day."""
        new = np.diff(self.time, prepend=-np.inf) > NIGHT_GAP_DAYS
        run = np.cumsum(new) - 1
        whole_days = np.floor(self.time - self.time[new][run])
        return np.cumsum(new | (np.diff(whole_days, prepend=0) != 0)) - 1

    def anchors(self) -> Iterator[float]:
        """Times from which to start, the most promising first, and other oppositions before more.

        The best has the most nights within a fortnight, and then within two months.
        """
        starts = self.time[np.diff(self.nights(), prepend=-1) > 0]

        def within(days: float, enough: int) -> Integers:
            counts = np.searchsorted(starts, starts + days) - np.searchsorted(starts, starts - days)
            return np.minimum(counts, enough)

        ranked = starts[np.lexsort((starts, within(60, 20), within(15, 6)))[::-1]].tolist()
        given: list[float] = []
        for apart_days in (OPPOSITION_DAYS, NIGHT_GAP_DAYS):
            for time in ranked:
                if all(abs(time - other) > apart_days for other in given):
                    given.append(time)
                    yield time

    def thinned(self, anchor: float) -> "Arc":
        """The first and last position of each night, or of longer spells if those are too many.

        So a lone old plate counts for as much as a week of a modern survey.
        """
        rows, nights, days = np.arange(len(self)), self.nights(), 1.0
        spell = nights
        while len(rows) > MOST_ROWS and days < 4 * OPPOSITION_DAYS:
            edge = np.diff(spell, prepend=np.nan, append=np.nan) != 0
            rows, days = np.flatnonzero(edge[:-1] | edge[1:]), 3 * days
            spell = np.where(abs(self.time - anchor) < NEAR_DAYS, nights + 0.5, self.time // days)
        return self.take(rows)
