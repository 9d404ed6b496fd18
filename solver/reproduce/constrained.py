"""Hestroffer, Viateau and Rapaport 1998."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from astropy.table import Table, vstack
from sqlalchemy import Engine

from archive.base.selection import Selection
from archive.base.units import J2000_JD, YEAR_D, Quantity
from archive.reference.published import Published, list_published
from solver.arrays import Floats
from solver.reproduce.report import Figure, Points, Row, Section
from solver.results.osculating import ELEMENTS
from solver.runs.demo import has_observations
from solver.runs.products.orbits import element_table
from solver.runs.products.tables import residual_tables
from solver.runs.solve import Progress, solve
from solver.runs.store.records import Run
from solver.spec.definition import Spec, load_spec

BODIES = ("pallas", "bamberga")
SYMBOLS = ("a", "e", "i", "Ω", "ω", "M")
CASES = {
    "gls-unweighted": "GLS unweighted",
    "gls": "GLS",
    "lse-unweighted": "LSE unweighted",
    "lse": "LSE",
    "hipparcos": "Hipparcos alone",
    "ground": "ground alone",
}
ABSCISSAE = Selection(kinds=("abscissa",))

NOTES = {
    1: "Our DE200 begins in December 1959, and we lack Landgraf's normal places of 1802–1978. For "
    "Pallas we take the MPC's meridian positions from Bordeaux and La Palma, and Nikolaev's plates "
    "of 1961–78. Bamberga needs `frametie fetch 324`. Positions that the "
    "weighted GLS rejects are left out of every solution, and no transit is. We count a position "
    "as its two equations, since the paper does not say which it counts.",
    4: "Corrections are to the paper's starting orbit, which is its Table 6 less its LSE row. From "
    "Hipparcos alone we fit all six elements, where the paper takes the solution of least norm.",
    5: "A ratio is the ground-based error over this one. Our arc is 34 years and the paper's 192, "
    "so our a is weaker. Its Rank of 1 or 2 is the null space's dimension: our ranks are 5 and 4.",
    6: "By LSE, with the errors of GLS, as in the paper. Like it, we leave out relativity.",
}
WEIGHTS_NOTE = (
    "How far the six elements move when the weights are dropped: the rms, in errors of the "
    "weighted GLS. The published figures are worked out from Tables 4 and 5. The paper's claim "
    "is that LSE moves less than GLS; the sizes depend on the ground-based data, and the "
    "published one of Pallas's GLS is nearly all in Δi."
)


@dataclass(frozen=True)
class Solved:
    run: Run
    elements: Floats
    sigmas: Floats


@dataclass(frozen=True)
class Body:
    """One body's published results, and our solutions if its data are at hand."""

    name: str
    published: dict[str, Published]
    solved: dict[str, Solved] = field(default_factory=dict)  # by the keys of CASES
    residuals: Table | None = None  # of the LSE
    screening: str | None = None  # the label of the run that found the outliers

    def theirs(self, table: int, case: str = "") -> list[Quantity]:
        key = f"constrained/table{table}-{self.name}-{case}".removesuffix("-")
        return list(self.published[key].values.values())

    def row(self, case: str, quantity: str, theirs: Quantity, ours: Quantity | None) -> Row:
        title = f"{self.name.title()}, {CASES[case]}"
        if ours is None:
            return Row(title, quantity, theirs, None, "missing")
        return Row(title, quantity, theirs, ours, "part", self.solved[case].run.label)

    def six_rows(
        self,
        case: str,
        form: str,
        theirs: list[Quantity],
        values: Floats | None,
        sigmas: Floats | None = None,
    ) -> Iterator[Row]:
        for i, (symbol, published) in enumerate(zip(SYMBOLS, theirs, strict=True)):
            sigma = None if sigmas is None else float(sigmas[i])
            ours = None if values is None else Quantity(float(values[i]), sigma, published.unit)
            yield self.row(case, form.format(symbol), published, ours)


def sections(engine: Engine, progress: Progress) -> list[Section]:
    bodies = [_solve_body(engine, name, progress) for name in BODIES]
    parts = [
        ("Table 1: observations", _table_1, NOTES[1], []),
        ("Table 4: corrections to the elements", _table_4, NOTES[4], []),
        ("Table 4: dependence on the weights", _dependence, WEIGHTS_NOTE, []),
        ("Table 5: standard errors", _table_5, NOTES[5], []),
        ("Table 6: osculating elements", _table_6, NOTES[6], _figures(bodies)),
    ]
    screenings = [body.screening for body in bodies if body.screening]
    return [
        Section(title, [row for body in bodies for row in rows(body)], note, figures, screenings)
        for title, rows, note, figures in parts
    ]


def _solve_body(engine: Engine, name: str, progress: Progress) -> Body:
    with engine.connect() as connection:
        published = {result.key: result for result in list_published(connection)}
    gls, lse, ground = (load_spec(f"constrained/{name}-{m}") for m in ("gls", "lse", "ground"))
    hipparcos = gls.replace(dataset=gls.dataset.replace(any_of=ABSCISSAE))
    if not all(has_observations(engine, spec.dataset) for spec in (ground, hipparcos)):
        return Body(name, published)

    progress(f"Solving {gls.name}")
    screening = solve(engine, gls)
    screened = _residuals(engine, screening)
    outliers = screened["observation_id"][screened["rejected"] & (screened["axis"] != "scan")]
    specs = {
        "gls-unweighted": _unweighted(gls),
        "gls": gls,
        "lse-unweighted": _unweighted(lse),
        "lse": lse,
        "hipparcos": hipparcos,
        "ground": ground,
    }
    solved = {}
    for case, spec in specs.items():
        progress(f"Solving {name.title()}, {CASES[case]}")
        named = spec.replace(
            name=f"constrained/{name}-screened-{case}",
            description=f"{name.title()}, {CASES[case]}, without the outliers of {gls.name}",
        )
        solved[case] = _solve(engine, _without(named, sorted(set(outliers.tolist()))))
    return Body(name, published, solved, _residuals(engine, solved["lse"].run), screening.label)


def _unweighted(spec: Spec) -> Spec:
    return spec.replace(noise=spec.noise.replace(errors="equal", rules=None))


def _without(spec: Spec, ids: list[int]) -> Spec:
    """Without these observations, and with all the others."""
    exclude = [*spec.dataset.exclude, *([{"ids": ids}] if ids else [])]
    return spec.replace(dataset=spec.dataset.replace(exclude=exclude), rejection={"method": "none"})


def _solve(engine: Engine, spec: Spec) -> Solved:
    run = solve(engine, spec)
    with engine.connect() as connection:
        row = element_table(connection, run)[0]
    values, sigmas = np.array([[row[name], row[f"sigma_{name}"]] for name in ELEMENTS]).T
    return Solved(run, values, sigmas)


def _residuals(engine: Engine, run: Run) -> Table:
    with engine.connect() as connection:
        return vstack(list(residual_tables(connection, run)))


def _values(quantities: list[Quantity]) -> Floats:
    return np.array([each.value for each in quantities])


def _scales(corrections: list[Quantity]) -> Floats:
    """Table 4's units are written as "1e-8 au"."""
    return np.array([float(each.unit.split()[0]) for each in corrections])


def _table_1(body: Body) -> Iterator[Row]:
    cases = {"hipparcos": "transits", "ground": "equations", "gls": "equations"}
    for (case, quantity), theirs in zip(cases.items(), body.theirs(1), strict=True):
        ours = Quantity(body.solved[case].run.equations, None, "") if body.solved else None
        yield body.row(case, quantity, theirs, ours)


def _table_4(body: Body) -> Iterator[Row]:
    scales = _scales(body.theirs(4, "lse"))
    start = _values(body.theirs(6)) - scales * _values(body.theirs(4, "lse"))
    for case in [case for case in CASES if case != "ground"]:
        ours = body.solved.get(case)
        corrections = ((ours.elements - start) / scales, ours.sigmas / scales) if ours else (None,)
        yield from body.six_rows(case, "Δ{}", body.theirs(4, case), *corrections)


def _dependence(body: Body) -> Iterator[Row]:
    def rms(shifts: Floats) -> Quantity:
        return Quantity(float(np.sqrt(np.mean(shifts**2))), None, "σ")

    for case in ("gls", "lse"):
        weighted, unweighted = body.theirs(4, case), body.theirs(4, f"{case}-unweighted")
        shift = _scales(weighted) * (_values(unweighted) - _values(weighted))
        theirs, ours = rms(shift / _values(body.theirs(5, "gls")[:6])), None
        if solved := body.solved:
            shift = solved[f"{case}-unweighted"].elements - solved[case].elements
            ours = rms(shift / solved["gls"].sigmas)
        yield body.row(case, "shift", theirs, ours)


def _table_5(body: Body) -> Iterator[Row]:
    for case in ("ground", "gls", "lse"):
        theirs, ours = body.theirs(5, case), body.solved.get(case)
        yield from body.six_rows(case, "σ({})", theirs[:6], ours.sigmas if ours else None)
        if case != "ground":
            ratios = body.solved["ground"].sigmas / ours.sigmas if ours else None
            yield from body.six_rows(case, "ratio({})", theirs[6:12], ratios)


def _table_6(body: Body) -> Iterator[Row]:
    ours = (body.solved["lse"].elements, body.solved["gls"].sigmas) if body.solved else (None,)
    return body.six_rows("lse", "{}", body.theirs(6), *ours)


def _figures(bodies: list[Body]) -> list[Figure]:
    """Figure 1 is left out: it shows the residuals of the starting orbit."""

    def points(labels: dict[str, str]) -> Iterator[Points]:
        for body in bodies:
            if body.residuals is None:
                continue
            for axis, label in labels.items():
                rows = body.residuals[body.residuals["axis"] == axis]
                years = 2000 + (np.asarray(rows["jd_tt"]) - J2000_JD) / YEAR_D
                yield Points(
                    label, years.tolist(), rows["residual_mas"].tolist(), body.name.title()
                )

    scan = {"scan": "Hipparcos"}
    figures = {
        "Figure 2: residuals of the LSE": {"ra": "RA cos δ", "dec": "Dec"} | scan,
        "Figure 3: those of Hipparcos alone": scan,
    }
    return [
        Figure(title, "Year", "Observed minus computed (mas)", "part", drawn)
        for title, labels in figures.items()
        if (drawn := list(points(labels)))
    ]
