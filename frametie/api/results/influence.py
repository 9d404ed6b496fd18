"""What drives one of a run's parameters."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.units import Quantity
from frametie.api.rows import table_of
from solver.results.symbols import unit_symbol
from solver.results.wording import quantity

if TYPE_CHECKING:
    from astropy.table import Table

    from solver.runs.products.influence import By
    from solver.runs.store.records import Run

PLURALS = {
    "body": "bodies",
    "station": "stations",
    "catalogue": "star catalogues",
    "year": "years",
    "observation": "observations",
}
EXPLAINED = (
    "The change is what the value would do if the run were solved without those observations, "
    "with the same weights and rejections. “Unexpected” is that change over the scatter that "
    "chance alone would give it: beyond about 3, they disagree with the rest."
)


@dataclass(frozen=True)
class Omission:
    """What would become of a parameter without one body, station, catalogue, year or observation.

    Attributes:
        key: The body's number, the station's code, the catalogue, the year, or the id.
        label: The same for a reader, such as "(1) Ceres".
        observations: How many of the run's kept observations would go.
        change: The value without them minus the run's, or None if it would be undetermined.
        change_sigmas: The same in formal errors of the run's value.
        sigma_without: The formal error without them.
        unexpected: The change over √(sigma_without² − sigma²), its scatter if the model is right.
        selection: Those observations, for `Spec.excluding`. None if no selection names them.
    """

    key: str
    label: str
    observations: int
    change: float | None
    change_sigmas: float | None
    sigma_without: float | None
    unexpected: float | None
    selection: dict[str, Any] | None


@dataclass(frozen=True, repr=False)
class Influences:
    """How a parameter would change without each part of a run's data, the largest change first.

    Attributes:
        run: The run.
        parameter: The parameter's name, such as "eps_z".
        symbol: The same for a reader, such as "ε_z".
        fitted: Its value, formal error and unit in the run.
        by: For "body", "station" and so on, a list of `Omission`.
        totals: For each of those, how many the run has.
        warnings: Sentences on what limits these numbers.
    """

    run: Run
    parameter: str
    symbol: str
    fitted: Quantity
    by: dict[By, list[Omission]]
    totals: dict[By, int]
    warnings: list[str]

    def table(self) -> Table:
        """One row for each omission. The column `by` says of which kind it is."""
        unit = self.fitted.unit or None
        rows = [{"by": kind, **asdict(each)} for kind in self.by for each in self.by[kind]]
        units = dict.fromkeys(["by", "key", "label", "observations"])
        numbers = {"change": unit, "change_sigmas": None, "sigma_without": unit, "unexpected": None}
        table = table_of(rows, units | numbers)
        table.meta |= {"run": self.run.label, "parameter": self.parameter}
        if self.run.simulated:
            table["simulated"] = [True] * len(table)
        return table

    def as_object(self) -> dict[str, Any]:
        """What `frametie influence --json` prints."""
        return {
            "run": self.run.id,
            "simulated": self.run.simulated,
            "parameter": self.parameter,
            **self.fitted._asdict(),
            "by": {kind: list(map(asdict, found)) for kind, found in self.by.items()},
            "totals": self.totals,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<Influences on {self.symbol} in {self.run.title}, by {', '.join(self.by)}>"

    def _repr_html_(self) -> str:
        tables = (html_table(caption(self, kind), *cells(self, kind)) for kind in self.by)
        notes = [EXPLAINED, *self.warnings]
        return html_table(headline(self), [], []) + "".join(tables) + html_table("", [], [], notes)


def headline(found: Influences) -> str:
    value = f"{quantity(found.fitted)} {unit_symbol(found.fitted.unit)}".strip()
    return f"{found.symbol} = {value} (formal error) in {found.run.title}"


def caption(found: Influences, kind: By) -> str:
    shown, total = len(found.by[kind]), found.totals[kind]
    if shown < total:
        return f"The {shown:,} most influential of {total:,} {PLURALS[kind]}"
    return f"Each of the {PLURALS[kind]}"


def cells(found: Influences, kind: By) -> tuple[list[str], list[list[str]]]:
    """The heading and the rows of the table that is shown."""
    sigma = found.fitted.sigma or 1.0
    unit = f" ({unit_symbol(found.fitted.unit)})" * bool(found.fitted.unit)
    style = f".{max(2 - math.floor(math.log10(sigma)), 0)}f" if sigma > 1e-4 else ".2e"
    heading = ["without", "observations", f"change{unit}", "in formal errors"]
    heading += [f"formal error then{unit}", "unexpected"]

    def numbers(each: Omission) -> list[str]:
        if each.change is None:
            return ["undetermined", "", "", ""]
        return [
            f"{each.change:+z{style}}",
            f"{each.change_sigmas:+z.2f}",
            f"{each.sigma_without:{style}}",
            "" if each.unexpected is None else f"{each.unexpected:+z.1f}",
        ]

    return heading, [[e.label, f"{e.observations:,}", *numbers(e)] for e in found.by[kind]]
