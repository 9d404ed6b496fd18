"""What a simulated campaign would achieve."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from math import floor, log10
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from solver.results.wording import goodness
from solver.simulation.summary import Outcome

if TYPE_CHECKING:
    from astropy.table import Table


@dataclass(frozen=True, repr=False)
class Simulation:
    """The predicted errors of a campaign, and the statistics of its trials.

    Each of `parameters` has a `unit`, the injected `truth` and the `predicted_error`. After trials
    it also has their `mean` and `scatter`, their own mean `formal_error`, and the `coverage`: the
    share of trials that came within their formal error of the truth.
    """

    name: str
    seed: int
    bodies: int
    observations: int
    equations: int
    sigma0_mas: float  # as predicted
    chi2_per_dof: float | None  # its square, where the weights come from errors in mas
    parameters: dict[str, Outcome]
    trials: int
    unconverged: int  # trials that did not converge, which are in the statistics too
    warnings: list[str]

    def table(self) -> Table:
        """One row for each parameter."""
        from astropy.table import Table

        known = [each.name for each in fields(Outcome)][: None if self.trials else 3]
        columns = {key: [getattr(o, key) for o in self.parameters.values()] for key in known}
        return Table({"parameter": list(self.parameters), **columns}, meta={"simulated": True})

    def as_object(self) -> dict[str, Any]:
        """What `frametie simulate --json` prints."""
        return {"name": self.name, "simulated": True} | asdict(self)

    def __repr__(self) -> str:
        return f"<Simulation {self.name}: {self.observations:,} observations, {self.trials} trials>"

    def _repr_html_(self) -> str:
        return html_table("; ".join(headline(self)), *cells(self), notes(self))


def headline(simulation: Simulation) -> list[str]:
    predicted = goodness(simulation.sigma0_mas, simulation.chi2_per_dof is not None)
    return [
        f"SIMULATED campaign {simulation.name}, seed {simulation.seed}",
        f"{simulation.bodies:,} bodies, {simulation.observations:,} observations, "
        f"{simulation.equations:,} equations; predicted {predicted}",
    ]


def cells(simulation: Simulation) -> tuple[list[str], list[list[str]]]:
    """The heading and the rows of the table that is shown."""
    heading = ["parameter", "unit", "truth", "predicted error"]
    if simulation.trials:
        heading += ["mean", "scatter", "formal error", "coverage"]
    return heading, [[name, o.unit, *_numbers(o)] for name, o in simulation.parameters.items()]


def notes(simulation: Simulation) -> list[str]:
    said = []
    if simulation.trials:
        said.append(
            f"{simulation.trials:,} trials. Coverage is the share within one formal error of the "
            "truth, ideally 68 %."
        )
    if simulation.unconverged:
        said.append(f"{simulation.unconverged:,} of them did not converge.")
    return [*said, *simulation.warnings]


def _numbers(outcome: Outcome) -> list[str]:
    decimals = min(max(2 - floor(log10(outcome.predicted_error or 1.0)), 0), 6)
    numbers = [outcome.truth, outcome.predicted_error]
    numbers += [x for x in (outcome.mean, outcome.scatter, outcome.formal_error) if x is not None]
    shown = [f"{number:z.{decimals}f}" for number in numbers]
    return shown if outcome.coverage is None else [*shown, f"{100 * outcome.coverage:.0f} %"]
