"""The archive: the one door to everything that frametie does."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Self

from archive.admin.database import open_database
from frametie.api.admin.administration import Administration
from frametie.api.analysis.comparing import Comparing
from frametie.api.analysis.fitting import Fitting
from frametie.api.analysis.influence import Diagnosing
from frametie.api.analysis.reproducing import Reproducing
from frametie.api.analysis.runs import Runs
from frametie.api.analysis.solving import Solving
from frametie.api.analysis.sweeping import Sweeping
from frametie.api.arguments import checked
from frametie.api.data.fetching import Fetching
from frametie.api.data.loading import Loading
from frametie.api.data.observations import Observations
from frametie.api.data.screening import Screening

# Each of these is imported on first use, so that a short command does not wait for the rest.
if TYPE_CHECKING:
    from frametie.api.admin.roles import Roles
    from frametie.api.analysis.jobs import Jobs
    from frametie.api.data.curation import Curation
    from frametie.api.data.datasets import Datasets
    from frametie.api.data.sources import Sources
    from frametie.api.plates.catalogues import Catalogues
    from frametie.api.plates.crossings import Crossings
    from frametie.api.plates.plates import Plates
    from frametie.api.reference.biases import Biases
    from frametie.api.reference.ephemerides import Ephemerides
    from frametie.api.reference.published import PublishedResults
    from frametie.api.reference.starting_orbits import StartingOrbits
    from frametie.api.reference.stations import Stations


class Archive(
    Loading,
    Observations,
    Screening,
    Fetching,
    Solving,
    Sweeping,
    Fitting,
    Runs,
    Diagnosing,
    Comparing,
    Reproducing,
    Administration,
):
    """An open archive: observations, plates and orbits, and every run that was solved from them.

    `db` is a postgresql:// URL, or a folder for the embedded server. The default is FRAMETIE_DB,
    or else the user's data folder. Close the archive, or use it in `with`.

    >>> with frametie.Archive() as archive:
    ...     archive.run("simulated/demo").state
    'converged'
    """

    @checked
    def __init__(self, db: str | Path | None = None) -> None:
        super().__init__(open_database(db))

    def close(self) -> None:
        """Give up the connections. The embedded server stops when its last user has closed.

        >>> frametie.Archive().close()
        """
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return "<frametie.Archive>"  # without its URL, which may hold a password

    @property
    def curate(self) -> Curation:
        """Correcting, flagging and withdrawing observations."""
        from frametie.api.data.curation import Curation

        return Curation(self._database)

    @property
    def datasets(self) -> Datasets:
        """Selections that are saved under names."""
        from frametie.api.data.datasets import Datasets

        return Datasets(self._database)

    @property
    def sources(self) -> Sources:
        """The files that have been loaded, each kept whole."""
        from frametie.api.data.sources import Sources

        return Sources(self._database)

    @property
    def plates(self) -> Plates:
        """Photographic plates and their reductions."""
        from frametie.api.plates.plates import Plates

        return Plates(self._database)

    @property
    def catalogues(self) -> Catalogues:
        """Catalogues of reference stars."""
        from frametie.api.plates.catalogues import Catalogues

        return Catalogues(self._database)

    @property
    def crossings(self) -> Crossings:
        """Crossing points of minor planets' paths, and separations."""
        from frametie.api.plates.crossings import Crossings

        return Crossings(self._database)

    @property
    def published(self) -> PublishedResults:
        """Results from the literature."""
        from frametie.api.reference.published import PublishedResults

        return PublishedResults(self._database)

    @property
    def ephemerides(self) -> Ephemerides:
        """Planetary ephemerides."""
        from frametie.api.reference.ephemerides import Ephemerides

        return Ephemerides(self._database)

    @property
    def starting_orbits(self) -> StartingOrbits:
        """The orbits from which solves start."""
        from frametie.api.reference.starting_orbits import StartingOrbits

        return StartingOrbits(self._database)

    @property
    def biases(self) -> Biases:
        """Tables of star-catalogue biases."""
        from frametie.api.reference.biases import Biases

        return Biases(self._database)

    @property
    def stations(self) -> Stations:
        """Observing stations."""
        from frametie.api.reference.stations import Stations

        return Stations(self._database)

    @property
    def jobs(self) -> Jobs:
        """Solves that are left to a worker."""
        from frametie.api.analysis.jobs import Jobs

        return Jobs(self._database)

    @property
    def roles(self) -> Roles:
        """Readers, analysts and curators on a shared server."""
        from frametie.api.admin.roles import Roles

        return Roles(self._database)
