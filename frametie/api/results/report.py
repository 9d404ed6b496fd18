"""A run with what is shown beside it, as rows of text for the terminal and the dashboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.timescales import calendar_date
from archive.base.units import Quantity
from archive.ingest.source_reports import counted
from frametie.api.journal.prose import listed
from frametie.api.rows import rows_of
from solver.dynamics.brouwer_clemence import CORRECTIONS
from solver.dynamics.forces import PUSHES
from solver.parameters.subset_frames import TERMS
from solver.results.osculating import ELEMENTS
from solver.results.symbols import symbol, unit_symbol
from solver.results.wording import in_sigmas, quantity, resampled
from solver.runs.products.radar import Echo, RadarFit, radar_fits
from solver.runs.products.references import Counterpart
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from astropy.table import Table

Rows = tuple[list[str], list[list[Any]]]

OURS = ["value ± formal", "jackknife"]
ELEMENT_HEADINGS = dict(
    zip(ELEMENTS, ("a (au)", "e", "i (°)", "Ω (°)", "ω (°)", "M (°)"), strict=True)
)
ELEMENT_HEADINGS |= {name: f"{name.upper()} (au/d²)" for name in PUSHES}  # where fitted
CORRECTION_HEADINGS = dict(
    zip(CORRECTIONS, ("Δl₀ + Δr", "Δp", "Δq", "e Δr", "Δe", "Δa/a"), strict=True)
)


@dataclass(frozen=True)
class Report:
    """What `frametie runs show` prints."""

    run: Run
    counterparts: list[Counterpart]  # the spec's `compare_with`, or a simulation's truth
    echoes: list[Echo] = field(default_factory=list)  # the radar residuals
    labels: dict[str, str] = field(default_factory=dict)  # how the bodies with radar are written
    kinds: dict[str, int] = field(default_factory=dict)  # of observations, unless very many

    @property
    def data(self) -> str:
        """What observations the run had, in a sentence."""
        kinds = listed(f"{count:,} {kind}" for kind, count in self.kinds.items())
        return f"The data are {kinds or counted(self.run.observations, 'observation')}."

    @property
    def radar_fits(self) -> list[RadarFit]:
        """The number and rms of the radar residuals, for each body and kind of measurement."""
        return radar_fits(self.echoes)

    @property
    def verdicts(self) -> list[str]:
        """Whether the run agrees with each published tie that its spec names, in a sentence."""
        return [sentence for each in self.counterparts if (sentence := each.verdict)]

    def parameter_rows(self, names: Sequence[str]) -> Rows:
        """A heading, and these parameters with their symbols, units and both errors."""
        run, jackknife = self.run, self.run.jackknife_sigmas
        rows = [self._cells(name, run.parameters[name], jackknife[name]) for name in names]
        return ["", "name", "unit", *OURS], rows

    def counterpart_rows(self, counterpart: Counterpart) -> Rows:
        """The parameters that both have, with the run moved to the other's epoch."""
        ours, theirs = counterpart.ours.tie, counterpart.theirs
        values, jackknife, other = ours.parameters, ours.jackknife_sigmas, theirs.tie.parameters
        rows = [
            [
                *self._cells(name, values[name], jackknife[name]),
                quantity(other[name], theirs.written),
                in_sigmas(tension),
            ]
            for name, tension in counterpart.tensions.items()
        ]
        return ["", "name", "unit", *OURS, theirs.label, "difference"], rows

    def frame_rows(self) -> Rows:
        """A row for each subset's own frame. A cell's lines are its value and its two errors."""
        run, jackknife, counts = self.run, self.run.jackknife_sigmas, dict(self.run.applied)
        frames = run.subset_frames
        terms = [t.name for t in TERMS if any(f"{f.name}_{t.name}" in jackknife for f in frames)]

        def cell(name: str) -> str:
            if (ours := run.parameters.get(name)) is None:
                return ""
            return "\n".join(
                [*quantity(ours).split(" ± "), resampled(jackknife[name], ours, "few")]
            )

        rows = [
            [
                f"{frame.name}\n{calendar_date(frame.epoch_jd or run.epoch_jd)}",
                counts.get(frame.label),
                "value\n± formal\njackknife",
                *(cell(f"{frame.name}_{term}") for term in terms),
            ]
            for frame in frames
        ]
        return ["frame and epoch", "obs.", "", *map(symbol, terms)], rows

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs show --json` prints."""
        errors = self.run.jackknife_sigmas
        checks = {name: {"jackknife_sigma": error} for name, error in errors.items()}
        radar = [vars(each) for each in self.radar_fits]
        return self.run.as_object() | {
            "checks": checks,
            "verdicts": self.verdicts,
            "observations_by_kind": self.kinds,
            "radar": radar,
        }

    def __repr__(self) -> str:
        return f"<Report of {self.run.title}>"

    def _repr_html_(self) -> str:
        rows = self.parameter_rows(self.run.main_parameters)
        return html_table(self.run.title, *rows, [*self.verdicts, *self.run.warnings])

    def _cells(self, name: str, given: Quantity, jackknife: float | None) -> list[str]:
        error = resampled(jackknife, given) if given.sigma else "held"
        written = symbol(name, self.run.body_names)
        return [written, name * (written != name), unit_symbol(given.unit), quantity(given), error]


def element_rows(table: "Table", headings: Mapping[str, str], labels: Mapping[str, str]) -> Rows:
    """Some columns of `Archive.elements`. Each formal error stands under its value."""

    def cell(value: float | None, sigma: float | None) -> str:
        if sigma is None or value is None:
            return "" if value is None else f"{value:.9f}"
        return quantity(Quantity(value, sigma, "")).replace(" ± ", "\n± ")

    headings = {name: heading for name, heading in headings.items() if name in table.colnames}
    rows = [
        [labels[row["body"]], *(cell(row[name], row[f"sigma_{name}"]) for name in headings)]
        for row in rows_of(table)
    ]
    return ["body", *headings.values()], rows
