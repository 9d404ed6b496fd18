"""How two runs differ: in their specs, their data and their results."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from archive.base.designations import sort_key
from archive.base.display import html_table
from archive.base.timescales import calendar_date
from archive.base.units import Quantity
from archive.reference.bodies import names_of
from archive.schema.runs import snapshot_body
from solver.results.symbols import body_label, unit_symbol
from solver.results.ties import with_jackknife
from solver.results.wording import in_sigmas, quantity, resampled
from solver.runs.store.records import Run
from solver.spec.definition import Spec

TOTALS = ("state", "bodies", "observations", "equations", "rejected", "unknowns")
GOODNESS = {"sigma0_mas": "σ₀ (mas)", "chi2_per_dof": "χ²/dof"}
MADE_WITH = ("simulated", "snapshot_sha256", "ephemeris_sha256")
SHIFT_HEADING = [
    *("parameter", "unit", "A ± formal", "jackknife of A", "B ± formal", "jackknife of B"),
    *("B − A", "in the largest error"),
]


class Change(NamedTuple):
    key: str
    a: Any  # None where the run has no such key
    b: Any


class BodyChange(NamedTuple):
    body: str
    only_a: int  # observations
    only_b: int
    shared: int
    other_start: bool  # both have the body, but start from different orbits


class Shift(NamedTuple):
    name: str
    a: Quantity | None
    b: Quantity | None
    change: float | None  # B minus A
    sigmas: float | None  # in the larger of the two formal errors, for the runs may share data
    adopted_sigmas: float | None  # in the largest of their formal and jackknife errors


@dataclass(frozen=True)
class Difference:
    """How run `b` differs from run `a`. Only `parameters` lists what is the same in both."""

    a: Run
    b: Run
    spec: list[Change]
    provenance: list[Change]
    data: list[BodyChange]
    totals: list[Change]
    parameters: list[Shift]
    warnings: list[str]
    body_names: dict[str, str] = field(default_factory=dict)  # of the bodies in `data`

    def __repr__(self) -> str:
        return (
            f"<Difference of {self.b.label} from {self.a.label}: {len(self.spec)} settings and "
            f"the data of {len(self.data)} bodies differ>"
        )

    def _repr_html_(self) -> str:
        caption = f"A is {self.a.label}, and B is {self.b.label}"
        parts = [html_table(title, *table) for title, table in self.tables().items() if table[1]]
        return html_table(caption, [], [], self.warnings) + "".join(parts)

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs diff --json` prints."""
        of_a, of_b = self.a.jackknife_sigmas, self.b.jackknife_sigmas
        return {
            "a": self.a.label,
            "b": self.b.label,
            **{
                part: {key: {"a": one, "b": two} for key, one, two in getattr(self, part)}
                for part in ("spec", "totals", "provenance")
            },
            "data": [each._asdict() for each in self.data],
            "parameters": {
                name: {
                    "a": one and with_jackknife(one, of_a[name]),
                    "b": two and with_jackknife(two, of_b[name]),
                    "change": change,
                    "sigmas": sigmas,
                    "adopted_sigmas": adopted,
                }
                for name, one, two, change, sigmas, adopted in self.parameters
            },
            "warnings": self.warnings,
        }

    def numbers(self) -> list[dict[str, Any]]:
        """A flat row for each parameter, with each run's value and errors apart."""
        return [
            {
                "parameter": name,
                "unit": (each["a"] or each["b"])["unit"],
                **{
                    f"{run}_{column}": each[run] and each[run][column]
                    for run in "ab"
                    for column in ("value", "sigma", "jackknife_sigma")
                },
                **{column: each[column] for column in ("change", "sigmas", "adopted_sigmas")},
            }
            for name, each in self.as_object()["parameters"].items()
        ]

    def tables(self, in_full: bool = True) -> dict[str, tuple[list[str], list[list[Any]]]]:
        """A heading and rows for each part, as the command line and the dashboard show them.

        Unless `in_full`, the parameters of subsets' frames and of maps are left out.
        """

        def changes(found: list[Change]) -> tuple[list[str], list[list[Any]]]:
            return ["what", "A", "B"], [[key, written(a), written(b)] for key, a, b in found]

        def errors(given: Quantity | None, jackknife: float | None) -> list[str]:
            return [quantity(given), resampled(jackknife, given, "few") if given else ""]

        symbols = self.a.symbols | self.b.symbols
        main = {*self.a.main_parameters, *self.b.main_parameters}
        of_a, of_b = self.a.jackknife_sigmas, self.b.jackknife_sigmas
        shifts = [
            [
                symbols[name],
                unit_symbol(next(each.unit for each in (a, b) if each)),
                *errors(a, of_a.get(name)),
                *errors(b, of_b.get(name)),
                "" if change is None else f"{change:+.3g}",
                in_sigmas(adopted),
            ]
            for name, a, b, change, _, adopted in self.parameters
            if in_full or name in main
        ]
        return {
            "Parameters": (SHIFT_HEADING, shifts),
            "Totals": (["what", "A", "B"], [_total(*each) for each in self.totals]),
            "Spec": changes(self.spec),
            "Data": (
                ["body", "only in A", "only in B", "in both", "starting orbit"],
                [
                    [body_label(body, self.body_names), *counts, "differs" * other_start]
                    for body, *counts, other_start in self.data
                ],
            ),
            "Provenance": changes(self.provenance),
        }


def difference(connection: Connection, a: Run, b: Run) -> Difference:
    data = _data(connection, a, b)
    return Difference(
        a=a,
        b=b,
        spec=_changes(settings_of(a.spec), settings_of(b.spec)),
        provenance=_changes(_made_with(a), _made_with(b)),
        data=data,
        totals=_changes(_totals(a), _totals(b)),
        parameters=list(_shifts(a, b)),
        warnings=list(_warnings(a, b)),
        body_names=names_of(connection, (each.body for each in data)),
    )


def _changes(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[Change]:
    return [Change(key, a.get(key), b.get(key)) for key in {**a, **b} if a.get(key) != b.get(key)]


def settings_of(spec: Spec) -> dict[str, Any]:
    """Under keys such as `weights[1].where.stations`. Empty ones are left out."""
    return dict(_leaves(spec.model_dump(mode="json")))


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(part, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, part in enumerate(value, 1):
            yield from _leaves(part, f"{key}[{number}]")
    elif value not in (None, []):
        yield key, value


def written(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list) and any(isinstance(each, float) for each in value):
        return f"[{', '.join(map(written, value))}]"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def _totals(run: Run) -> dict[str, Any]:
    goodness = "sigma0_mas" if run.chi2_per_dof is None else "chi2_per_dof"
    return {name: getattr(run, name) for name in (*TOTALS, goodness)}


def _total(key: str, *values: Any) -> list[Any]:
    return [GOODNESS.get(key, key), *(f"{v:.4f}" if isinstance(v, float) else v for v in values)]


def _made_with(run: Run) -> dict[str, Any]:
    versions = (each.partition(" ") for each in run.software)
    return {name: getattr(run, name) for name in MADE_WITH} | {n: v for n, _, v in versions}


def _shifts(a: Run, b: Run) -> Iterator[Shift]:
    of_a, of_b = a.jackknife_sigmas, b.jackknife_sigmas
    for name in a.parameters | b.parameters:
        one, two = a.parameters.get(name), b.parameters.get(name)
        if one is None or two is None:
            yield Shift(name, one, two, None, None, None)
            continue
        change, formal = two.value - one.value, max(one.sigma or 0, two.sigma or 0)
        largest = max(formal, of_a[name] or 0, of_b[name] or 0)
        in_formal, in_largest = (change / each if each else None for each in (formal, largest))
        yield Shift(name, one, two, change, in_formal, in_largest)


def _warnings(a: Run, b: Run) -> Iterator[str]:
    for run in {a.id: a, b.id: b}.values():
        if run.simulated:
            yield f"{run.label} is SIMULATED: it is no measurement of the real sky."
    frames = a.frames, b.frames
    if frames[0] != frames[1]:
        yield f"A is {frames[0]} and B is {frames[1]}, so the angles differ by the frames too."
    if a.epoch_jd != b.epoch_jd:
        dates = calendar_date(a.epoch_jd), calendar_date(b.epoch_jd)
        yield f"A is at {dates[0]} and B at {dates[1]}; `frametie compare` moves them."


def _data(connection: Connection, a: Run, b: Run) -> list[BodyChange]:
    """The bodies whose observations or starting orbits differ. A corrected row is another row."""
    one, two = (
        select(snapshot_body).where(snapshot_body.c.snapshot_id == run.snapshot_id).subquery()
        for run in (a, b)
    )
    ids = one.c.observation_ids, two.c.observation_ids
    in_both = (
        select(func.unnest(ids[0]))
        .correlate(one)
        .intersect(select(func.unnest(ids[1])).correlate(two))
    )
    starts = (func.row(each.c.orbit_id, each.c.first_orbit) for each in (one, two))
    in_each = one.c.body.is_not(None) & two.c.body.is_not(None)
    other_start = in_each & next(starts).is_distinct_from(next(starts))
    query = (
        select(
            func.coalesce(one.c.body, two.c.body),
            *(func.coalesce(func.cardinality(each), 0) for each in ids),
            select(func.count()).select_from(in_both.subquery().lateral()).scalar_subquery(),
            other_start,
        )
        .join_from(one, two, one.c.body == two.c.body, full=True)
        .where(ids[0].is_distinct_from(ids[1]) | other_start)
    )
    rows: Iterable[Any] = connection.execute(query)
    changes = [
        BodyChange(body, in_a - shared, in_b - shared, shared, restarted)
        for body, in_a, in_b, shared, restarted in rows
    ]
    differing = (each for each in changes if each.only_a or each.only_b or each.other_start)
    return sorted(differing, key=lambda each: sort_key(each.body))
