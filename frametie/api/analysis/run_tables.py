"""A run's tables: parameters, orbits, residuals, elements, predictions and maps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

from archive.base.errors import FrametieError
from frametie.api.analysis.finding import find_run
from frametie.api.journal.writing import Writing
from frametie.api.output import Output, write_table, writing

if TYPE_CHECKING:
    from datetime import date

    from astropy.table import Table
    from astropy.time import Time
    from numpy import datetime64

    from frametie.api.results.residuals import ResidualSummary
    from solver.results.dates import Dates
    from solver.runs.products.tables import RunTable
    from solver.runs.store.records import Run


class RunTables(Writing):
    """A run's tables. Each takes a `Run`, an id or a name, and gives an Astropy table."""

    def parameters(self, run: Run | int | str) -> Table:
        """A run's shared parameters: a row for each, with its errors and its covariances.

        `sigma` is the formal error. `jackknife_sigma` is masked where there are too few bodies.

        >>> archive.parameters("simulated/demo").colnames[:4]
        ['parameter', 'value', 'sigma', 'jackknife_sigma']
        """
        return self._run_table(run, "parameters")

    def orbits(self, run: Run | int | str) -> Table:
        """A run's fitted heliocentric states on the ephemeris's axes, with errors and correlations.

        >>> print(archive.orbits("simulated/demo")["x_au"].unit)
        AU
        """
        return self._run_table(run, "orbits")

    def residuals(self, run: Run | int | str) -> Table:
        """A run's residuals, observed minus computed: a row for each equation of condition.

        For millions of rows, `export_run` and `residual_summary` need far less memory.

        >>> len(archive.residuals("simulated/demo")) == archive.run("simulated/demo").equations
        True
        """
        return self._run_table(run, "residuals")

    def residual_summary(
        self, run: Run | int | str, *, body: int | str | None = None, station: str | None = None
    ) -> ResidualSummary:
        """Statistics and a sample of a run's residuals, or of one body's or one station's.

        It is quick for a run of any size, and it is what the charts of residuals take.

        >>> summary = archive.residual_summary("simulated/demo", body="Ceres")
        >>> set(summary.statistics(by="body")["body"].tolist())
        {'1'}
        """
        from archive.reference.bodies import names_of
        from frametie.api.results.residuals import ResidualSummary
        from solver.results.symbols import body_label
        from solver.runs.products.orbits import stored_orbit
        from solver.runs.store.summaries import summarise

        with self._transaction() as connection:
            found = find_run(connection, run)
            named = None if body is None else stored_orbit(connection, found, str(body))["body"]
            sums = summarise(connection, found, named, station)
            names = names_of(connection, sums.bodies)
        labels = {body: body_label(body, names) for body in sums.bodies}
        return ResidualSummary(found, named, station, sums, labels)

    def elements(self, run: Run | int | str, *, epoch_jd: float | None = None) -> Table:
        """A run's osculating ecliptic elements, and its corrections to the starting orbits.

        They are given with their errors, at the run's epoch or at `epoch_jd` (TDB).

        >>> round(float(archive.elements("simulated/demo")["a_au"][0]), 1)
        2.8
        """
        from solver.runs.products.orbits import element_table

        with self._transaction() as connection:
            return element_table(connection, find_run(connection, run), epoch_jd)

    def predict(
        self,
        run: Run | int | str,
        body: int | str,
        dates: Time | date | datetime64 | str | float | Iterable[Any] | None = None,
        *,
        first: str | float | None = None,
        last: str | float | None = None,
        step: str | None = None,
        station: str | int = "500",
        time_scale: str = "UT",
        frame: Literal["ephemeris", "catalogue"] = "ephemeris",
    ) -> Table:
        """A body's astrometric places by a run's orbit, with their rates and error ellipses.

        Give `dates`, or a range from `first` to `last` with a `step` such as "6h" (by default a
        day). Dates are calendar dates, as text or as `datetime`s, or Julian Dates. They are on
        `time_scale`, but an Astropy `Time` is on its own scale.
        `frame="catalogue"` applies the run's rotation, for places to compare with stars.

        >>> len(archive.predict("simulated/demo", "Ceres", first="1992-03-01", last="1992-03-03"))
        3
        """
        from solver.results.dates import stepped
        from solver.runs.products.orbits import prediction_table

        if dates is not None and (first, last, step) == (None, None, None):
            wanted = _listed(dates, time_scale)
        elif dates is None and first is not None and last is not None:
            wanted = stepped(str(first), str(last), step or "1d", time_scale)
        else:
            raise FrametieError("Give either `dates`, or a range with `first` and `last`.")
        code = station if isinstance(station, str) else f"{station:03d}"
        with self._transaction() as connection:
            found = find_run(connection, run)
            return prediction_table(connection, found, str(body), wanted, code, frame)

    def error_map(self, run: Run | int | str, name: str | None = None) -> Table:
        """One of a run's `[[maps]]` of a catalogue's errors, evaluated on a grid over the sky.

        A row gives the shift to the east and to the north at one place, with their errors.

        >>> archive.error_map("simulated/demo")
        Traceback (most recent call last):
        archive.base.errors.FrametieError: The spec of run simulated/demo@1 has no [[maps]].
        """
        from solver.runs.products.maps import map_table

        with self._transaction() as connection:
            return map_table(find_run(connection, run), name)

    def export_run(
        self,
        run: Run | int | str,
        what: Literal[
            "residuals", "parameters", "orbits", "elements", "latex", "methods", "bibtex"
        ],
        output: Output,
        *,
        format: Literal["csv", "ecsv", "parquet", "votable"] | None = None,
        epoch_jd: float | None = None,
        all_parameters: bool = False,
    ) -> str:
        """Write one of a run's tables to a file or a binary stream, and return the format.

        The format follows the file's name, unless it is given. `epoch_jd` is for the elements.
        "latex", "methods" and "bibtex" write the texts that the methods of those names give.

        >>> archive.export_run("simulated/demo", "residuals", "residuals.parquet")
        'parquet'
        """
        from solver.runs.products.orbits import element_table
        from solver.runs.products.tables import run_tables

        if epoch_jd is not None and what != "elements":
            raise FrametieError("`epoch_jd` is for the elements only.")
        if all_parameters and what != "latex":
            raise FrametieError("`all_parameters` is for the LaTeX table only.")
        if what == "latex" or what == "methods" or what == "bibtex":
            if format:
                raise FrametieError(f"{what} is a format already, so it takes no `format`.")
            texts = {
                "latex": lambda: self.latex(run, all_parameters=all_parameters),
                "methods": lambda: self.methods(run) + "\n",
                "bibtex": lambda: self.bibtex(run),
            }
            with writing(output) as out:
                out.write(texts[what]().encode())
            return what
        with self._transaction() as connection:
            found = find_run(connection, run)
            if what == "elements":
                return write_table(element_table(connection, found, epoch_jd), output, format)
            return write_table(run_tables(connection, found, what), output, format)

    def _run_table(self, run: Run | int | str, what: RunTable) -> Table:
        from astropy.table import vstack

        from solver.runs.products.tables import run_tables

        with self._transaction() as connection:
            return vstack(list(run_tables(connection, find_run(connection, run), what)))


def _listed(dates: Any, time_scale: str) -> Dates:
    import numpy as np
    from astropy.time import Time

    from solver.results.dates import listed

    if isinstance(dates, list | tuple) and any(isinstance(each, Time) for each in dates):
        if not all(isinstance(each, Time) for each in dates):
            raise FrametieError(
                "A `Time` has its own scale, so it cannot be listed with other dates."
            )
        dates = Time(dates)
    if isinstance(dates, Time):
        dates, time_scale = Time(dates, precision=6).isot, dates.scale
    each = [dates] if isinstance(dates, str) or not np.iterable(dates) else dates
    return listed([str(one) for one in each], time_scale)
