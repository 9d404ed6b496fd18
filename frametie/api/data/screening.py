"""Screening observations against the known orbits."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.errors import BadFileError, FrametieError
from frametie.api.arguments import refuse_unknown
from frametie.api.data.loading import LIMIT_ARCSEC, READING_OPTIONS, read_options
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from solver.runs.products.screening import Screened as Screened


class Screening(Part):
    """Screening observations against the known orbits."""

    def check(
        self,
        *paths: str | Path,
        limit_arcsec: float = LIMIT_ARCSEC,
        progress: Progress = True,
        **keys: Any,
    ) -> Screened:
        """Find the observations that lie far from their body's known orbit, and say why they might.

        Each is compared with the place computed from its starting orbit. For one that is more than
        `limit_arcsec` off, the usual slips are tried: a wrong hour, day, equinox, sign or body.
        Nothing is fitted, and nothing is stored.

        Give a selection, as to `observations`, or files that have not been loaded, with the reading
        options of `load`. A file's bad lines are reported, and its other lines are checked.

        >>> _ = Path("log.csv").write_text("UT,ra,dec\\n1975-03-04 21:00,05 10 20.3,+21 30 40\\n")
        >>> archive.check("log.csv", frame="ICRS", station="089", body="Vesta")
        <Screened: 1 of 1 observation beyond 10″>
        >>> archive.check(bodies=["Vesta"], since=1990, simulated="only").gross
        0
        """
        from archive.ingest.loading import ingest_file
        from frametie.api.data.selections import Query, query_of
        from solver.runs.products.screening import screen

        refuse_unknown("check", keys, [*READING_OPTIONS, *Query.model_fields])
        told = {key: keys.pop(key) for key in READING_OPTIONS if key in keys}
        options, query = read_options("check", told), query_of(keys)
        if not limit_arcsec > 0:
            raise FrametieError(f"check: `limit_arcsec` must be positive, not {limit_arcsec}.")
        if not paths and (given := options.as_json()):
            raise FrametieError(f"check: `{next(iter(given))}` is for reading, and needs a file.")
        if not paths and not query.given():
            raise FrametieError("Say what to check: a file, or a selection such as --source NAME.")

        with reporting(progress) as report, self._engine.connect() as connection:  # never committed
            report("Checking")
            read = [ingest_file(connection, Path(path), options, keep_bad=True) for path in paths]
            if read and read[0].problems and not any(each.observations for each in read):
                raise BadFileError(str(paths[0]), read[0].problems)
            if read:
                query = query.replace(sources=[r.source_id for r in read], simulated="include")
            screened = screen(connection, query, limit_arcsec)
        unread = [(each.name, problem) for each in read for problem in each.problems]
        return replace(screened, problems=unread)
