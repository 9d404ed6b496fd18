"""Selecting, counting and exporting observations."""

from __future__ import annotations

from typing import Any

from astropy.table import Table

from archive.base.selection import Query
from archive.export.observations import observations_table
from frametie.api.part import Part


class Observations(Part):
    """Selecting, counting and exporting observations."""

    def observations(self, **query: Any) -> Table:
        """The observations that a selection's keys choose, such as `bodies=[1], since=1961`."""
        with self._transaction() as connection:
            return observations_table(connection, Query.from_mapping(query, "the selection"))
