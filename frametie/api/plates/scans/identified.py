"""What is known of the bodies on some exposures."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from astropy.table import Table

from archive.base.display import html_table
from archive.plates.identification.candidates import Candidate
from archive.plates.identification.clock import ClockError
from frametie.api.plates.columns import typed_table
from frametie.api.rows import rows_of

COLUMNS: dict[str, type] = {
    **{"plate": str, "exposure": int, "body": str, "name": str, "state": str},
    **dict.fromkeys(("mag", "predicted_x", "predicted_y"), float),
    "line": int,
    **dict.fromkeys(("x", "y", "ra_deg", "dec_deg", "image_mag"), float),
    **dict.fromkeys(("along_arcsec", "across_arcsec", "sigmas", "chance"), float),
    "rivals": list,
}
HEADING = (
    "plate",
    "exp.",
    "body",
    "V",
    "state",
    "line",
    "x",
    "y",
    "mag",
    "along (″)",
    "across (″)",
    "σ",
)


def table_of_candidates(candidates: Iterable[Candidate]) -> Table:
    return typed_table(map(vars, candidates), **COLUMNS)


@dataclass(frozen=True, repr=False)
class Identifications:
    """The bodies that are predicted or measured on some exposures, and where each stands.

    Attributes:
        bodies: A row for each body on each exposure. `archive.plates.identify` explains them.
        clock_errors: The `ClockError` of each exposure that shows one, by plate and exposure.
        warnings: The same in words, and the exposures that could not be examined.
        accepted: How many identifications this call accepted.
        unsearched: The plates on which bodies may be missing, since `search` was off.
    """

    bodies: Table
    clock_errors: dict[tuple[str, int], ClockError] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    accepted: int = 0
    unsearched: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        """How many bodies are in each state, in a line."""
        counts = sorted(Counter(self.bodies["state"].tolist()).items())
        return "Bodies: " + (", ".join(f"{n:,} {state}" for state, n in counts) or "none")

    def cells(self) -> list[list[str]]:
        """The rows as text, under `HEADING`."""

        def fixed(value: float | None, decimals: int) -> str:
            return "" if value is None else f"{value:z.{decimals}f}"

        return [
            [
                *(row["plate"], str(row["exposure"]), label_of(row), fixed(row["mag"], 1)),
                *(row["state"], fixed(row["line"], 0)),
                *(fixed(row[f"predicted_{k}" if row["line"] is None else k], 1) for k in "xy"),
                *(
                    fixed(row[k], 1)
                    for k in ("image_mag", "along_arcsec", "across_arcsec", "sigmas")
                ),
            ]
            for row in rows_of(self.bodies)
        ]

    def as_object(self) -> dict[str, Any]:
        """What `frametie plates identify --json` prints."""
        clocks = [
            {"plate": plate, "exposure": exposure, **asdict(error)}
            for (plate, exposure), error in self.clock_errors.items()
        ]
        said = {"accepted": self.accepted, "warnings": self.warnings, "clock_errors": clocks}
        return said | {"bodies": rows_of(self.bodies)}

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    def _repr_html_(self) -> str:
        return html_table(self.summary, HEADING, self.cells(), self.warnings)


def label_of(row: dict[str, Any]) -> str:
    """Such as "(4) Vesta"."""
    return f"({row['body']}) {row['name'] or ''}".strip() if row["body"].isdigit() else row["body"]
