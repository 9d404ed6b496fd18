"""A run's residuals, reduced to what can be shown."""

from dataclasses import dataclass

import pandas as pd
from astropy.table import Table

from archive.base.display import html_table
from frametie.api.arguments import checked
from solver.results import residual_tables
from solver.results.residual_tables import Group
from solver.results.residuals import Summary
from solver.runs.products.tables import table_of
from solver.runs.store.records import Run


@dataclass(frozen=True)
class ResidualSummary:
    """Sums over all the chosen residuals, and a sample of them. The charts of residuals take it."""

    run: Run
    body: str | None  # the one that was chosen, if any
    station: str | None
    sums: Summary
    labels: dict[str, str]  # of its bodies, as "(1) Ceres"

    @property
    def equations(self) -> int:
        return self.sums.equations

    @property
    def bodies(self) -> list[str]:
        return residual_tables.names(self.sums, "body")

    @property
    def stations(self) -> list[str]:
        return residual_tables.names(self.sums, "station")

    @property
    def has_phase_correction(self) -> bool:
        return bool(self.sums.sample["photocentre_mas"].any())

    @property
    def title(self) -> str:
        chosen = {"station": self.station, "body": self.labels.get(self.body or "", self.body)}
        return ", ".join([self.run.title, *(f"{k} {name}" for k, name in chosen.items() if name)])

    @checked
    def statistics(self, by: Group = "station") -> Table:
        """The mean and rms of the kept residuals, for each axis of each station or body."""
        return self._table(residual_tables.statistics(self.sums, by))

    def sample(self) -> Table:
        """The worst residuals and an even sample of the rest; the largest in its error is first."""
        return self._table(residual_tables.points(self.sums))

    def __repr__(self) -> str:
        return f"<ResidualSummary of {self.title}: {self.equations:,} equations>"

    def _repr_html_(self) -> str:
        rows = residual_tables.statistics(self.sums, "station").round(2)
        return html_table(f"Residuals of {self.title}", list(rows), rows.itertuples(index=False))

    def _table(self, frame: pd.DataFrame) -> Table:
        return table_of(self.run, {name: column.tolist() for name, column in frame.items()})
