"""Batrakov, Chernetenko, Gorel and Gudkova 1999."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sqlalchemy import Engine

from archive.base.units import J2000_JD, YEAR_D, Quantity
from archive.reference.published import Published, list_published
from solver.reproduce.report import Data, Figure, Points, Row, Section
from solver.results.ties import Tie
from solver.runs.demo import has_observations
from solver.runs.products.tables import orbit_table, residual_tables
from solver.runs.solve import Progress, solve
from solver.runs.store.records import Run
from solver.spec.definition import Spec, load_spec

VARIANTS = ("I", "II", "III", "IV", "V", "VI")
NAMES = {"1": "Ceres", "2": "Pallas", "4": "Vesta"}
TITLES = {6: "NDAC", 7: "FAST", 8: "NDAC and Nikolaev", 9: "FAST and Nikolaev"}

NIKOLAEV_NOTE = (
    "The MPC's copies of Nikolaev's positions appear to be the PPM reduction. We rotate them from "
    "the FK5 and fit ΔD, where the paper had the plates reduced to Hipparcos."
)


class Paper:
    """The paper's published results, and our runs of its presets, each solved once."""

    def __init__(self, engine: Engine, progress: Progress) -> None:
        self.engine, self.progress = engine, progress
        with engine.connect() as connection:
            self.published = {result.key: result for result in list_published(connection)}
        self._runs: dict[str, Run | None] = {}

    def results(self, prefix: str) -> dict[str, Published]:
        """By the rest of their keys."""
        start = f"batrakov/{prefix}"
        return {
            key.removeprefix(start): r for key, r in self.published.items() if key.startswith(start)
        }

    def run(self, preset: str) -> Run | None:
        return self.solve(load_spec(f"batrakov/{preset}"))

    def solve(self, spec: Spec) -> Run | None:
        if spec.name not in self._runs:
            self.progress(f"Solving {spec.name}")
            at_hand = has_observations(self.engine, spec.dataset)
            self._runs[spec.name] = solve(self.engine, spec) if at_hand else None
        return self._runs[spec.name]

    def of_body(self, run: Run | None, body: str, column: str, unit: str = "") -> Quantity | None:
        """A column of a run's orbits."""
        if run is None:
            return None
        with self.engine.connect() as connection:
            orbits = orbit_table(connection, run)
        values = orbits[column][orbits["body"] == body].tolist()
        return Quantity(values[0], None, unit) if values and values[0] is not None else None


def sections(engine: Engine, progress: Progress) -> list[Section]:
    paper = Paper(engine, progress)
    return [
        _table_1(paper),
        *_nikolaev_alone(paper),
        _table_4(paper),
        _table_5(paper),
        *(_solutions(paper, table) for table in TITLES),
        *_table_10(paper),
    ]


def _rows(case: str, result: Published, run: Run | None, data: Data | None = None) -> Iterator[Row]:
    """A published solution beside a run, which is moved to its epoch."""
    if run is None:
        yield from (
            Row(case, name, value, None, "missing") for name, value in result.values.items()
        )
        return
    data = data or ("paper's" if run.equations == result.equations else "part")
    moved = run.tie.at(result.epoch_jd or run.epoch_jd)
    ours, jackknife = moved.parameters, moved.jackknife_sigmas
    for name, value in result.values.items():
        whose = data if name in ours else "missing"
        yield Row(case, name, value, ours.get(name), whose, run.label, jackknife.get(name))
    for name, unit in (("sigma0_mas", "mas"), ("equations", ""), ("rejected", "")):
        if (value := getattr(result, name)) is not None:
            both = (Quantity(each, None, unit) for each in (value, getattr(run, name)))
            yield Row(case, "σ₀" if unit else name, next(both), next(both), data, run.label)


def _table_1(paper: Paper) -> Section:
    run, rows = paper.run("table1"), []
    for body, result in paper.results("table1-").items():
        equations, theirs = paper.of_body(run, body, "equations"), result.values["observations"]
        ours = equations and Quantity(equations.value / 2, None, "")
        data: Data = (
            "missing" if ours is None else "paper's" if ours.value == theirs.value else "part"
        )
        sigma0 = (
            Quantity(result.sigma0_mas or 0.0, None, "mas"),
            paper.of_body(run, body, "sigma0_mas", "mas"),
        )
        label = run.label if run and ours else None
        rows += [
            Row(f"({body})", "observations", theirs, ours, data, label),
            Row(f"({body})", "σ₀", *sigma0, data, label),
        ]
    return Section("Table 1: orbits alone from Nikolaev", rows)


def _nikolaev_alone(paper: Paper) -> Iterator[Section]:
    equations = paper.results("eq")
    yield Section(
        "Equation 10: the FK5 against DE200", list(_rows("", equations["10"], paper.run("eq10")))
    )
    classical = paper.run("eq11")
    yield Section("Equation 11: the classical angles", list(_rows("", equations["11"], classical)))

    ours = classical.parameters if classical else {}
    others = [result for result in paper.published.values() if result.location.endswith("Table 2")]
    yield Section(
        "Table 2: the FK5's zero points",
        [
            Row(
                result.label,
                name,
                value,
                ours.get(name),
                "part" if name in ours else "missing",
                classical.label if classical else None,
            )
            for result in others
            for name, value in result.values.items()
        ],
        "Ours is the solution of equation 11 throughout. The other authors had other observations.",
    )
    yield Section(
        "Table 3: three reductions to Hipparcos",
        [
            row
            for name, result in paper.results("table3-").items()
            for row in _rows(name.upper(), result, None)
        ],
        "We have no plate measurements. With them, `frametie plates reduce` makes each one.",
    )
    rows = list(_rows("", equations["12"], paper.run("eq12"), "part"))
    yield Section(
        "Equation 12: Nikolaev against the ICRS", rows, NIKOLAEV_NOTE + " So ΔD is not the paper's."
    )


def _table_4(paper: Paper) -> Section:
    rows: list[Row] = []
    for result in paper.published.values():
        if "Table 4" in result.location and result.values.keys() & {"eps_x"}:
            run = paper.run("table7-2" if "FAST" in result.label else "table6-2")
            rows += _rows(result.label, result, run, "paper's")
    note = "Ours is variant II of Table 6 or 7, at each author's epoch. Bougeard's fits are robust."
    return Section("Table 4: other authors, from the same abscissae", rows, note)


def _table_5(paper: Paper) -> Section:
    rows, figures = [], []
    for consortium in ("ndac", "fast"):
        spec = load_spec(f"batrakov/table5-{consortium}")
        runs = {"none": paper.solve(spec.replace(name=f"{spec.name}-none", phase={}))}
        for law in ("lambert", "lommel-seeliger", "buratti-veverka"):
            variant = spec.replace(name=f"{spec.name}-{law}", phase=spec.phase.replace(law=law))
            runs[law.replace("-", "_")] = paper.solve(variant)
        for body, name in NAMES.items():
            for quantity, value in paper.published[
                f"batrakov/table5-{body}-{consortium}"
            ].values.items():
                what, _, law = quantity.partition("_")
                run = runs[law]
                ours = run.parameters.get(f"k_{body}") if run else None
                if what == "sigma":
                    ours = paper.of_body(run, body, "sigma0_mas", "mas")
                data: Data = "paper's" if ours else "missing"
                rows.append(
                    Row(
                        f"{name}, {consortium.upper()}",
                        quantity,
                        value,
                        ours,
                        data,
                        run.label if run else None,
                    )
                )
        if consortium == "fast" and runs["none"] and runs["lommel_seeliger"]:
            figures.append(
                _figure_2(
                    paper,
                    {
                        "a) no correction": runs["none"],
                        "b) Lommel–Seeliger": runs["lommel_seeliger"],
                    },
                )
            )
    note = "The paper chose each factor from a grid, by the least σ. We fit it."
    return Section("Table 5: the phase effect", rows, note, figures)


def _figure_2(paper: Paper, panels: dict[str, Run]) -> Figure:
    points = []
    with paper.engine.connect() as connection:
        for panel, run in panels.items():
            for table in residual_tables(connection, run):
                vesta = table[table["body"] == "4"]
                years = 2000 + (np.asarray(vesta["jd_tt"]) - J2000_JD) / YEAR_D
                points.append(
                    Points("Vesta", years.tolist(), vesta["residual_mas"].tolist(), panel)
                )
    return Figure(
        "Figure 2: residuals of Vesta in FAST",
        "Year",
        "Observed minus computed (mas)",
        "paper's",
        points,
    )


def _solutions(paper: Paper, table: int) -> Section:
    rows = [
        row
        for variant, result in paper.results(f"table{table}-").items()
        for row in _rows(VARIANTS[int(variant) - 1], result, paper.run(f"table{table}-{variant}"))
    ]
    return Section(f"Table {table}: {TITLES[table]}", rows, NIKOLAEV_NOTE if table > 7 else "")


def _table_10(paper: Paper) -> Iterator[Section]:
    derived: list[Row] = []
    ours: list[Row] = []
    for consortium, preset in (("NDAC", "table8-4"), ("FAST", "table9-4")):
        result, earlier = (
            paper.published[f"batrakov/{key}"] for key in (f"table10-{consortium.lower()}", preset)
        )
        moved = Tie.from_published(earlier).at(result.epoch_jd or 0.0).parameters
        derived += [
            Row(consortium, name, value, moved[name], "paper's")
            for name, value in result.values.items()
        ]
        for case, other in (
            (consortium, result),
            (f"{consortium}, beside Folkner", paper.published["folkner1994"]),
        ):
            ours += _rows(case, replace(other, equations=earlier.equations), paper.run(preset))
    note = "Here ours is the paper's own Table 8 or 9, moved to 1988-10-01 with independent errors."
    yield Section("Table 10, from the published Tables 8 and 9", derived, note)
    yield Section(
        "Table 10, from our Tables 8 and 9", [row for row in ours if row.quantity != "equations"]
    )
