"""Reading stored runs."""

import datetime
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, func, select

from archive.base.errors import FrametieError
from archive.base.units import Quantity
from archive.schema.reference import ephemeris
from archive.schema.runs import run, run_count, run_noise, run_orbit, run_parameter, snapshot
from solver.arrays import Floats
from solver.results.ties import Tie
from solver.spec.definition import Spec
from solver.spec.stored import STORED_SPEC


@dataclass(frozen=True)
class Run:
    """A stored solution, without its orbits and residuals."""

    id: int
    name: str
    version: int
    state: str
    simulated: bool
    epoch_jd: float
    bodies: int
    observations: int
    equations: int
    rejected: int
    unknowns: int
    iterations: int
    sigma0_mas: float
    parameters: dict[str, Quantity]
    covariance: Floats = field(repr=False)  # in the order of `parameters`
    per_clock_second: dict[str, float]  # each value's change if every epoch were a second later
    applied: list[tuple[str, int]]  # each correction, zero point and weight, and its observations
    noise: list[tuple[str, float, int]]  # each estimated scale and correlation, and its equations
    warnings: list[str]
    spec: Spec = field(repr=False)
    snapshot_id: int
    snapshot_sha256: str
    ephemeris: str
    ephemeris_sha256: str
    software: list[str]
    repeats: str | None
    run_by: str
    started_at: datetime.datetime
    finished_at: datetime.datetime
    spec_fault: str | None = None  # why `spec` is only a part of what was stored

    def whole_spec(self) -> Spec:
        """The spec, for computing with: one that could not be read whole is refused."""
        if self.spec_fault:
            raise FrametieError(f"Nothing can be computed from {self.label}: {self.spec_fault}")
        return self.spec

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}"

    @property
    def correlation(self) -> Floats:
        sigma = np.sqrt(self.covariance.diagonal())
        return self.covariance / np.outer(sigma, sigma)

    @property
    def chi2_per_dof(self) -> float | None:
        """σ₀², where the weights come from errors in mas and so σ₀ is a pure number."""
        return self.sigma0_mas**2 if self.spec.noise.gives_chi2 else None

    @property
    def tie(self) -> Tie:
        fitted = Tie.of(self.label, self.epoch_jd, self.parameters, self.covariance)
        return fitted.with_fixed(self.spec.fixed)


def get_run(connection: Connection, reference: int | str) -> Run:
    """A run by its id, as NAME@VERSION, or by name alone for its latest version."""
    name, _, version = str(reference).partition("@")
    wanted: ColumnElement[bool]
    if version:
        wanted = (run.c.name == name) & (func.text(run.c.version) == version)
    else:
        wanted = (func.text(run.c.id) if name.isdigit() else run.c.name) == name
    latest = select(func.max(run.c.id)).where(wanted).correlate(None).scalar_subquery()
    if not (found := _find(connection, run.c.id == latest)):
        raise FrametieError(
            f"There is no run {reference}; `frametie runs list` shows those there are."
        )
    return found[0]


def list_runs(connection: Connection) -> list[Run]:
    """Every run, oldest first."""
    return _find(connection)


def _find(connection: Connection, *conditions: ColumnElement[bool]) -> list[Run]:
    bodies = select(func.count()).where(run_orbit.c.run_id == run.c.id).scalar_subquery()
    summaries = select(
        run,
        bodies.label("bodies"),
        snapshot.c.simulated,
        snapshot.c.sha256.label("snapshot_sha256"),
        ephemeris.c.name.label("ephemeris"),
        ephemeris.c.sha256.label("ephemeris_sha256"),
    ).select_from(run.join(snapshot).join(ephemeris))
    rows = connection.execute(summaries.where(*conditions).order_by(run.c.id)).mappings().all()

    def parts(table: Any) -> dict[int, list[Any]]:
        of_run: dict[int, list[Any]] = {}
        query = select(table).join_from(table, run).where(*conditions).order_by(table.c.position)
        for part in connection.execute(query):
            of_run.setdefault(part.run_id, []).append(part)
        return of_run

    tables = [parts(table) for table in (run_parameter, run_count, run_noise)]
    return [_assemble(row, *(table.get(row["id"], []) for table in tables)) for row in rows]


def _assemble(row: Any, parameters: list[Any], counts: list[Any], noise: list[Any]) -> Run:
    size = len(parameters)
    spec, fault = STORED_SPEC.salvage(row["spec"], "its stored spec", name=row["name"])
    in_part = [f"Only a part of this run's spec can be read: {fault}"] if fault else []
    values = {
        **row,
        "spec": spec,
        "spec_fault": fault,
        "warnings": [*in_part, *row["warnings"]],
        "parameters": {p.name: Quantity(p.value, p.sigma, p.unit) for p in parameters},
        "covariance": np.reshape([p.covariance for p in parameters], (size, size)),
        "per_clock_second": {p.name: p.per_clock_second for p in parameters},
        "noise": [(part.what, part.value, part.equations) for part in noise],
        "applied": [(count.what, count.observations) for count in counts],
    }
    return Run(**{each.name: values[each.name] for each in fields(Run)})
