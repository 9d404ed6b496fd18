"""Stored runs and their tables."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from astropy.table import Table, vstack
from astropy.time import Time

from frametie.api.part import Part
from solver.results.dates import listed
from solver.runs.products.orbits import Axes, element_table, prediction_table
from solver.runs.products.tables import RunTable, run_tables
from solver.runs.store.records import Run, get_run, list_runs


class Runs(Part):
    """Stored runs and their tables."""

    def run(self, reference: int | str) -> Run:
        """A run by its id, as NAME@VERSION, or by name alone for its latest version."""
        with self._transaction() as connection:
            return get_run(connection, reference)

    def runs(self) -> list[Run]:
        with self._transaction() as connection:
            return list_runs(connection)

    def parameters(self, run: Run | int | str) -> Table:
        """A run's parameters, with errors and covariance."""
        return self._table(run, "parameters")

    def orbits(self, run: Run | int | str) -> Table:
        """A run's fitted heliocentric states, with errors and correlations."""
        return self._table(run, "orbits")

    def residuals(self, run: Run | int | str) -> Table:
        """A run's residuals, one row for each equation."""
        return self._table(run, "residuals")

    def elements(self, run: Run | int | str, *, epoch_jd: float | None = None) -> Table:
        """A run's osculating elements and corrections, with errors, at its epoch or another."""
        found = self._found(run)
        with self._transaction() as connection:
            return element_table(connection, found, epoch_jd)

    def predict(
        self,
        run: Run | int | str,
        body: int | str,
        dates: Time | str | float | Iterable[str | float],
        *,
        station: str = "500",
        time_scale: str = "UT",
        frame: Axes = "ephemeris",
    ) -> Table:
        """A body's astrometric places by a run's orbit, with their errors.

        The dates are calendar dates or Julian Dates on `time_scale`, or an Astropy `Time`.
        """
        if isinstance(dates, Time):
            dates, time_scale = Time(dates, precision=6).isot, dates.scale
        each = [dates] if isinstance(dates, str) or not np.iterable(dates) else dates
        wanted, found = listed([str(date) for date in each], time_scale), self._found(run)
        with self._transaction() as connection:
            return prediction_table(connection, found, str(body), wanted, station, frame)

    def _found(self, run: Run | int | str) -> Run:
        return run if isinstance(run, Run) else self.run(run)

    def _table(self, run: Run | int | str, what: RunTable) -> Table:
        found = self._found(run)
        with self._transaction() as connection:
            return vstack(list(run_tables(connection, found, what)))
