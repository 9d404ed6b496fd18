"""Reading stored runs."""

import datetime
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, func, select

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.base.units import Quantity
from archive.reference.bodies import names_of
from archive.schema.reference import ephemeris
from archive.schema.runs import run, run_count, run_noise, run_orbit, run_parameter, snapshot
from solver.arrays import Floats
from solver.parameters.subset_frames import SubsetFrame
from solver.results.resampling import FEW_BODIES
from solver.results.symbols import body_of, symbol, unit_symbol
from solver.results.ties import TIE_PARAMETERS, Tie, sigmas_of, with_jackknife
from solver.results.wording import goodness, quantity, resampled
from solver.runs.prepare.loading import run_id_of
from solver.runs.store.shares import jackknife_covariance
from solver.spec.definition import Spec
from solver.spec.stored import STORED_SPEC

SUMMARY = (
    *("name", "version", "state", "simulated", "ephemeris", "epoch_jd", "bodies", "observations"),
    *("equations", "rejected", "unknowns", "iterations", "sigma0_mas", "chi2_per_dof", "warnings"),
)
PROVENANCE = (
    *("snapshot_sha256", "ephemeris_sha256", "software", "repeats"),
    *("run_by", "started_at", "finished_at"),
)

MOST_KEPT = 256
_JACKKNIVES: dict[tuple[Any, ...], Floats] = {}  # a run never changes


@dataclass(frozen=True)
class Run:
    """A stored solve: its results, its spec and its provenance. It never changes.

    `parameters` maps each shared parameter's name to its value, formal error (`sigma`) and unit,
    and `covariance` is their matrix in that order. `jackknife_sigmas` and `jackknife_covariance`
    come from leaving out each body in turn; quote the larger error. The orbits and the residuals
    stay in the archive: ask `Archive.orbits` and `Archive.residuals` for them.

    >>> run = archive.run("simulated/demo")
    >>> run
    <Run 1, simulated/demo@1 (simulated): converged, ...>
    >>> run.parameters["eps_x"].unit
    'mas'
    """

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
    sigma0_mas: float  # a pure number where `chi2_per_dof` is given
    parameters: dict[str, Quantity]
    covariance: Floats = field(repr=False)  # in the order of `parameters`
    jackknife_covariance: Floats = field(repr=False)  # NaN where `jackknife_sigmas` has None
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
    body_names: dict[str, str]  # of the bodies that have a shared parameter of their own
    spec_fault: str | None = None  # why `spec` is only a part of what was stored

    def whole_spec(self) -> Spec:
        """The spec, for computing with: one that could not be read whole is refused.

        >>> archive.run("simulated/demo").whole_spec().name
        'simulated/demo'
        """
        if self.spec_fault:
            raise FrametieError(f"Nothing can be computed from {self.label}: {self.spec_fault}")
        return self.spec

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}"

    @property
    def title(self) -> str:
        """The label, marked if the observations were simulated."""
        return self.label + " (simulated)" * self.simulated

    @property
    def jackknife_sigmas(self) -> dict[str, float | None]:
        """Each parameter's jackknife error, or None if it rests on too few bodies for one."""
        return dict(zip(self.parameters, sigmas_of(self.jackknife_covariance), strict=True))

    @property
    def tie_parameters(self) -> list[str]:
        """The names of the angles and rates that were fitted. A run of orbits alone has none."""
        return [name for name in self.parameters if name in TIE_PARAMETERS]

    @property
    def subset_frames(self) -> list[SubsetFrame]:
        """The frames that add to the main tie. One against the ephemeris is a result in itself."""
        return [frame for frame in self.spec.frames if frame.against == "catalogue"]

    @property
    def main_parameters(self) -> list[str]:
        """The names of all the parameters but those of subsets' frames and of maps."""
        apart = {p.name for each in (*self.subset_frames, *self.spec.maps) for p in each.parameters}
        return [name for name in self.parameters if name not in apart]

    @property
    def frames(self) -> str:
        return f"{self.spec.frame.catalogue} minus {self.ephemeris.upper()}"

    @property
    def symbols(self) -> dict[str, str]:
        """How each parameter is written for a reader, as "ε_x" or "k (Ceres)"."""
        return {name: symbol(name, self.body_names) for name in self.parameters}

    @property
    def goodness(self) -> str:
        """How well it fits: σ₀ in mas, or χ² per degree of freedom."""
        return goodness(self.sigma0_mas, self.spec.noise.gives_chi2)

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
        return replace(fitted, jackknife=self.jackknife_covariance).with_fixed(self.spec.fixed)

    def as_object(self) -> dict[str, Any]:
        """The run as plain values, as `frametie runs list --json` prints it.

        >>> archive.run("simulated/demo").as_object()["parameters"]["eps_x"]["unit"]
        'mas'
        """
        jackknife = self.jackknife_sigmas
        return {
            "run": self.id,
            **{name: getattr(self, name) for name in SUMMARY},
            "sigma0_unit": "mas" if self.chi2_per_dof is None else "",
            "parameters": {n: with_jackknife(q, jackknife[n]) for n, q in self.parameters.items()},
            "covariance": self.covariance.tolist(),
            "applied": [{"what": what, "observations": count} for what, count in self.applied],
            "noise": [{"what": w, "value": value, "equations": n} for w, value, n in self.noise],
            "provenance": {name: getattr(self, name) for name in PROVENANCE},
            "spec": self.spec.model_dump(mode="json"),
        }

    def __repr__(self) -> str:
        return f"<Run {self.id}, {self.title}: {self.state}, {self.totals}>"

    def _repr_html_(self) -> str:
        symbols, jackknife = self.symbols, self.jackknife_sigmas
        rows = [
            [symbols[name], name, quantity(q), resampled(jackknife[name], q), unit_symbol(q.unit)]
            for name, q in self.parameters.items()
        ]
        caption = f"Run {self.id}, {self.title}: {self.state}"
        heading = ["", "name", "value ± formal error", "jackknife error", "unit"]
        return html_table(caption, heading, rows, [f"{self.totals}.", *self.warnings])

    @property
    def totals(self) -> str:
        bodies = "1 body" if self.bodies == 1 else f"{self.bodies:,} bodies"
        return f"{bodies}, {self.equations:,} equations, {self.goodness}"


def get_run(connection: Connection, reference: int | str) -> Run:
    """A run by its id, as NAME@VERSION, or by name alone for its latest version."""
    if not (found := _find(connection, run.c.id == run_id_of(connection, reference))):
        raise FrametieError(f"The run {reference} has just been deleted.")
    return found[0]


def list_runs(connection: Connection, *conditions: ColumnElement[bool]) -> list[Run]:
    """Every run that meets the conditions, oldest first."""
    return _find(connection, *conditions)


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
    owners = {body_of(each.name) for parameters in tables[0].values() for each in parameters}
    names = names_of(connection, filter(None, owners))
    return [
        _assemble(connection, row, names, *(table.get(row["id"], []) for table in tables))
        for row in rows
    ]


def _jackknife(connection: Connection, row: Any, covariance: Floats, few_bodies: bool) -> Floats:
    key = row["snapshot_sha256"], row["started_at"], row["finished_at"]  # the same in any archive
    if (found := _JACKKNIVES.get(key)) is None:
        if len(_JACKKNIVES) >= MOST_KEPT:
            _JACKKNIVES.clear()
        found = _JACKKNIVES[key] = jackknife_covariance(
            connection, row["id"], covariance, few_bodies
        )
    return found.copy()


def _assemble(
    connection: Connection,
    row: Any,
    names: dict[str, str],
    parameters: list[Any],
    counts: list[Any],
    noise: list[Any],
) -> Run:
    covariance = np.reshape([p.covariance for p in parameters], (len(parameters),) * 2)
    spec, fault = STORED_SPEC.salvage(row["spec"], "its stored spec", name=row["name"])
    in_part = [f"Only a part of this run's spec can be read: {fault}"] if fault else []
    values = {
        **row,
        "spec": spec,
        "spec_fault": fault,
        "warnings": [*in_part, *row["warnings"], *[FEW_BODIES] * spec.noise.few_bodies],
        "parameters": {p.name: Quantity(p.value, p.sigma, p.unit) for p in parameters},
        "covariance": covariance,
        "jackknife_covariance": _jackknife(connection, row, covariance, spec.noise.few_bodies),
        "per_clock_second": {p.name: p.per_clock_second for p in parameters},
        "body_names": {body: names[body] for p in parameters if (body := body_of(p.name)) in names},
        "noise": [(part.what, part.value, part.equations) for part in noise],
        "applied": [(count.what, count.observations) for count in counts],
    }
    return Run(**{each.name: values[each.name] for each in fields(Run)})
