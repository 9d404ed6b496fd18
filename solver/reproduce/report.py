"""What a reproduction consists of. Each paper's module has `sections(engine, progress)`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from archive.base.units import Quantity
from solver.results.ties import tension

# Whose data a number of ours rests on: the paper's, part of them, simulated ones, or none at hand.
Data = Literal["paper's", "part", "simulated", "missing"]

DISAGREEMENT_SIGMAS = 2.0
DISAGREEMENT_SHARE = 0.25  # for numbers that have no errors, such as σ₀ or a count

OUTCOMES = ("agree", "disagree", "missing")


@dataclass(frozen=True)
class Row:
    """A published number beside ours. Ours is None where the data are missing."""

    case: str  # "III", "Vesta, NDAC"
    quantity: str  # "eps_x", "σ₀"
    published: Quantity | None
    ours: Quantity | None
    data: Data
    run: str | None = None  # the label of the stored run that ours comes from
    jackknife_sigma: float | None = None  # of ours, whose own error is formal

    @property
    def sigmas(self) -> float | None:
        """Ours minus the paper's, in their combined errors."""
        return tension(self.ours, self.published) if self.ours and self.published else None

    @property
    def disagrees(self) -> bool:
        if not (self.ours and self.published):
            return False
        if self.sigmas is not None:
            return abs(self.sigmas) > DISAGREEMENT_SIGMAS
        return abs(self.ours.value - self.published.value) > DISAGREEMENT_SHARE * abs(
            self.published.value
        )

    @property
    def outcome(self) -> str:
        """One of `OUTCOMES`."""
        if not (self.ours and self.published):
            return "missing"
        return "disagree" if self.disagrees else "agree"


def tally(rows: Iterable[Row]) -> dict[str, int]:
    """How many rows have each of `OUTCOMES`."""
    counts = Counter(row.outcome for row in rows)
    return {outcome: counts[outcome] for outcome in OUTCOMES}


@dataclass(frozen=True)
class Points:
    """One set of points of a figure."""

    label: str
    x: list[float]
    y: list[float]
    panel: str = ""
    line: bool = False  # joined, and not marked


@dataclass(frozen=True)
class Figure:
    """One of the paper's figures, redrawn from our results."""

    title: str
    x_label: str  # with its unit
    y_label: str
    data: Data
    points: list[Points]


@dataclass(frozen=True)
class Section:
    """A table or an equation of a paper."""

    title: str  # "Table 6: NDAC"
    rows: list[Row]
    note: str = ""  # what differs from the paper's own set-up, and what the differences mean
    figures: list[Figure] = field(default_factory=list)
    other_runs: list[str] = field(default_factory=list)  # made on the way, and cited by no row

    @property
    def runs(self) -> list[str]:
        """The labels of the stored runs that our numbers come from."""
        return list(dict.fromkeys(row.run for row in self.rows if row.run))
