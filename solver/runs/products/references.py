"""What a run is set beside: its spec's published results, or the truth of its simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from archive.base.errors import name_some
from archive.base.units import Quantity
from archive.reference.published import Published, get_published
from solver.results.comparing import obstacle
from solver.results.ties import CLASSICAL_FORM, Tie, tension
from solver.runs.products.ties import tie_of_published, tie_of_run
from solver.runs.store.records import Run


@dataclass(frozen=True)
class Counterpart:
    """A run beside a published result that its spec names, or beside its simulation's truth."""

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


def counterparts(connection: Connection, run: Run) -> list[Counterpart]:
    if run.spec.campaign:
        return [_beside_truth(run, run.spec.campaign.truth)]
    results = [get_published(connection, key) for key in run.spec.compare_with]
    return [_beside(run, r) for r in results if r is not None]


def _beside_truth(run: Run, injected: Mapping[str, float]) -> Counterpart:
    """What was not injected has its nominal value, which for a mass is not 0."""
    nominal = {p.name: p.nominal for block in run.spec.blocks() for p in block.parameters}
    values = nominal | dict(injected)
    truth = {name: Quantity(values[name], None, q.unit) for name, q in run.parameters.items()}
    theirs = Tie.of("injected", run.epoch_jd, truth, np.diag(np.full(len(truth), np.nan)))
    hidden = [name for name in injected if name not in truth and values[name] != nominal[name]]
    mixed = (
        f"the others may hold a share of {name_some(hidden)}, injected but not fitted. "
        "`frametie simulate` gives the truth of such combinations"
    )
    return Counterpart(run.tie, theirs, None, mixed if hidden else None)


def _beside(run: Run, result: Published) -> Counterpart:
    ours = run.tie.in_form("classical" if result.values.keys() & set(CLASSICAL_FORM) else "axes")
    moved = ours.at(result.epoch_jd or run.epoch_jd)
    return Counterpart(
        moved,
        Tie.from_published(result),
        result,
        obstacle(tie_of_run(run), tie_of_published(result)),
    )
