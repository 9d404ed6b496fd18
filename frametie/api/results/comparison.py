"""Ties at one epoch, each with its difference from a reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.timescales import calendar_date
from frametie.api.rows import table_of
from solver.results import comparing, verdicts
from solver.results.comparing import FrameTie, Tension
from solver.results.symbols import symbol
from solver.results.ties import Errors, Form, is_rate
from solver.results.wording import ERROR_CHOICES, in_sigmas, quantity, resampled

if TYPE_CHECKING:
    from astropy.table import Table

Rows = tuple[list[str], list[list[str]]]

# What a tie's `sigma` is, by its kind.
ERROR_NAMES = {"run": "formal", "published": "published", "direct": "scatter"}


@dataclass(frozen=True)
class Comparison:
    """Runs, published ties and direct ties at a common epoch, and a reference among them.

    Each of `ties` has a `key`, a `label`, its `frames`, `notes`, and as `tie` its `parameters`,
    `covariance` and `jackknife_sigmas` at `tie.epoch_jd`. `errors` says which errors of a run the
    tensions take.
    """

    ties: list[FrameTie]
    reference: FrameTie
    epoch_jd: float
    form: Form
    errors: Errors

    @property
    def parameters(self) -> list[str]:
        """The angles and rates that any of the ties has."""
        return comparing.shown_parameters(self.ties, self.form)

    @property
    def angles(self) -> list[str]:
        return [name for name in self.parameters if not is_rate(name)]

    @property
    def rates(self) -> list[str]:
        return [name for name in self.parameters if is_rate(name)]

    @cached_property
    def tensions(self) -> dict[str, Tension]:
        """Each tie minus the reference, by the tie's key: `sigmas`, `chi2` and `probability`."""
        return self._tensions(self.errors)

    @property
    def verdicts(self) -> dict[str, str]:
        """Whether each run agrees with the reference, in a sentence, by the run's key."""
        return {
            each.key: verdicts.verdict(each, self.reference, self.tensions[each.key])
            for each in self._others
            if each.kind == "run"
        }

    def table(self) -> "Table":
        """A row of numbers for each tie: values, errors, and its tension with the reference."""
        rows = [dict(self._numbers(each)) for each in self.ties]
        units = dict.fromkeys(rows[0]) | {"epoch_jd": "d"}
        for name in self.parameters:
            columns = name, f"sigma_{name}", f"jackknife_sigma_{name}"
            units |= dict.fromkeys(columns, "mas/yr" if is_rate(name) else "mas")
        return table_of(rows, units)

    def latex(self) -> str:
        """All the ties as one LaTeX table, which needs no package."""
        from frametie.api.journal.latex import comparison_table

        return comparison_table(self)

    def notes_on(self, each: FrameTie) -> list[str]:
        """What a reader should know of one of the ties."""
        carried = "carried from {} by the direct tie".format
        fuller = {carried(each.carried_from): carried(str(each.carried_from).upper())}
        if each.tie.epoch_jd:
            fuller["at its own epoch"] = f"at its own epoch, {calendar_date(each.tie.epoch_jd)}"
        return [fuller.get(note, note) for note in each.notes]

    def value_rows(self, names: Sequence[str] | None = None) -> Rows:
        """A heading, and the ties' values as text. A run's jackknife errors are a second line."""
        names = names or self.parameters
        rows = []
        for each in self.ties:
            values, jackknife = each.tie.parameters, each.tie.jackknife_sigmas
            cells = [quantity(values.get(name), each.written) for name in names]
            if not any(cells):
                continue
            errors = "none" if verdicts.lacks_errors(each) else ERROR_NAMES[each.kind]
            if each.kind == "run":
                errors += "\njackknife"
                for i, name in enumerate(names):
                    if name in values and values[name].sigma:
                        error = resampled(jackknife[name], values[name], "")
                        cells[i] += f"\n± {error}" if error else "\ntoo few bodies"
            frames = [each.frames] * (each.frames != self.reference.frames)
            rows.append([each.label, *cells, errors, "; ".join([*frames, *self.notes_on(each)])])
        return [self.reference.frames, *map(symbol, names), "errors", "notes"], rows

    def tension_rows(self) -> Rows:
        """A heading, and each tie's difference from the reference as text."""
        names = comparing.shown_parameters([self.reference], self.form)
        rows = []
        for each in self._others:
            found = self._shown_tension(each)
            rows.append(
                [
                    each.label,
                    *(in_sigmas(found.sigmas.get(name)) for name in names),
                    "" if found.chi2 is None else f"{found.chi2:.1f} / {found.freedom}",
                    verdicts.probability(found.probability),
                    found.obstacle or "; ".join(self._caveats(each, found)),
                ]
            )
        return ["tie", *map(symbol, names), "χ² / angles", "probability", "notes"], rows

    @property
    def tensions_explained(self) -> str:
        return (
            f"Each tie minus {self.reference.label}, in units of their errors combined (σ). "
            f"A run counts with {ERROR_CHOICES[self.errors]}. The probability is that of so large "
            "a χ² by chance, if both measure the same rotation."
        )

    def as_object(self) -> dict[str, Any]:
        """What `frametie compare --json` prints. A tie's `tension` is always in formal errors."""
        formal = self._tensions("formal")
        return {
            "epoch_jd": self.epoch_jd,
            "form": self.form,
            "errors": self.errors,
            "reference": self.reference.key,
            "ties": [
                {
                    "key": each.key,
                    "label": each.label,
                    "catalogue": each.catalogue,
                    "ephemeris": each.ephemeris,
                    "epoch_jd": each.tie.epoch_jd,
                    "parameters": each.tie.as_object(),
                    "notes": each.notes,
                    "tension": (found := formal.get(each.key)) and vars(found),
                    "adopted_tension": (found := self.tensions.get(each.key)) and vars(found),
                }
                for each in self.ties
            ],
            "verdicts": {
                key: {"sentence": sentence, **vars(self.tensions[key])}
                for key, sentence in self.verdicts.items()
            },
        }

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.ties) - 1} ties with {self.reference.label} "
            f"at {calendar_date(self.epoch_jd)}>"
        )

    def _repr_html_(self) -> str:
        heading, rows = self.value_rows()
        one_line = [[cell.replace("\n", ", ") for cell in row] for row in rows]
        return (
            html_table(f"Beside {self.reference.label}", [], [], self.verdicts.values())
            + html_table(f"At {calendar_date(self.epoch_jd)}, in mas and mas/yr", heading, one_line)
            + html_table("Tensions", *self.tension_rows(), [self.tensions_explained])
        )

    @property
    def _others(self) -> list[FrameTie]:
        return [each for each in self.ties if each.key != self.reference.key]

    def _tensions(self, errors: Errors) -> dict[str, Tension]:
        return {e.key: comparing.tension_with(e, self.reference, errors) for e in self._others}

    def _shown_tension(self, each: FrameTie) -> Tension:
        """None for a tie without errors, whose tension would be in the reference's alone."""
        found = self.tensions.get(each.key, Tension({}, None, 0))
        is_idle = verdicts.lacks_errors(each) and not found.obstacle
        return Tension({}, None, 0, "it has no errors") if is_idle else found

    def _caveats(self, each: FrameTie, found: Tension) -> Iterator[str]:
        if found.errors:
            yield f"{found.errors.replace('mixed', 'formal and jackknife')} errors"
        if found.epoch_jd is None:
            yield "each at its own epoch"
        elif found.epoch_jd != self.epoch_jd:
            yield f"both at {calendar_date(found.epoch_jd)}"
        if verdicts.lacks_errors(self.reference):
            yield "overstated: the reference has no errors"

    def _numbers(self, each: FrameTie) -> Iterator[tuple[str, Any]]:
        values, found = each.tie.as_object(), self._shown_tension(each)
        yield from {"key": each.key, "label": each.label, "frames": each.frames}.items()
        yield "epoch_jd", each.tie.epoch_jd
        for name in self.parameters:
            yield name, values.get(name, {}).get("value")
            for error in ("sigma", "jackknife_sigma"):
                yield f"{error}_{name}", values.get(name, {}).get(error)
        for name in comparing.shown_parameters([self.reference], self.form):
            yield f"tension_{name}", found.sigmas.get(name)
        yield from {"chi2": found.chi2, "freedom": found.freedom or None}.items()
        yield from {"probability": found.probability, "tension_epoch_jd": found.epoch_jd}.items()
        yield "tension_errors", found.errors
        yield from {"simulated": each.simulated, "notes": "; ".join(each.notes)}.items()


@dataclass(frozen=True)
class Choices:
    """What an archive can compare. Each dict maps a key for `Archive.compare` to its label."""

    runs: dict[str, str]  # those that fitted an angle, newest first
    published: dict[str, str]
    direct: dict[str, str]  # between each ephemeris and DE440
    ephemerides: list[str]  # to which ties can be carried
    foremost: list[str]  # the user's own real runs, newest first; failing those, the next best
    usual: list[str]  # the keys that runs are set beside by default
    classical: list[str]  # the FK5's zero points in Table 2 of Batrakov et al., their own first

    def __repr__(self) -> str:
        return f"<Choices: {len(self.runs)} runs and {len(self.published)} published ties>"

    def _repr_html_(self) -> str:
        rows = (self.runs | self.published | self.direct).items()
        return html_table("Ties that can be compared", ["key", "label"], rows)
