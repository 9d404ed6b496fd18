"""Stored runs: finding them, judging them, and deleting them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from archive.base.errors import FrametieError
from frametie.api.analysis.finding import find_run
from frametie.api.analysis.run_tables import RunTables

if TYPE_CHECKING:
    from frametie.api.results import Difference, Provenance, Resampling
    from frametie.api.results.report import Report
    from solver.runs.store.records import Run

MOST_COUNTED = 1_000_000  # to count more observations by kind would keep a report waiting


class Runs(RunTables):
    """Stored runs: finding them, judging them, and deleting them."""

    def run(self, reference: Run | int | str | None = None) -> Run:
        """A run by its id, as NAME@VERSION, or by name alone for its latest version.

        The default is your newest run on real data, passing over those that `reproduce` made.

        >>> archive.run("simulated/demo").label
        'simulated/demo@1'
        """
        from solver.runs.products.ties import foremost, listed_runs

        with self._transaction() as connection:
            if reference is not None:
                return find_run(connection, reference)
            if not (newest := foremost(listed_runs(connection))):
                raise FrametieError("The archive has no run yet; `frametie demo` makes one.")
            return find_run(connection, newest[0].id)

    def runs(self) -> list[Run]:
        """Every stored run, oldest first.

        >>> [run.label for run in archive.runs()]
        ['simulated/demo@1']
        """
        from solver.runs.store.records import list_runs

        with self._transaction() as connection:
            return list_runs(connection)

    def run_titles(self) -> dict[str, str]:
        """Each run's label, and how to show it in a menu; newest first. No results are read.

        >>> archive.run_titles()
        {'simulated/demo@1': 'simulated/demo@1 (simulated)'}
        """
        from solver.runs.products.ties import listed_runs

        with self._transaction() as connection:
            return {each.label: each.title for each in listed_runs(connection)}

    def report(self, run: Run | int | str) -> Report:
        """A run beside the published results that its spec names.

        A simulated run stands beside the values that were injected.

        >>> archive.report("simulated/demo").counterparts[0].theirs.label
        'injected'
        """
        from frametie.api.results.report import Report
        from solver.runs.products.provenance import by_kind, data_used
        from solver.runs.products.radar import radar_residuals
        from solver.runs.products.references import counterparts

        with self._transaction() as connection:
            found = find_run(connection, run)
            others, echoes = counterparts(connection, found), radar_residuals(connection, found)
            used = data_used(connection, found) if found.observations <= MOST_COUNTED else []
        kinds = {k: sum(d.observations for d in parts) for k, parts in by_kind(used).items()}
        labels = self.body_labels(dict.fromkeys(echo.body for echo in echoes)) if echoes else {}
        return Report(found, others, echoes, labels, kinds)

    def resample(self, run: Run | int | str, *, most: int = 5) -> Resampling:
        """Test a run's formal errors by a jackknife and a bootstrap over its bodies.

        The jackknife leaves out each body in turn, and the bootstrap draws bodies at random. Both
        show errors that a body's observations share, which the formal errors miss. For each
        parameter the result also lists the bodies whose absence would change it most.

        >>> found = archive.resample("simulated/demo", most=2).parameters["eps_x"]
        >>> len(found.influential)
        2
        """
        from solver.runs.products.resampling import resample

        if most < 0:
            raise FrametieError("`most` is a number of bodies, so it is 0 or more.")
        with self._transaction() as connection:
            return resample(connection, find_run(connection, run), most)

    def diff(self, a: Run | int | str, b: Run | int | str) -> Difference:
        """How run `b` differs from run `a`: in its results, spec, data and software.

        >>> archive.diff("simulated/demo", "simulated/demo@1").spec
        []
        """
        from solver.runs.products.differences import difference

        with self._transaction() as connection:
            return difference(connection, find_run(connection, a), find_run(connection, b))

    def provenance(self, observation_id: int | str) -> Provenance:
        """The file and line from which an observation came, and its plate if it has one.

        >>> first = archive.residuals("simulated/demo")["observation_id"][0]
        >>> archive.provenance(first).simulated
        True
        """
        from solver.runs.products.provenance import provenance_of

        with self._transaction() as connection:
            return provenance_of(connection, observation_id)

    def body_labels(self, bodies: Iterable[int | str]) -> dict[str, str]:
        """How to write each of these bodies for a reader: with its name, if the archive has one.

        >>> archive.body_labels([1, "1998 QE2"])
        {'1': '(1) Ceres', '1998 QE2': '1998 QE2'}
        """
        from archive.reference.bodies import names_of
        from solver.results.symbols import body_label

        wanted = [str(body) for body in bodies]
        with self._transaction() as connection:
            names = names_of(connection, wanted)
        return {body: body_label(body, names) for body in wanted}

    def delete_runs(self, *runs: Run | int | str) -> list[Run]:
        """Delete runs for good, and free their space. Their observations stay.

        A name needs its version here. If any run cannot be found, none is deleted.

        >>> [run.label for run in archive.delete_runs("simulated/demo@1")], archive.runs()
        (['simulated/demo@1'], [])
        """
        from solver.runs.store.deleting import delete_runs

        for name in runs:
            if isinstance(name, str) and not (name.partition("@")[2] or name.isdigit()):
                raise FrametieError(f"Say which version of {name} to delete, as NAME@VERSION.")
        with self._transaction() as connection:
            found = [find_run(connection, run) for run in runs]
        delete_runs(self._engine, found)
        return found
