"""Getting public data."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from archive.base.errors import FrametieError
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from archive.download.results import Fetched

DataKind = Literal["observations", "orbits", "gaia", "radar", "annex", "stations", "mpcorb"]
OF_BODIES: tuple[DataKind, ...] = ("observations", "orbits", "gaia", "radar")


class Fetching(Part):
    """Getting public data."""

    def fetch(
        self,
        bodies: int | str | Sequence[int | str] | None = None,
        *,
        sample: str | Path | None = None,
        all: bool = False,
        only: DataKind | Sequence[DataKind] | None = None,
        refresh: bool = False,
        progress: Progress = True,
    ) -> Fetched:
        """Get public data from its publishers, and load what the archive does not have yet.

        For `bodies` it gets the Minor Planet Center's observations and JPL's orbit with its
        covariance; with `all`, also Gaia's transits and radar. A `sample` gets all four for each of
        its bodies. It is "hipparcos" (the 48 that Hipparcos observed), "nikolaev" (the twelve on
        the Nikolaev plates), "radar" (four near-Earth bodies), or a file that lists bodies. The
        first two bring the Hipparcos and Tycho annexes too. With no argument it gets the demo's
        data: the annexes, and the MPC's observations of the twelve.

        `only` names the kinds of data to get, in place of those. "stations" is the MPC's list of
        observatories, and "mpcorb" its orbits of every known minor planet.

        A file is sought in the folder FRAMETIE_DATA, then among recent downloads, and only then at
        its publisher; `refresh` goes straight there. What cannot be had is listed in the result's
        `missing`, and the rest is loaded. Call it again to go on.

        >>> fetched = archive.fetch(["Juno"], only="orbits")  # here, with FRAMETIE_OFFLINE=1
        >>> [(each.what, each.why) for each in fetched.missing]
        [('the orbit of (3)', 'no local copy, and FRAMETIE_OFFLINE forbids the network')]
        """
        from archive.base.selection import Selection
        from archive.download.loading import fetch_and_load
        from archive.download.samples import SAMPLES, Sample, read_sample

        named = {} if bodies is None else {"bodies": bodies}
        own = Selection.from_mapping(named, "the bodies").bodies
        if sample is not None:
            listed = read_sample(sample)
        else:
            listed = SAMPLES["nikolaev"] if bodies is None else Sample((), has_annex=False)

        kinds: list[DataKind] = ["annex"] if listed.has_annex else []
        if only is None and (all or sample is not None):
            kinds += OF_BODIES
        elif only is None:
            kinds += ["observations", "orbits"] if own else ["observations"]
        else:
            asked = [only] if isinstance(only, str) else list(only)
            if all or not asked:
                raise FrametieError("`only` names one kind of data or more, and excludes `all`.")
            if own and set(asked).isdisjoint(OF_BODIES):
                raise FrametieError(f"{asked[0]} is fetched whole: leave the bodies out.")
            kinds = [*asked, *(kinds if "observations" in asked else [])]

        with reporting(progress) as report:
            chosen = (*listed.bodies, *own)
            return fetch_and_load(self._engine, kinds, chosen, refresh=refresh, progress=report)
