"""A stored run's resampled errors, from its bodies' reduced equations alone."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from archive.base.display import html_table
from archive.reference.bodies import names_of
from solver.arrays import Floats
from solver.results.resampling import bootstrap, jackknife
from solver.results.symbols import body_label, unit_symbol
from solver.results.wording import quantity, resampled
from solver.runs.store.records import Run
from solver.runs.store.shares import shares_of


class Influence(NamedTuple):
    body: str  # or the first of a linked group
    change: float | None  # of a parameter without it; None if it is then undetermined


class ResampledParameter(NamedTuple):
    jackknife_sigma: float | None  # None if it rests on too few bodies
    bootstrap_sigma: float | None
    effective_bodies: float
    per_clock_second: float
    influential: list[Influence]  # the most influential first


@dataclass(frozen=True)
class Resampling:
    """A run's errors as the scatter among its bodies gives them, and its influential bodies."""

    run: Run
    bodies: int  # a linked group counts as one
    parameters: dict[str, ResampledParameter]
    labels: dict[str, str] = field(default_factory=dict)  # of the influential bodies: "(1) Ceres"

    def __repr__(self) -> str:
        return f"<Resampling of {self.run.label} over {self.bodies:,} bodies>"

    def _repr_html_(self) -> str:
        return html_table(
            f"{self.run.title}, resampled over {self.bodies:,} bodies", *self.errors()
        )

    def of_main_parameters(self) -> "Resampling":
        """Without the parameters of subsets' frames and of maps."""
        return replace(self, parameters={n: self.parameters[n] for n in self.run.main_parameters})

    def errors(self) -> tuple[list[str], list[list[str]]]:
        """A heading, and a row of text for each parameter."""
        rows, symbols = [], self.run.symbols
        for name, each in self.parameters.items():
            ours = self.run.parameters[name]
            both = resampled(each.jackknife_sigma, ours), resampled(each.bootstrap_sigma, ours, "")
            rows.append(
                [
                    symbols[name],
                    unit_symbol(ours.unit),
                    quantity(ours),
                    *both,
                    f"{each.effective_bodies:,.1f}",
                ]
            )
        return [
            "",
            "unit",
            "value ± formal error",
            "jackknife error",
            "bootstrap error",
            "effective bodies",
        ], rows

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs check --json` prints."""
        summary = self.run.as_object()
        return {
            **{key: summary[key] for key in ("run", "name", "version", "state", "simulated")},
            "resampled_bodies": self.bodies,
            "parameters": summary["parameters"],
            "checks": {
                name: each._asdict()
                | {"influential": [body._asdict() for body in each.influential]}
                for name, each in self.parameters.items()
            },
        }


def resample(connection: Connection, run: Run, most_influential: int = 5) -> Resampling:
    if not run.parameters:
        return Resampling(run, run.bodies, {})
    bodies: list[str] = []
    shares = shares_of(connection, run.id, len(run.parameters), bodies)
    found = jackknife(run.covariance, shares, run.spec.noise.few_bodies)
    drawn = bootstrap(run.covariance, shares_of(connection, run.id, len(run.parameters), []), found)

    def influential(changes: Floats) -> list[Influence]:
        order = np.argsort(-np.nan_to_num(np.abs(changes), nan=np.inf), kind="stable")
        return [Influence(bodies[i], _number(changes[i])) for i in order[:most_influential]]

    parameters = {
        name: ResampledParameter(
            _number(found.sigma[j]),
            _number(drawn[j]),
            float(found.effective_bodies[j]),
            run.per_clock_second[name],
            influential(found.changes[:, j]),
        )
        for j, name in enumerate(run.parameters)
    }
    named = {body for each in parameters.values() for body, _ in each.influential}
    names = names_of(connection, named)
    return Resampling(run, len(bodies), parameters, {b: body_label(b, names) for b in named})


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
