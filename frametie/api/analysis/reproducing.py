"""The demo, and the source papers' tables beside ours."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from frametie.api.analysis.reproduction import ReproductionReport
    from solver.runs.store.records import Run


class Reproducing(Part):
    """The demo, and the source papers' tables beside ours."""

    def demo(self, *, progress: Progress = True) -> Run:
        """Get the observations, load them, and solve Table 8, variant IV of Batrakov et al. 1999.

        The files are looked for in FRAMETIE_DATA and among earlier downloads, and are otherwise
        downloaded. If none can be had, a simulated campaign is solved, and the run says so.

        >>> archive.demo().state
        'converged'
        """
        from solver.runs.demo import run_demo

        with reporting(progress) as report:
            return run_demo(self._engine, report)

    def reproduce(self, *papers: str, progress: Progress = True) -> ReproductionReport:
        """Run the methods of the source papers, and set each published number beside ours.

        The papers are "batrakov", "morando", "inertial", "crossing" and "constrained"; the default
        is all five. The real observations are got as for `demo`, unless the papers are simulations
        and need none. The runs and the report are stored.

        >>> report = archive.reproduce("constrained")
        >>> report.table().colnames[:6]
        ['paper', 'section', 'case', 'quantity', 'unit', 'published']
        """
        from frametie.api.analysis.reproduction import ReproductionReport, check_papers
        from solver.reproduce.papers import SIMULATED_PAPERS, reproduce
        from solver.runs.demo import load_papers_data

        wanted = check_papers(papers)
        with reporting(progress) as report:
            if not set(wanted) <= set(SIMULATED_PAPERS):
                load_papers_data(self._engine, report)
            return ReproductionReport([reproduce(self._engine, each, report) for each in wanted])

    def reproduced(self, *papers: str) -> ReproductionReport:
        """The latest stored report on each of these papers, or on all, without solving anything.

        A paper that has not been reproduced in this archive is not in it.

        >>> archive.reproduced("batrakov").papers
        []
        """
        from frametie.api.analysis.reproduction import ReproductionReport, check_papers
        from solver.reproduce.papers import latest_reproduction

        with self._transaction() as connection:
            latest = [latest_reproduction(connection, each) for each in check_papers(papers)]
        return ReproductionReport([each for each in latest if each])
