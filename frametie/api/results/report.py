"""A run with what is shown beside it."""

from dataclasses import dataclass
from typing import Any

from archive.base.display import html_table
from solver.parameters.subset_frames import TERMS
from solver.results.wording import quantity, resampled
from solver.runs.products.references import Counterpart
from solver.runs.store.records import Run

__all__ = ["Counterpart", "Report"]


@dataclass(frozen=True)
class Report:
    """What `frametie runs show` prints."""

    run: Run
    jackknife_sigmas: dict[str, float | None]  # None for one that rests on too few bodies
    counterparts: list[Counterpart]  # the spec's `compare_with`, or a simulation's truth

    @property
    def frame_terms(self) -> list[str]:
        """The angles, rates and zero point that any of the series' own frames has."""
        run = self.run
        return [
            term.name
            for term in TERMS
            if any(f"{frame.name}_{term.name}" in run.parameters for frame in run.spec.frames)
        ]

    def as_object(self) -> dict[str, Any]:
        """What `frametie runs show --json` prints."""
        checks = {name: {"jackknife_sigma": each} for name, each in self.jackknife_sigmas.items()}
        return self.run.as_object() | {"checks": checks}

    def __repr__(self) -> str:
        return f"<Report of {self.run.title}>"

    def _repr_html_(self) -> str:
        rows = [
            [name, quantity(each), resampled(self.jackknife_sigmas[name], each), each.unit]
            for name, each in self.run.parameters.items()
        ]
        heading = ["parameter", "value ± formal error", "jackknife error", "unit"]
        return html_table(self.run.title, heading, rows, self.run.warnings)
