"""A stored run's resampled errors, from its bodies' reduced equations alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, LargeBinary, func, select

from archive.base.display import html_table
from archive.schema.runs import run_orbit
from solver.arrays import Floats
from solver.results.resampling import bootstrap, jackknife
from solver.results.wording import quantity, resampled
from solver.runs.store.records import Run

PIECE_NUMBERS, MOST_PIECE_ROWS = 1_000_000, 4096
ARRAY_HEADER_BYTES = 20  # in PostgreSQL's binary form, with one dimension
ARRAY_ITEM = np.dtype([("bytes", ">i4"), ("value", ">f8")])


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

    def __repr__(self) -> str:
        return f"<Resampling of {self.run.label} over {self.bodies:,} bodies>"

    def _repr_html_(self) -> str:
        return html_table(
            f"{self.run.title}, resampled over {self.bodies:,} bodies", *self.errors()
        )

    def errors(self) -> tuple[list[str], list[list[str]]]:
        """A heading, and a row of text for each parameter."""
        rows = []
        for name, each in self.parameters.items():
            ours = self.run.parameters[name]
            both = resampled(each.jackknife_sigma, ours), resampled(each.bootstrap_sigma, ours, "")
            rows.append([name, ours.unit, quantity(ours), *both, f"{each.effective_bodies:,.1f}"])
        return ["", "unit", "this run", "jackknife", "bootstrap", "eff. bodies"], rows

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


def jackknife_sigmas(connection: Connection, run: Run) -> dict[str, float | None]:
    """Each parameter's jackknife error, or None if it rests on too few bodies."""
    if not run.parameters:
        return {}
    found = jackknife(run.covariance, _shares(connection, run, []))
    return dict(zip(run.parameters, map(_number, found.sigma), strict=True))


def resample(connection: Connection, run: Run, most_influential: int = 5) -> Resampling:
    if not run.parameters:
        return Resampling(run, run.bodies, {})
    bodies: list[str] = []
    found = jackknife(run.covariance, _shares(connection, run, bodies))
    drawn = bootstrap(run.covariance, _shares(connection, run, []), found)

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
    return Resampling(run, len(bodies), parameters)


def _shares(connection: Connection, run: Run, bodies: list[str]) -> Iterator[Floats]:
    """In pieces, and in a lasting order. Their bodies are appended to `bodies`."""
    # As bytes, which are read many times faster than lists of numbers.
    query = (
        select(run_orbit.c.body, func.array_send(run_orbit.c.reduced, type_=LargeBinary))
        .where(run_orbit.c.run_id == run.id, run_orbit.c.reduced.is_not(None))
        .order_by(run_orbit.c.body.collate("C"))
    )
    size = min(MOST_PIECE_ROWS, 1 + PIECE_NUMBERS // run.covariance.size)
    for rows in connection.execute(query.execution_options(yield_per=size)).partitions():
        bodies += [body for body, _ in rows]
        items = b"".join(share[ARRAY_HEADER_BYTES:] for _, share in rows)
        yield np.frombuffer(items, ARRAY_ITEM)["value"].astype(float).reshape(len(rows), -1)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
