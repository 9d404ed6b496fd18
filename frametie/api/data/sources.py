"""The files that have been loaded, each kept whole."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.db.sources import source_content, source_lines
from archive.ingest import source_reports
from archive.ingest.rereading import Reread as Reread
from archive.ingest.rereading import latest_options, reread, rereadable
from archive.ingest.source_reports import Ingested, counted
from archive.query.conditions import source_ids
from archive.query.overview import observed_files
from frametie.api.data.loading import read_options
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from sqlalchemy import Connection


@dataclass(frozen=True, repr=False)
class Source:
    """A file that the archive keeps whole.

    Attributes:
        id: What selections and `frametie sources` call it.
        sha256: The hash of its content, after decompression.
        name: Its name when it was loaded.
        format: What it was read as.
        options: The reading options that were given.
        size_bytes: The size of its content.
        simulated: Whether it holds simulated observations.
        bundled: Whether it came in a run's bundle, and holds only that run's observations.
        loaded_by: Who loaded it.
        loaded_at: When.
        observations: How many observations it gave.
        bad: How many of its records could not be read, and are kept for mending.
    """

    id: int
    sha256: str
    name: str
    format: str
    options: dict[str, Any]
    size_bytes: int
    simulated: bool
    bundled: bool
    loaded_by: str
    loaded_at: datetime.datetime
    observations: int
    bad: int

    def as_object(self) -> dict[str, Any]:
        return asdict(self)

    def __repr__(self) -> str:
        return f"<Source {self.id}, {self.name}: {counted(self.observations, 'observation')}>"

    def _repr_html_(self) -> str:
        return html_table(f"Source {self.id}", ["", ""], self.as_object().items())


class Sources(Part):
    """The files that have been loaded, each kept whole. A source is given by its id or its name."""

    def get(self, source: int | str) -> Ingested:
        """What became of each line of a source, with the bad lines that are kept and their causes.

        >>> archive.sources.get(archive.sources.names()[0]).simulated
        True
        """
        with self._transaction() as connection:
            found = source_reports.describe_source(connection, _one_source(connection, source))
            return replace(found, options=latest_options(connection, found.source_id))

    def names(self) -> list[str]:
        """The names of the sources that gave observations, for a selection's `sources`.

        >>> archive.count(sources=archive.sources.names(), simulated="only") > 0
        True
        """
        with self._transaction() as connection:
            return observed_files(connection)

    def lines(self, source: int | str, line: int, count: int = 1) -> list[str]:
        """The text of `count` lines of a source, from `line` (1 is the first).

        An observation's `source` and `line` lead to its text. A binary file has no lines.

        >>> len(archive.sources.lines(1, 1))
        1
        """
        if line < 1 or count < 0:
            raise FrametieError("lines: `line` counts from 1, and `count` cannot be negative.")
        with self._transaction() as connection:
            return source_lines(connection, _one_source(connection, source), line, count)

    def retry(self, source: int | str) -> int:
        """Read a source's kept bad lines again, and return how many observations now loaded.

        It helps once their cause has been mended, as by adding a station. It also takes up the
        radar lines of a file that was loaded when those were only counted.

        >>> archive.sources.retry(1)
        0
        """
        from archive.ingest.loading import retry_source

        with self._transaction() as connection:
            return retry_source(connection, _one_source(connection, source))

    def reread(self, *sources: int | str, progress: Progress = True) -> list[Reread]:
        """Read sources again with today's readers, and return those that would now differ.

        An earlier release may have misread a file: a time zone in a heading, say. Each stored
        observation is compared in its time, place, body, station, errors, technique, catalogue and
        caveat. With no `sources`, every file of observations is read, and every table of
        orbits, stars or plates. Nothing is changed.

        >>> archive.sources.reread()
        []
        """
        from archive.ingest.reference_rereading import reread_orbits, reread_stars
        from archive.plates.rereading import reread_sheets

        with reporting(progress) as report, self._transaction() as connection:
            chosen = [_of_observations(connection, each) for each in sources]
            chosen, found = chosen or rereadable(connection), []
            for done, source_id in enumerate(chosen):
                report(f"Reading source {source_id} again", done / len(chosen))
                found.append(reread(connection, source_id))
            if not sources:
                report("Reading orbits, stars and plates again")
                found += [*reread_orbits(connection), *reread_stars(connection)]
                found += reread_sheets(connection)
        return [each for each in found if each.changes or each.refusal]

    def supersede(
        self,
        source: int | str,
        *,
        reason: str = "Read again with today's readers",
        author: str | None = None,
        keep_bad: bool = False,
        dry_run: bool = False,
        **options: Any,
    ) -> Reread:
        """Replace a source's observations by today's reading of it, and return what changed.

        It is a correction like any other: the old rows stay in the history with the `reason`,
        flags and withdrawals pass to the new ones, and earlier runs keep the rows that they used.
        Rows that a curator has corrected are left as they are.

        The `options` are those of `load`, and are added to those that the source was read with.
        If a line that was stored is now refused, nothing changes, unless `keep_bad` is true: then
        its observation is withdrawn.

        >>> _ = Path("log.csv").write_text("date,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> _ = archive.load("log.csv", time_scale="UT", station="089", body="Vesta", screen=False)
        >>> archive.sources.supersede("log.csv", time_scale="UT+3", reason="Moscow time").changes
        {'time': 1}
        """
        from archive.ingest.superseding import supersede

        told = read_options("supersede", options).as_json()
        with self._transaction() as connection, connection.begin_nested() as change:
            source_id = _of_observations(connection, source)
            changed = supersede(connection, source_id, told, reason, author, keep_bad=keep_bad)
            if dry_run:
                change.rollback()
        return changed

    def write_original(self, source: int | str, path: str | Path) -> None:
        """Write a source's file as it was loaded, decompressed. No file is overwritten.

        >>> archive.sources.write_original(1, "original")
        >>> Path("original").stat().st_size == archive.sources.list()[0].size_bytes
        True
        """
        with self._transaction() as connection:
            _write_new(Path(path), source_content(connection, _one_source(connection, source)))

    def write_bad_lines(self, source: int | str, path: str | Path) -> None:
        """Write a source's kept bad lines under its heading, to be mended and loaded.

        No file is overwritten.

        >>> _ = Path("log.csv").write_text("UT,ra,dec\\n1975-03-04 21:00,05 10 20.3,+91 30 40\\n")
        >>> _ = archive.load("log.csv", frame="ICRS", station="089", body="Vesta", keep_bad=True)
        >>> archive.sources.write_bad_lines("log.csv", "bad.csv")
        >>> print(Path("bad.csv").read_text())
        UT,ra,dec
        1975-03-04 21:00,05 10 20.3,+91 30 40
        """
        with self._transaction() as connection:
            lines = source_reports.bad_lines(connection, _one_source(connection, source))
        _write_new(Path(path), (f"{line}\n".encode() for line in lines))

    def list(self) -> list[Source]:
        """Every source, in the order of loading. Files of orbits and stations are among them.

        >>> archive.sources.list()[-1]
        <Source ...: ... observations>
        """
        with self._transaction() as connection:
            return [Source(**row) for row in source_reports.list_sources(connection)]


def _one_source(connection: Connection, name: int | str) -> int:
    first, *others = ids = sorted(source_ids(connection, [name]))
    if others:
        raise FrametieError(f"{name!r} names the sources {', '.join(map(str, ids))}; give one id.")
    return first


def _of_observations(connection: Connection, name: int | str) -> int:
    if (source_id := _one_source(connection, name)) not in rereadable(connection):
        raise FrametieError(f"Source {source_id} is no file of observations that is still in use.")
    return source_id


def _write_new(path: Path, pieces: Iterable[bytes]) -> None:
    """It never overwrites: the file in the way may hold a curator's mending."""
    try:
        with path.open("xb") as file:
            file.writelines(pieces)
    except OSError as error:
        raise FrametieError(f"Cannot write {path}: {error.strerror}.") from None
