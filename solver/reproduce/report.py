"""What a reproduction consists of. Each paper's module has `sections(engine, progress)`."""

from dataclasses import dataclass, field
from typing import Literal

from archive.base.units import Quantity
from solver.results.ties import tension
from solver.results.wording import in_sigmas, quantity

# Whose data a number of ours rests on: the paper's, part of them, simulated ones, or none at hand.
Data = Literal["paper's", "part", "simulated", "missing"]

DISAGREEMENT_SIGMAS = 2.0
DISAGREEMENT_SHARE = 0.25  # for numbers that have no errors, such as σ₀ or a count

COLUMNS = ("case", "quantity", "unit", "published", "ours", "difference", "data", "")
LEGEND = (
    f"A row disagrees if it differs by more than {DISAGREEMENT_SIGMAS:g}σ of the two errors "
    f"combined or, without errors, by more than {DISAGREEMENT_SHARE:.0%}. "
    "Our data are the paper's, part of them, simulated, or missing."
)


@dataclass(frozen=True)
class Row:
    """A published number beside ours. Ours is None where the data are missing."""

    case: str  # "III", "Vesta, NDAC"
    quantity: str  # "eps_x", "σ₀"
    published: Quantity | None
    ours: Quantity | None
    data: Data
    run: str | None = None  # the label of the stored run that ours comes from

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
    def cells(self) -> list[str]:
        """Under `COLUMNS`."""
        either = self.published or self.ours
        numbers = [quantity(self.published), quantity(self.ours), in_sigmas(self.sigmas)]
        return [
            self.case,
            self.quantity,
            either.unit if either else "",
            *numbers,
            self.data,
            "disagrees" * self.disagrees,
        ]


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
