"""Getting public data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from archive.download.results import Fetched


class Fetching(Part):
    """Getting public data."""

    def fetch(
        self,
        bodies: int | str | Sequence[int | str] | None = None,
        *,
        only: Literal["observations", "orbits"] | None = None,
        refresh: bool = False,
        progress: Progress = True,
    ) -> Fetched:
        """Get bodies' observations from the MPC and their orbits from JPL, and load them.

        Without `bodies` it gets the demo's data: the Hipparcos annex, and the observations of the
        twelve bodies of the Nikolaev plates. Each file is sought in the folder FRAMETIE_DATA, then
        among earlier downloads, and only then at its source; `refresh` goes straight there. What
        cannot be had is listed in the result's `missing`, and the rest is loaded.

        >>> fetched = archive.fetch(["Juno"], only="orbits")  # here, with FRAMETIE_OFFLINE=1
        >>> [(each.what, each.why) for each in fetched.missing]
        [('the orbit of (3)', 'no local copy, and FRAMETIE_OFFLINE forbids the network')]
        """
        from archive.base.selection import Selection
        from archive.download.loading import fetch_and_load

        if bodies is not None:
            bodies = Selection.from_mapping({"bodies": bodies}, "the bodies").bodies
        with reporting(progress) as report:
            return fetch_and_load(self._engine, bodies, only, refresh, report)
