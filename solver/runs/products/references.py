"""What a run is set beside: its spec's published results, or the truth of its simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from archive.base.errors import name_some
from archive.base.units import Quantity
from archive.reference.published import Published, get_published
from solver.results.comparing import FrameTie, aligned, obstacle, tension_with
from solver.results.ties import CLASSICAL_FORM, Form, Tie
from solver.results.verdicts import verdict
from solver.runs.products.ties import tie_of_published, tie_of_run
from solver.runs.store.records import Run


@dataclass(frozen=True)
class Counterpart:
    """A run beside a published result that its spec names, or beside its simulation's truth."""

    ours: FrameTie  # in the other's form, and at its epoch if it has a spin to move by
    theirs: FrameTie
    published: Published | None
    obstacle: str | None  # why the two cannot be subtracted

    @property
    def tensions(self) -> dict[str, float | None]:
        """For each parameter that both have, ours minus theirs in σ, with our larger error."""
        sigmas = {} if self.obstacle else tension_with(self.ours, self.theirs).sigmas
        return {
            name: sigmas.get(name) for name in self.ours.tie.names if name in self.theirs.tie.names
        }

    @property
    def verdict(self) -> str | None:
        """Whether the run's angles agree with a published result's, in a sentence."""
        found = tension_with(self.ours, self.theirs)
        if self.published is None or found.chi2 is None:
            return None
        return verdict(self.ours, self.theirs, found)


def counterparts(connection: Connection, run: Run) -> list[Counterpart]:
    if run.spec.campaign:
        return [_beside_truth(run, run.spec.campaign.truth)]
    results = [get_published(connection, key) for key in run.spec.compare_with]
    return [_beside(connection, run, r) for r in results if r is not None]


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
    ours = tie_of_run(run)
    return Counterpart(
        ours, replace(ours, key="truth", tie=theirs), None, mixed if hidden else None
    )


def _beside(connection: Connection, run: Run, result: Published) -> Counterpart:
    form: Form = "classical" if result.values.keys() & set(CLASSICAL_FORM) else "axes"
    ours = aligned(tie_of_run(run), result.epoch_jd or run.epoch_jd, form)
    theirs = tie_of_published(connection, result)
    return Counterpart(ours, theirs, result, obstacle(ours, theirs))
