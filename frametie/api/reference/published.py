"""Results from the literature."""

from __future__ import annotations

import difflib
from pathlib import Path

from archive.base.errors import FrametieError
from archive.reference.published import Published, list_published, load_published
from frametie.api.part import Part

__all__ = ["Published", "PublishedResults"]


class PublishedResults(Part):
    """Results from the literature, which a spec's `compare_with` names by their keys.

    Every archive starts with the ties of Folkner et al. 1994 and of the papers that frametie
    reproduces.
    """

    def get(self, key: str) -> Published:
        """One result: its source, its frames, its epoch, and its values with their errors.

        >>> folkner = archive.published.get("folkner1994")
        >>> folkner.values["eps_y"]
        Quantity(value=-12.0, sigma=3.0, unit='mas')
        """
        results = {result.key: result for result in self.list()}
        if key not in results:
            close = difflib.get_close_matches(key.lower(), results, n=1)
            hint = f"Did you mean {close[0]}?" if close else "See `frametie published list`."
            raise FrametieError(f"No published result has the key {key}. {hint}")
        return results[key]

    def add(self, path: str | Path) -> list[str]:
        """Add the results in a TOML file, and return the keys of those that were new.

        A stored result never changes: if the file gives other values under a key that is in use,
        nothing of it is stored.

        >>> _ = Path("ours.toml").write_text('''
        ... [[result]]
        ... key = "ours"
        ... label = "Our tie"
        ... citation = "An invented example"
        ... location = "Table 1"
        ... values.eps_z = { value = -7, sigma = 2, unit = "mas" }
        ... ''')
        >>> archive.published.add("ours.toml")
        ['ours']
        """
        with self._transaction() as connection:
            return load_published(connection, Path(path))

    def list(self) -> list[Published]:
        """Every result, in the order in which they were added.

        >>> [result.label for result in archive.published.list() if "folkner" in result.key]
        ['Folkner 1994']
        """
        with self._transaction() as connection:
            return list_published(connection)
