"""Setting runs beside each other and beside published ties."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from frametie.api.analysis.run_tables import find_run
from frametie.api.part import Part

if TYPE_CHECKING:
    from frametie.api.results.comparison import Choices, Comparison
    from solver.runs.store.records import Run


class Comparing(Part):
    """Setting runs beside each other and beside published ties."""

    def compare(
        self,
        *runs: Run | int | str,
        beside: str | Iterable[str] | None = None,
        reference: Run | int | str = "folkner1994",
        epoch: str | float | None = None,
        form: Literal["axes", "classical"] = "axes",
        carry_to: str | None = None,
    ) -> Comparison:
        """Bring runs and published ties to one epoch, and find their tension with a reference.

        Without `runs`, the latest run of a tie is taken. `beside` and `reference` take the keys of
        published results, runs, or "direct:A:B" for the tie between two ephemerides. `epoch` is a
        date, a Julian year or a Julian Date. `carry_to` names an ephemeris, to which ties on
        others are carried by the direct tie.

        >>> found = archive.compare("simulated/demo", beside=[])
        >>> [each.tie.label for each in found.ties]
        ['simulated/demo@1 (simulated)', 'Folkner 1994']
        >>> found.tensions["run:1"].freedom
        3
        """
        from archive.base.timescales import read_epoch
        from frametie.api.results.comparison import Comparison
        from solver.runs.products import ties
        from solver.runs.store.records import Run

        with self._transaction() as connection:
            named = f"run:{reference.id}" if isinstance(reference, Run) else str(reference)
            base = ties.get_tie(connection, named).key
            epoch_jd = ties.DEFAULT_EPOCH_JD if epoch is None else read_epoch(str(epoch))
            own = [run if _is_key(run) else f"run:{find_run(connection, run).id}" for run in runs]
            own = own or [each.key for each in ties.run_ties(connection)[-1:]]
            others = [beside] if isinstance(beside, str) else beside
            others = ties.default_references(connection) if others is None else others
            found = ties.compare(
                connection, [*map(str, own), *others, base], epoch_jd, form, carry_to
            )
        return Comparison(found, next(e for e in found if e.key == base), epoch_jd, form)

    def comparable(self) -> Choices:
        """The keys and labels of all the ties that `compare` can take.

        >>> archive.comparable().published["published:folkner1994"]
        'Folkner 1994'
        """
        from archive.reference.ephemerides import list_kernels
        from frametie.api.results.comparison import Choices
        from solver.runs.products import ties

        with self._transaction() as connection:
            kernels = [kernel.name for kernel in list_kernels(connection)]
            return Choices(
                runs={each.key: each.tie.label for each in ties.run_ties(connection)[::-1]},
                published={each.key: each.tie.label for each in ties.published_ties(connection)},
                direct={
                    f"direct:{name}:de440": f"DE440 − {name.upper()}, direct"
                    for name in kernels
                    if name != "de440"
                },
                ephemerides=kernels,
                usual=ties.default_references(connection),
                classical=ties.classical_references(connection),
            )


def _is_key(run: Run | int | str) -> bool:
    return isinstance(run, str) and run.startswith(("run:", "published:", "direct:"))
