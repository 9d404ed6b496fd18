"""The archive, for Python programs."""

from pathlib import Path
from typing import Self

from archive.database import open_database
from archive.formats.registry import ReadOptions
from archive.ingest import ingest_file
from solver.runs.records import Run, get_run, list_runs
from solver.runs.solving import solve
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

    def ingest(
        self, path: str | Path, *, format: str | None = None, encoding: str | None = None
    ) -> int:
        """Load a file, all of it or none. Returns the number of observations that were added."""
        with self._engine.begin() as connection:
            ingested = ingest_file(connection, Path(path), ReadOptions(format, encoding))
        return ingested.observations if ingested.new else 0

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
