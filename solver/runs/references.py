"""What a run is set beside: its spec's published results, or the truth of its simulation."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from archive.published import Published, Quantity, get_published
from solver.runs.records import Run
from solver.ties import Tie, tension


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
    ours = Tie.of(run.label, run.epoch_jd, run.parameters, run.covariance)
    if campaign := run.spec.campaign:
        truth = {
            n: Quantity(campaign.truth.get(n, 0.0), None, q.unit) for n, q in run.parameters.items()
        }
        injected = Tie.of("injected", run.epoch_jd, truth, np.diag(np.full(len(truth), np.nan)))
        return [Comparison(ours, injected, None, None)]
    results = [get_published(connection, key) for key in run.spec.compare_with]
    return [
        Comparison(ours.at(r.epoch_jd or run.epoch_jd), Tie.from_published(r), r, _obstacle(run, r))
        for r in results
        if r is not None
    ]


def _obstacle(run: Run, result: Published) -> str | None:
    if not result.verified:
        return "its sign or epoch is unverified"
    ours = (run.spec.frame.catalogue, run.ephemeris)
    theirs = (result.catalogue_frame or ours[0], result.dynamical_frame or ours[1])
    if ours != theirs:
        return f"it ties {' to '.join(theirs)}, and this run ties {' to '.join(ours)}"
    return None
