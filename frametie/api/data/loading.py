"""Loading files of observations."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from archive.formats.options import ReadOptions
from archive.ingest.loading import ingest_file
from frametie.api.part import Part


class Loading(Part):
    """Loading files of observations."""

    def ingest(self, path: str | Path, **options: Any) -> int:
        """Load a file, all of it or none. Returns the number of observations that were added.

        The options are the reading flags of `frametie ingest`, such as `time_scale="UT"`.
        """
        with self._transaction() as connection:
            ingested = ingest_file(connection, Path(path), ReadOptions(**options))
        return ingested.observations if ingested.new else 0
