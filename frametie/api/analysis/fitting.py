"""Determining orbits, and the residuals of radar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from archive.base.errors import FrametieError
from frametie.api.analysis.run_tables import find_run
from frametie.api.analysis.runs import Runs
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from astropy.table import Table

    from frametie.api.results.orbit_fit import OrbitFit
    from solver.runs.store.records import Run


class Fitting(Part):
    """Determining orbits."""

    def fit(
        self,
        bodies: int | str | Sequence[int | str],
        *,
        yarkovsky: bool = False,
        ephemeris: str | None = None,
        epoch_jd: float | None = None,
        name: str | None = None,
        progress: Progress = True,
        **selection: Any,
    ) -> OrbitFit:
        """Determine the orbits of some bodies from their observations, radar included.

        It needs no spec and no starting orbit. A first orbit is found from a few nights, and the
        arc is widened step by step. The observations are then weighted by their own errors, or by
        cautious defaults, and outliers are rejected. `yarkovsky` also fits each body's A2, a push
        along its motion. The epoch is within the arc, unless `epoch_jd` (TDB) gives another.
        Keywords such as `since` or `stations` narrow the observations, as in `observations`.

        The result holds an ordinary stored run, by default under the name "fit/BODY". To change
        its model, edit `frametie.Spec(result.run)` and `solve` that.

        >>> found = archive.fit("Ceres", simulated="only")
        >>> round(found.orbits[0].elements["a_au"].value, 1)
        2.8
        """
        from archive.reference.bodies import bodies_of
        from frametie.api.data.selections import query_of
        from frametie.api.results.orbit_fit import OrbitFit
        from solver.runs.orbit_spec import orbit_spec
        from solver.runs.products.fits import fitted_orbits, station_residuals
        from solver.runs.solve import solve

        if isinstance(bodies, Sequence) and not len(bodies):
            raise FrametieError("fit: name at least one body.")
        query = query_of({**selection, "bodies": bodies})
        with self._transaction() as connection:
            spec = orbit_spec(connection, query, yarkovsky, epoch_jd)
            wanted = dict.fromkeys(bodies_of(connection, query.bodies))
        dynamics = spec.dynamics.replace(ephemeris=ephemeris or spec.dynamics.ephemeris)
        spec = spec.replace(name=name or spec.name, dynamics=dynamics)
        with reporting(progress) as report:
            run = solve(self._engine, spec, report)
        with self._transaction() as connection:
            orbits = fitted_orbits(connection, run, one_epoch=epoch_jd is not None)
            stations = station_residuals(connection, run)
        fitted = {orbit.body for orbit in orbits}
        left_out = [body for body in wanted if body not in fitted]
        return OrbitFit(Runs(self._database).report(run), orbits, left_out, stations)

    def radar_residuals(self, run: Run | int | str) -> Table:
        """A run's radar residuals, observed minus computed, with the errors that weighted them.

        The `axis` is "delay", "doppler" or "range_rate", and each row names its own `unit`. Where
        the archive has the same echo from an .rwo file, `orbfit_residual` is OrbFit's.

        >>> len(archive.radar_residuals("simulated/demo"))
        0
        """
        from frametie.api.results.radar import radar_table
        from solver.runs.products.radar import radar_residuals

        with self._transaction() as connection:
            return radar_table(radar_residuals(connection, find_run(connection, run)))
