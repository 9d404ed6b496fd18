"""What a run is set beside: its spec's published results, or the truth of its simulation."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from archive.published import Published, get_published
from archive.units import Quantity
from solver.results.comparing import obstacle
from solver.results.ties import CLASSICAL_FORM, Tie, tension
from solver.runs.entries import published_entry, run_entry
from solver.runs.records import Run


@dataclass(frozen=True)
class Comparison:
    ours: Tie  # at the other's epoch, if it has a spin to move by
    theirs: Tie
    published: Published | None
    obstacle: str | None  # why the two cannot be subtracted

    @property
    def tensions(self) -> dict[str, float | None]:
        """For each parameter that both have, ours minus theirs in σ."""
        ours, theirs = self.ours.parameters, self.theirs.parameters
        return {
            name: None if self.obstacle else tension(ours[name], theirs[name])
            for name in ours
            if name in theirs
        }


def comparisons(connection: Connection, run: Run) -> list[Comparison]:
    ours = run.tie
    if campaign := run.spec.campaign:
        truth = {
            n: Quantity(campaign.truth.get(n, 0.0), None, q.unit) for n, q in run.parameters.items()
        }
        injected = Tie.of("injected", run.epoch_jd, truth, np.diag(np.full(len(truth), np.nan)))
        return [Comparison(ours, injected, None, None)]
    results = [get_published(connection, key) for key in run.spec.compare_with]
    return [_beside(run, r) for r in results if r is not None]


def _beside(run: Run, result: Published) -> Comparison:
    ours = run.tie.in_form("classical" if result.values.keys() & set(CLASSICAL_FORM) else "axes")
    moved = ours.at(result.epoch_jd or run.epoch_jd)
    return Comparison(
        moved, Tie.from_published(result), result, obstacle(run_entry(run), published_entry(result))
    )
