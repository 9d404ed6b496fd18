"""Writing a run up for a journal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frametie.api.analysis.finding import find_run
from frametie.api.part import Part

if TYPE_CHECKING:
    from solver.runs.store.records import Run


class Writing(Part):
    """Writing a run up for a journal."""

    def latex(self, run: Run | int | str, *, all_parameters: bool = False) -> str:
        """A LaTeX table of a run's tie, with its formal and jackknife errors. It needs no package.

        `all_parameters` adds the other shared parameters. For one table of several runs and
        published ties, use `compare(...).latex()`.

        >>> print(archive.latex("simulated/demo").splitlines()[1])
        \\caption{Simulated data. ICRS minus DE200 at 1991-07-02 (JD 2448439.5; run ...).}
        """
        from frametie.api.journal.latex import run_table

        with self._transaction() as connection:
            return run_table(find_run(connection, run), all_parameters)

    def methods(self, run: Run | int | str) -> str:
        """A paragraph that says what a run fitted and how, written from its stored provenance.

        It is a draft for a paper's section on methods. A setting that it has no sentence for is
        quoted as it stands in the spec.

        >>> print(archive.methods("simulated/demo"))
        We fitted ... SIMULATED observations of ... minor planets, made from 1961 to 1995: ...
        """
        from archive.reference.bodies import names_of
        from frametie.api.journal.methods import methods
        from solver.runs.products.differences import settings_of
        from solver.runs.products.provenance import data_used

        with self._transaction() as connection:
            found = find_run(connection, run)
            spec = found.whole_spec()
            lists = [each for each in settings_of(spec).values() if isinstance(each, list)]
            words = {word for each in lists for word in each if isinstance(word, str)}
            names = names_of(connection, words | spec.phase.fixed.keys())
            return methods(found, data_used(connection, found), names)

    def bibtex(self, run: Run | int | str) -> str:
        """BibTeX for a run's observations, its ephemeris, and the results that its spec names.

        A file in the format of the Minor Planet Center or of AstDyS is credited to them. A comment
        names each file or table whose authors frametie cannot know.

        >>> archive.bibtex("simulated/demo").splitlines()[0]
        '@article{de200,'
        """
        from archive.reference.published import get_published
        from frametie.api.journal.bibliography import bibtex
        from solver.runs.products.provenance import data_used

        with self._transaction() as connection:
            found = find_run(connection, run)
            named = (get_published(connection, key) for key in found.spec.compare_with)
            return bibtex(found, data_used(connection, found), list(filter(None, named)))
