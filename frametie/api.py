"""The archive, for Python programs."""

from pathlib import Path
from typing import Any, Self

from astropy.table import Table, vstack

from archive.database import open_database
from archive.export.observations import observations_table
from archive.formats.registry import ReadOptions
from archive.ingest import ingest_file
from archive.query import Query
from solver.runs.records import Run, get_run, list_runs
from solver.runs.solving import solve
from solver.runs.tables import RunTable, run_tables
from solver.spec import load_spec


class Archive:
    """An open archive: a postgresql:// URL, or a folder for the embedded server.

    The default is FRAMETIE_DB, or else the user's data folder. Close it, or use it in `with`.
    """

    def __init__(self, db: str | Path | None = None) -> None:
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
        with self._engine.begin() as connection:
            ingested = ingest_file(connection, Path(path), ReadOptions(**options))
        return ingested.observations if ingested.new else 0

    def observations(self, **query: Any) -> Table:
        """The observations that a selection's keys choose, such as `bodies=[1], since=1961`."""
        with self._engine.connect() as connection:
            return observations_table(connection, Query.from_mapping(query, "the selection"))

    def solve(self, spec: str | Path, *, ephemeris: str | None = None) -> Run:
        """Solve a TOML spec or a preset, and store the run."""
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

    def _table(self, run: Run | int | str, what: RunTable) -> Table:
        found = run if isinstance(run, Run) else self.run(run)
        with self._engine.connect() as connection:
            return vstack(list(run_tables(connection, found, what)))
