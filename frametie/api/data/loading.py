"""Loading files of observations."""

from __future__ import annotations

import logging
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.errors import BadFileError, FrametieError, Problem, name_some
from archive.formats.options import ReadOptions
from archive.formats.vocabulary.account import Account
from archive.ingest.source_reports import Ingested, counted
from frametie.api.arguments import refuse_unknown
from frametie.api.part import Part
from frametie.api.progress import Progress, Report, reporting

if TYPE_CHECKING:
    from sqlalchemy import Connection

__all__ = ["Account", "BadFileError", "Ingested", "Loading", "Problem", "counted", "name_some"]

READING_OPTIONS = tuple(field.name for field in fields(ReadOptions))
EXPECTED = {  # of those that are not text
    "mapping": "a path",
    "duration_s": "a number of seconds",
    "columns": "a dict from keys to the names of columns",
    "ignore": "a list of the names of columns",
}
LIMIT_ARCSEC = 10.0  # where a gross residual begins


class Loading(Part):
    """Loading files of observations."""

    def load(
        self,
        path: str | Path,
        *,
        dry_run: bool = False,
        keep_bad: bool = False,
        screen: bool = True,
        progress: Progress = True,
        **options: Any,
    ) -> Ingested:
        """Load a file of observations, and report what became of each of its lines.

        The format is recognised from the content. The file is kept whole, as a source, and loading
        it again changes nothing. A bad line raises `FrametieError` and nothing is stored, unless
        `keep_bad` is true: then the good lines load, and the bad ones are kept for mending. A
        `dry_run` gives the report that `keep_bad` would, and stores nothing.

        Look at the report's `account`, which says how the file was read, and at its `warnings`.
        Unless `screen` is false, a table of your own is also compared with the known orbits, and
        there is a warning, with the likely cause, if most of it lies far from them.

        Where a table's time, place or body is in doubt, the error names the option that settles
        it. The options are the reading flags of `frametie ingest`: `format`, `encoding`, `sheet`,
        `time_scale`, `day`, `duration_s`, `date_order`, `frame`, `ra_unit`, `station`, `body`,
        `columns` (such as `{"ra": "Alpha"}`, for `--column`), `ignore` (a list of columns), and
        `mapping` (a TOML file that says the same).

        >>> _ = Path("log.csv").write_text("date,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> report = archive.load(
        ...     "log.csv", time_scale="UT", frame="ICRS", station="089", body="Vesta", dry_run=True
        ... )
        >>> report.observations, report.problems
        (1, [])
        >>> report.account.clock
        'UT, as you gave it'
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
                examine=_screening(connection, report) if screen else None,
            )

    def ingest(self, path: str | Path, **options: Any) -> int:
        """Load a file, all of it or none, and return the number of observations that were added.

        This is `load` for a script that needs only the count, and takes the same reading options.
        Its warnings go to the logger "frametie".

        >>> _ = Path("log.csv").write_text("date,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> archive.ingest("log.csv", time_scale="UT", frame="ICRS", station="089", body="Vesta")
        1
        """
        refuse_unknown("ingest", options, (*READING_OPTIONS, "screen"))
        loaded = self.load(path, **options)
        for warning in loaded.warnings:
            logging.getLogger("frametie").warning("%s: %s", path, warning)
        return loaded.observations if loaded.new else 0


def _screening(connection: Connection, report: Report) -> Callable[[Ingested], list[str]]:
    """The net under every misreading of a table: its places are compared with the known orbits."""

    def examine(loaded: Ingested) -> list[str]:
        is_table = loaded.format in ("table", "ades") and loaded.account and loaded.account.columns
        if not is_table or not loaded.observations:
            return []
        report("Screening")
        from solver.runs.products.screening import far_off

        try:
            warning = far_off(connection, loaded.source_id, LIMIT_ARCSEC)
        except FrametieError as error:
            warning = f"It could not be screened against the known orbits: {error}"
        return [warning] if warning else []

    return examine


def read_options(title: str, options: Mapping[str, Any]) -> ReadOptions:
    """The reading options that were given to the method `title`, checked. None is not given."""
    refuse_unknown(title, options, READING_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    return ReadOptions(**{name: _option(title, name, value) for name, value in given.items()})


def _option(title: str, name: str, value: Any) -> Any:
    if name == "mapping" and isinstance(value, str | os.PathLike):
        return Path(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if name == "duration_s" and is_number:
        return float(value)
    if name == "columns" and isinstance(value, Mapping) and _are_texts([*value, *value.values()]):
        return dict(value) or None
    if name == "ignore" and isinstance(value, str | list | tuple) and _are_texts(value):
        return [value] if isinstance(value, str) else list(value) or None
    if isinstance(value, str) and name not in EXPECTED:
        return value
    if is_number and isinstance(value, numbers.Integral) and name in ("body", "station"):
        return f"{value:03d}" if name == "station" else str(value)
    raise FrametieError(f"{title}: `{name}` must be {EXPECTED.get(name, 'text')}, not {value!r}.")


def _are_texts(values: Iterable[Any]) -> bool:
    return all(isinstance(value, str) for value in values)
