"""Setting runs beside each other and beside published ties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from archive.base.errors import FrametieError
from frametie.api.analysis.finding import find_run
from frametie.api.part import Part

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from frametie.api.results.comparison import Choices, Comparison
    from solver.results.comparing import FrameTie
    from solver.runs.store.records import Run

PREFIXES = ("run:", "published:", "direct:")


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
        errors: Literal["larger", "formal", "jackknife"] = "larger",
        labels: Mapping[str, str] | None = None,
    ) -> Comparison:
        """Bring runs and published ties to one epoch, and find their tension with a reference.

        Without `runs`, your newest run of a tie on real data is taken. `beside` and `reference`
        take the keys of published results, runs, or "direct:A:B" for the tie between two
        ephemerides. `epoch` is a date, a Julian year or a Julian Date; by default it is the
        reference's.

        A tie against another ephemeris is carried to the reference's by the direct tie, and says
        so. `carry_to` names another ephemeris for all, or is "none". `errors` says which errors
        of a run the tensions take. `labels` renames ties, as in {"folkner1994": "VLBI and LLR"}.

        >>> found = archive.compare("simulated/demo", beside=[])
        >>> found.verdicts["run:1"]
        'simulated/demo@1 (simulated) ... Folkner 1994 at 1988-10-01: χ² = ... for 3 angles, ...'
        >>> found.table()["label"].tolist()
        ['simulated/demo@1 (simulated)', 'Folkner 1994']
        """
        from archive.base.timescales import read_epoch
        from archive.reference.published import list_published
        from frametie.api.results.comparison import Comparison
        from solver.results.comparing import aligned
        from solver.runs.products import ties

        with self._transaction() as connection:
            base = _tie(connection, reference)
            epoch_jd = read_epoch(str(epoch)) if epoch is not None else base.tie.epoch_jd
            epoch_jd = epoch_jd or ties.DEFAULT_EPOCH_JD
            if not runs:
                tied = [each for each in ties.listed_runs(connection) if each.has_tie]
                runs = tuple(each.id for each in ties.foremost(tied, base.catalogue)[:1])
            if beside is None:
                beside = ties.default_references(list_published(connection))
            own = [_tie(connection, run, is_run=True) for run in runs]
            others = [
                _tie(connection, key) for key in ([beside] if isinstance(beside, str) else beside)
            ]
            unique = list({each.key: each for each in [*own, *others, base]}.values())
            named = _labelled(
                connection, _carried(connection, unique, base, carry_to), labels or {}
            )
        found = {each.key: aligned(each, epoch_jd, form) for each in named}
        return Comparison(list(found.values()), found[base.key], epoch_jd, form, errors)

    def comparable(self) -> Choices:
        """The keys and labels of all the ties that `compare` can take.

        >>> archive.comparable().published["published:folkner1994"]
        'Folkner 1994'
        """
        from archive.reference.ephemerides import list_kernels
        from archive.reference.published import list_published
        from frametie.api.results.comparison import Choices
        from solver.results.ties import TIE_PARAMETERS
        from solver.runs.products import ties

        with self._transaction() as connection:
            kernels = [kernel.name for kernel in list_kernels(connection)]
            runs = [each for each in ties.listed_runs(connection) if each.has_tie]
            published = list_published(connection)
        return Choices(
            runs={f"run:{each.id}": each.title for each in runs},
            published={
                f"published:{each.key}": each.label
                for each in published
                if each.values.keys() & set(TIE_PARAMETERS)
            },
            direct={
                f"direct:{name}:de440": f"DE440 − {name.upper()}, direct"
                for name in kernels
                if name != "de440"
            },
            ephemerides=kernels,
            foremost=[f"run:{each.id}" for each in ties.foremost(runs, "ICRS")],
            usual=ties.default_references(published),
            classical=ties.classical_references(published),
        )


def _tie(connection: Connection, named: Run | int | str, is_run: bool = False) -> FrameTie:
    """A name without a prefix is a run's if `is_run`, and otherwise first a published result's."""
    from solver.runs.products.ties import get_tie, tie_of_run

    if isinstance(named, str) and (not is_run or named.startswith(PREFIXES)):
        return get_tie(connection, named)
    return tie_of_run(find_run(connection, named))


def _carried(
    connection: Connection, ties: list[FrameTie], reference: FrameTie, carry_to: str | None
) -> list[FrameTie]:
    from archive.reference.ephemerides import get_kernel
    from solver.runs.products.ties import carried

    def if_it_helps(each: FrameTie) -> FrameTie:
        if reference.ephemeris and each.kind != "direct" and each.catalogue == reference.catalogue:
            try:
                return carried(connection, each, reference.ephemeris)
            except FrametieError as error:  # a kernel that is missing, or too short
                return each.noted(f"not carried: {error}")
        return each

    if carry_to is None:
        return [if_it_helps(each) for each in ties]
    if carry_to in ("", "none"):
        return ties
    return [carried(connection, each, get_kernel(connection, carry_to).name) for each in ties]


def _labelled(
    connection: Connection, ties: list[FrameTie], labels: Mapping[str, str]
) -> list[FrameTie]:
    """No label hides that data are simulated, and no two ties share one."""
    chosen = {each.key: each.label for each in ties}
    for named, label in labels.items():
        if (found := _tie(connection, named)).key not in chosen:
            raise FrametieError(
                f"{named} has a label, but is not among the ties that are compared."
            )
        if not (isinstance(label, str) and (label := " ".join(label.split()))):
            raise FrametieError(f"The label of {named} must be some text.")
        is_unmarked = found.simulated and "simulated" not in label.lower()
        chosen[found.key] = label + " (simulated)" * is_unmarked
    times = Counter(chosen.values())
    unique = {key: label + f" [{key}]" * (times[label] > 1) for key, label in chosen.items()}
    return [replace(each, tie=replace(each.tie, label=unique[each.key])) for each in ties]
