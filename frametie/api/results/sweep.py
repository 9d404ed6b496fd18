"""A sweep's variants side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.errors import FrametieError, name_some
from archive.base.timescales import calendar_date
from frametie.api.rows import table_of
from solver.results.symbols import unit_symbol
from solver.results.wording import quantity, resampled
from solver.spec.variants import written

if TYPE_CHECKING:
    from astropy.table import Table

    from solver.runs.store.records import Run
    from solver.runs.sweeps.records import Variant

OF_A_RUN = (
    *("simulated", "frames", "epoch_jd", "bodies", "observations", "equations", "rejected"),
    "chi2_per_dof",
)


@dataclass(frozen=True, repr=False)
class Sweep:
    """One spec, solved with each combination of the values of some keys.

    Attributes:
        id: Its number in the archive.
        name: The spec's name.
        keys: The keys that were varied.
        variants: A `Variant` for each combination, with its `settings`, `state` and `run`.
        asked_for: How many there are to be. A sweep that was interrupted has fewer.
    """

    id: int
    name: str
    keys: list[str]
    variants: list[Variant]
    asked_for: int

    @property
    def runs(self) -> list[Run]:
        """The runs of those variants that have one. `Archive.compare(*sweep.runs)` takes them."""
        return [each.run for each in self.variants if each.run]

    @property
    def is_open(self) -> bool:
        """Whether any variant is queued or running."""
        return any(each.is_open for each in self.variants)

    @property
    def title(self) -> str:
        """The number and the name, marked if any observations were simulated."""
        is_simulated = any(run.simulated for run in self.runs)
        return f"Sweep {self.id}: {self.name}" + " (simulated)" * is_simulated

    @property
    def symbols(self) -> dict[str, str]:
        """How each parameter that any of the runs has is written for a reader."""
        return {name: symbol for run in self.runs for name, symbol in run.symbols.items()}

    @property
    def meanings(self) -> list[str]:
        """The frames and the epoch of the runs' ties, in words. As a rule there is one."""
        tied = [run for run in self.runs if run.tie_parameters]
        return list(dict.fromkeys(f"{r.frames} at {calendar_date(r.epoch_jd)}" for r in tied))

    @property
    def notes(self) -> list[str]:
        """Sentences on what the values refer to, and on the variants that gave none."""
        return list(self._notes())

    def table(self) -> Table:
        """A row of numbers for each variant: its settings, the fit's quality, values and errors.

        Each parameter has the columns NAME, sigma_NAME and jackknife_sigma_NAME. Those of subsets'
        frames and of maps are left out.
        """
        units: dict[str, str | None] = dict.fromkeys([*self.keys, "run", "state", *OF_A_RUN])
        units |= {"epoch_jd": "d", "sigma0_mas": "mas"}
        for run in self.runs:
            for name in run.main_parameters:
                units |= dict.fromkeys(_columns(name), run.parameters[name].unit or None)
        rows = [dict.fromkeys(units) | dict(self._numbers(each)) for each in self.variants]
        table = table_of(rows, units)
        table.meta |= {"sweep": self.id, "spec": self.name}
        return table

    def as_object(self) -> dict[str, Any]:
        """What `frametie sweep --json` prints."""
        variants = [
            {"settings": each.settings, "state": each.state, "message": each.message}
            | {"job": each.job_id, "run": each.run and each.run.as_object()}
            for each in self.variants
        ]
        about = {"sweep": self.id, "name": self.name, "keys": self.keys}
        return about | {"variants": variants, "notes": self.notes}

    def __repr__(self) -> str:
        return f"<{self.title}, over {', '.join(self.keys)}: {len(self.runs)} of {self.asked_for}>"

    def _repr_html_(self) -> str:
        return html_table(self.title, *cells(self), [EXPLAINED, *self.notes])

    def _numbers(self, variant: Variant) -> Iterator[tuple[str, Any]]:
        for key, value in variant.settings.items():
            kinds = {type(each.settings[key]) for each in self.variants}
            is_plain = kinds <= {int, float} or kinds == {bool}
            yield key, value if is_plain else written(value)
        yield "state", variant.state
        if run := variant.run:
            yield "run", run.id
            yield from ((name, getattr(run, name)) for name in OF_A_RUN)
            yield "sigma0_mas", run.sigma0_mas if run.chi2_per_dof is None else None
            jackknife = run.jackknife_sigmas
            for name in run.main_parameters:
                value, sigma, _ = run.parameters[name]
                yield from zip(_columns(name), (value, sigma, jackknife[name]), strict=True)

    def _notes(self) -> Iterator[str]:
        if len(meanings := self.meanings) == 1:
            yield f"The tie is {meanings[0]}."
        elif meanings:
            yield (
                f"These are not ties of the same frames at one epoch: {name_some(meanings)}. "
                "A comparison of the runs carries them to one ephemeris and epoch."
            )
        if len({run.spec.dataset.sources for run in self.runs if run.spec.campaign}) > 1:
            yield "The variants simulated different observations, each with its own model."
        for each in self.variants:
            if each.state == "failed":
                yield f"{each.label} failed: {each.message}"
        if missing := self.asked_for - len(self.variants):
            yield f"{missing} more were asked for: the sweep is under way, or was interrupted."


EXPLAINED = "Each value has its formal error, and below that its jackknife error if it has one."


def shown_parameters(sweep: Sweep, chosen: Sequence[str] | None = None) -> list[str]:
    """By default the tie, or for runs that fitted none their other parameters."""
    symbols = sweep.symbols
    if chosen:
        by_symbol = {symbol: name for name, symbol in symbols.items()}
        names = [by_symbol.get(each, each) for each in chosen]
        if symbols and (unknown := [name for name in names if name not in symbols]):
            raise FrametieError(
                f"No run of sweep {sweep.id} has {unknown[0]}. "
                f"They have {name_some(list(symbols), 30)}."
            )
        return [name for name in dict.fromkeys(names) if name in symbols]
    tie = [name for run in sweep.runs for name in run.tie_parameters]
    return list(dict.fromkeys(tie or (name for run in sweep.runs for name in run.main_parameters)))


def heading_of(sweep: Sweep, name: str) -> str:
    """A parameter's symbol and unit."""
    run = next(each for each in sweep.runs if name in each.parameters)
    unit = unit_symbol(run.parameters[name].unit)
    return run.symbols[name] + f" ({unit})" * bool(unit)


def cells(sweep: Sweep, chosen: Sequence[str] | None = None) -> tuple[list[str], list[list[str]]]:
    """The heading and the rows of the table that is shown."""
    names = shown_parameters(sweep, chosen)
    as_chi2 = {run.chi2_per_dof is not None for run in sweep.runs}
    fit = "fit" if len(as_chi2) != 1 else "χ²/dof" if True in as_chi2 else "σ₀ (mas)"

    def value(run: Run, name: str) -> str:
        if (fitted := run.parameters.get(name)) is None:
            return ""
        error = resampled(run.jackknife_sigmas[name], fitted, "")
        return quantity(fitted) + f"\n± {error}" * bool(error)

    def results(variant: Variant) -> list[str]:
        if not (run := variant.run):
            return [variant.state, *[""] * (len(names) + 3)]
        about = str(run.id) + f", {run.state}" * (run.state != "converged")
        number = f"{run.chi2_per_dof:.3f}" if run.chi2_per_dof else f"{run.sigma0_mas:.2f}"
        quality = (
            run.goodness if fit == "fit" else number,
            f"{run.equations:,}",
            f"{run.rejected:,}",
        )
        return [about, *(value(run, name) for name in names), *quality]

    headings = (heading_of(sweep, name) for name in names)
    rows = [[*map(written, each.settings.values()), *results(each)] for each in sweep.variants]
    return [*sweep.keys, "run", *headings, fit, "equations", "rejected"], rows


def _columns(name: str) -> tuple[str, str, str]:
    return name, f"sigma_{name}", f"jackknife_sigma_{name}"
