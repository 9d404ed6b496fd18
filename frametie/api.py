"""The archive, for Python programs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from astropy.table import Table, vstack
from astropy.time import Time

from archive.database import open_database
from archive.errors import FrametieError
from archive.export.observations import observations_table
from archive.formats.options import ReadOptions
from archive.ingest import ingest_file
from archive.query import Query
from solver.results.dates import listed
from solver.runs.orbits import Axes, element_table, prediction_table
from solver.runs.records import Run, get_run, list_runs
from solver.runs.solving import solve
from solver.runs.tables import RunTable, run_tables
from solver.spec import load_spec


@contextmanager
def _system_faults() -> Iterator[None]:
    """A full disk, above all, is for the user to mend, as it is on the command line."""
    try:
        yield
    except OSError as error:
        raise FrametieError(str(error)) from error


class Archive:
    """An open archive: a postgresql:// URL, or a folder for the embedded server.

    The default is FRAMETIE_DB, or else the user's data folder. Close it, or use it in `with`.
    """

    def __init__(self, db: str | Path | None = None) -> None:
        with _system_faults():
            self._database = open_database(db)
        self._engine = self._database.engine

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def ingest(self, path: str | Path, **options: Any) -> int:
        """Load a file, all of it or none. Returns the number of observations that were added.

        The options are the reading flags of `frametie ingest`, such as `time_scale="UT"`.
        """
        with _system_faults(), self._engine.begin() as connection:
            ingested = ingest_file(connection, Path(path), ReadOptions(**options))
        return ingested.observations if ingested.new else 0

    def observations(self, **query: Any) -> Table:
        """The observations that a selection's keys choose, such as `bodies=[1], since=1961`."""
        with self._engine.connect() as connection:
            return observations_table(connection, Query.from_mapping(query, "the selection"))

    def solve(self, spec: str | Path, *, ephemeris: str | None = None) -> Run:
        """Solve a TOML spec or a preset, and store the run."""
        with _system_faults():
            return solve(self._engine, load_spec(spec, ephemeris))

    def run(self, reference: int | str) -> Run:
        """A run by its id, as NAME@VERSION, or by name alone for its latest version."""
        with self._engine.connect() as connection:
            return get_run(connection, reference)

    def runs(self) -> list[Run]:
        with self._engine.connect() as connection:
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
        with self._engine.connect() as connection:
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
        with self._engine.connect() as connection:
            return prediction_table(connection, found, str(body), wanted, station, frame)

    def _found(self, run: Run | int | str) -> Run:
        return run if isinstance(run, Run) else self.run(run)

    def _table(self, run: Run | int | str, what: RunTable) -> Table:
        found = self._found(run)
        with self._engine.connect() as connection:
            return vstack(list(run_tables(connection, found, what)))
