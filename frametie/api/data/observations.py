"""Selecting, counting and exporting observations."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from archive.base.errors import FrametieError
from frametie.api.output import Output, writing
from frametie.api.part import Part

if TYPE_CHECKING:
    from astropy.table import Table

    from archive.base.selection import Query
    from archive.export.observations import Exported as Exported
    from archive.query.overview import Overview as Overview


def export_formats() -> tuple[str, ...]:
    """The names that `Archive.export` takes as its `format`."""
    from archive.export.observations import FORMATS

    return FORMATS


class Observations(Part):
    """Selecting, counting and exporting observations."""

    def observations(self, **selection: Any) -> Table:
        """The observations that a selection chooses, in order of body and time.

        A selection is given as keywords, all of which must hold: `bodies`, `stations`, `since`,
        `until`, `techniques`, `sources`, `cone`, `datasets` and others. A list means any of its
        items. Simulated observations are left out unless `simulated` is "include" or "only", and
        replaced, withdrawn and duplicate ones unless `all` is true. Places are on the axes of the
        ICRS, times are TT, and what an observation lacks is masked.

        >>> table = archive.observations(bodies=["Ceres"], since=1990, simulated="only")
        >>> table["body", "jd_tt", "ra_deg", "dec_deg"]
        <Table length=...>
        ...
        """
        from archive.export.observations import observations_table

        with self._transaction() as connection:
            return observations_table(connection, _query(selection))

    def count(self, **selection: Any) -> int:
        """The number of observations that a selection chooses, without fetching them.

        >>> archive.count(bodies=["Ceres"]), archive.count(bodies=["Ceres"], simulated="only") > 0
        (0, True)
        """
        from archive.export.observations import count_observations

        with self._transaction() as connection:
            return count_observations(connection, _query(selection))

    def observation_rows(self, limit: int | None = None, **selection: Any) -> list[dict[str, Any]]:
        """The rows of `observations` as plain dicts, or the first `limit` of them.

        These are what `frametie observations --json` prints.

        >>> [row["body"] for row in archive.observation_rows(2, simulated="only")]
        ['1', '1']
        """
        from archive.export.observations import observation_rows

        with self._transaction() as connection:
            return observation_rows(connection, _query(selection), _limit(limit))

    def first_rows(self, limit: int = 20, **selection: Any) -> list[dict[str, Any]]:
        """A glance at a selection: the main columns of the observations that were loaded first.

        Nothing is sorted, so it is quick in an archive of any size. A row's `retired` says why it
        is no longer current, and its `source_id` and `line` say where it was read.

        >>> [row["body"] for row in archive.first_rows(3, bodies=["Vesta"], simulated="only")]
        ['4', '4', '4']
        """
        from archive.query.overview import first_rows

        _limit(limit)
        with self._transaction() as connection:
            return first_rows(connection, _query(selection), limit)

    def overview(self, **selection: Any) -> Overview:
        """How many observations a selection has of each body, station, month and part of the sky.

        They are counted in the database. The charts `sky_map` and `timeline` draw the result.

        >>> found = archive.overview(stations=["089"], simulated="only")
        >>> len(found.bodies), found.observations == found.simulated
        (12, True)
        """
        from archive.query.overview import overview

        with self._transaction() as connection:
            return overview(connection, _query(selection))

    def fingerprint(self) -> str:
        """A text that changes whenever a selection's observations may have changed.

        Use it as the key of a cache. It differs from one archive to another.

        >>> archive.fingerprint() == archive.fingerprint()
        True
        """
        from archive.query.overview import revision

        with self._transaction() as connection:
            state = f"{self._engine.url} {revision(connection)}"
        return hashlib.sha256(state.encode()).hexdigest()

    def export(self, output: Output, format: str | None = None, **selection: Any) -> Exported:
        """Write a selection, whatever its size, to a path or a binary stream.

        The `format` is csv, ecsv, parquet, votable, obs80, ades-xml or ades-psv; a file's name may
        give it. The MPC's formats cannot hold every observation, nor every field of one, and the
        result counts what was left out or lost. A file appears only once it is whole.

        >>> archive.export("ceres.ecsv", bodies=["Ceres"], simulated="only")
        <Exported: ... observations as ecsv>
        """
        from archive.export.observations import export_observations, observations_format

        path = Path(output) if isinstance(output, str | os.PathLike) else None
        format, query = observations_format(format, path), _query(selection)
        with self._transaction() as connection, writing(output) as out:
            exported = export_observations(connection, query, format, out)
            if exported.left_out and not exported.written:
                advice = "Nothing is left; --format csv holds them all."
                raise FrametieError(" ".join([*exported.notes, advice]))
        return exported


def _query(selection: dict[str, Any]) -> Query:
    from frametie.api.data.selections import query_of

    return query_of(selection)


def _limit(limit: int | None) -> int | None:
    if limit is not None and limit < 0:
        raise FrametieError(f"`limit` cannot be negative, and is {limit}.")
    return limit
