"""Loading files of observations."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.formats.options import ReadOptions
from archive.ingest.source_reports import Ingested, counted
from frametie.api.arguments import refuse_unknown
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

__all__ = ["BadFileError", "Ingested", "Loading", "Problem", "counted", "name_some"]

READING_OPTIONS = tuple(field.name for field in fields(ReadOptions))


class Loading(Part):
    """Loading files of observations."""

    def load(
        self,
        path: str | Path,
        *,
        dry_run: bool = False,
        keep_bad: bool = False,
        progress: Progress = True,
        **options: Any,
    ) -> Ingested:
        """Load a file of observations, and report what became of each of its lines.

        The format is recognised from the content. The file is kept whole, as a source, and loading
        it again changes nothing. A bad line raises `FrametieError` and nothing is stored, unless
        `keep_bad` is true: then the good lines load, and the bad ones are kept for mending. A
        `dry_run` gives the report that `keep_bad` would, and stores nothing.

        The options say what a file leaves open. They are the reading flags of `frametie ingest`:
        `format`, `encoding`, `sheet`, `mapping` (a TOML file that says what the columns hold),
        `time_scale`, `frame`, `ra_unit`, `date_order`, `station` and `body`.

        >>> _ = Path("log.csv").write_text("date,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> report = archive.load(
        ...     "log.csv", time_scale="UT", frame="ICRS", station="089", body="Vesta", dry_run=True
        ... )
        >>> report.observations, report.problems
        (1, [])
        """
        from archive.ingest.loading import ingest_file

        told, path = read_options("load", options), Path(path)
        with reporting(progress) as report, self._transaction() as connection:
            return ingest_file(
                connection,
                path,
                told,
                keep_bad=keep_bad,
                dry_run=dry_run,
                progress=lambda fraction: report(path.name, fraction),
            )

    def ingest(self, path: str | Path, **options: Any) -> int:
        """Load a file, all of it or none, and return the number of observations that were added.

        This is `load` for a script that needs only the count, and takes the same reading options.

        >>> _ = Path("log.csv").write_text("date,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> archive.ingest("log.csv", time_scale="UT", frame="ICRS", station="089", body="Vesta")
        1
        """
        refuse_unknown("ingest", options, READING_OPTIONS)
        loaded = self.load(path, **options)
        return loaded.observations if loaded.new else 0


def read_options(title: str, options: Mapping[str, Any]) -> ReadOptions:
    """The reading options that were given to the method `title`, checked. None is not given."""
    refuse_unknown(title, options, READING_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    return ReadOptions(**{name: _option(title, name, value) for name, value in given.items()})


def _option(title: str, name: str, value: Any) -> Any:
    if name == "mapping" and isinstance(value, str | os.PathLike):
        return Path(value)
    if isinstance(value, str):
        return value
    is_number = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if is_number and name in ("body", "station"):
        return f"{value:03d}" if name == "station" else str(value)
    expected = "a path" if name == "mapping" else "text"
    raise FrametieError(f"{title}: `{name}` must be {expected}, not {value!r}.")
