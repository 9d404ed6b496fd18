"""LaTeX tables that need no package: of one run, and of several ties."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from archive.base.timescales import calendar_date
from archive.base.units import Quantity
from frametie.api.results.comparison import Comparison
from solver.results.comparing import FrameTie
from solver.results.symbols import BodyNames, split
from solver.results.ties import is_rate
from solver.results.verdicts import LEAST_PROBABILITY, probability
from solver.results.wording import ERROR_CHOICES, MOVING_EXPLAINED
from solver.runs.store.records import Run

UNITS = {"mas/yr": r"mas\,yr$^{-1}$", "km3/s2": r"km$^3$\,s$^{-2}$"}
GREEK = {"α": "alpha", "δ": "delta", "Δ": "Delta", "ε": "epsilon", "σ": "sigma", "χ": "chi"}
ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"${mark}$" for mark in "<>|"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # which would join a \\ before them
    **{letter: f"$\\{name}$" for letter, name in (GREEK | {"ω": "omega", "μ": "mu"}).items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"−": "$-$", "±": r"$\pm$", "²": "$^2$", "₀": "$_0$", "–": "--"},
}
NONE = r"\dots"

Block = Sequence[Sequence[str]]


def run_table(run: Run, all_parameters: bool) -> str:
    """A row for each angle and rate, or for every shared parameter, and the fit's totals."""
    names = list(run.parameters) if all_parameters else run.tie_parameters or run.main_parameters
    jackknife = run.jackknife_sigmas
    rows = [
        (
            _symbol(name, run.body_names),
            f"${_with_error(given := run.parameters[name])}$",
            f"${_like(error, given)}$" if (error := jackknife[name]) else NONE,
            _unit(given.unit),
        )
        for name in names
    ]
    totals = [
        (r"$\sigma_0$", f"${run.sigma0_mas:.2f}$", "", "mas")
        if run.chi2_per_dof is None
        else (r"$\chi^2/\mathrm{dof}$", f"${run.chi2_per_dof:.3f}$", "", ""),
        *(
            (name.capitalize(), str(getattr(run, name)), "", "")
            for name in ("bodies", "equations", "rejected")
        ),
    ]
    caption = (
        f"{'Simulated data. ' * run.simulated}{run.frames} at {calendar_date(run.epoch_jd)} "
        f"(JD {run.epoch_jd}; run {run.label}{', not converged' * (run.state != 'converged')})."
    )
    heading = [("Parameter", r"Value $\pm$ formal error", "Jackknife error", "Unit")]
    return _table("table", caption, "lrrl", heading, rows, totals)


def comparison_table(comparison: Comparison) -> str:
    """A row for each tie, with a run's jackknife errors beneath it. Notes are in the caption."""
    names, reference = comparison.parameters, comparison.reference
    remarks = {each.key: "; ".join(_remarks(each, comparison)) for each in comparison.ties}
    marks = {text: i for i, text in enumerate(dict.fromkeys(filter(None, remarks.values())), 1)}

    def rows(each: FrameTie) -> Iterator[list[str]]:
        values, jackknife = each.tie.parameters, each.tie.jackknife_sigmas
        mark = f"$^{{({marks[remarks[each.key]]})}}$" if remarks[each.key] else ""
        cells = [
            f"${_with_error(values[n], each.written)}$" if n in values else NONE for n in names
        ]
        yield [escaped(each.label) + mark, *cells, *_tension(each, comparison)]
        errors = [
            rf"$\pm {_like(error, values[n])}$" if (error := jackknife.get(n)) else ""
            for n in names
        ]
        if any(errors):
            yield [r"\quad jackknife", *errors, "", ""]

    heading = [
        ["Tie", *map(_symbol, names), r"$\chi^2$", "$p$"],
        ["", *(f"({_unit('mas/yr' if is_rate(name) else 'mas')})" for name in names), "", ""],
    ]
    blocks = [
        [row for each in comparison.ties if each.kind == kind for row in rows(each)]
        for kind in ("run", "published", "direct")
    ]
    caption = [
        f"The frame tie {reference.frames} at {calendar_date(comparison.epoch_jd)} "
        f"(JD {comparison.epoch_jd}). The errors are formal for our runs, with jackknife errors "
        f"beneath, and otherwise as published. χ² and its probability p are those of the angles' "
        f"difference from {reference.label}; a run counts with {ERROR_CHOICES[comparison.errors]}.",
        MOVING_EXPLAINED,
        *(f"({number}) {text[0].upper()}{text[1:]}." for text, number in marks.items()),
    ]
    return _table("table*", " ".join(caption), "l" + "r" * (len(names) + 2), heading, *blocks)


def escaped(text: str) -> str:
    plain = "".join(ESCAPES.get(character, character) for character in text)
    plain = re.sub(r"(?<!\\)\$\$(?=[\^_])", "", plain)  # χ² is one formula
    return re.sub(r"\$(\\epsilon|\\omega)\$\\_([xyz])\b", r"$\1_\2$", plain)


def _remarks(each: FrameTie, comparison: Comparison) -> Iterator[str]:
    if each.frames != comparison.reference.frames:
        yield f"this is {each.frames}"
    yield from comparison.notes_on(each)
    if each.kind == "direct":
        yield "the errors are the scatter of the fit"
    found = comparison.tensions.get(each.key)
    if found and found.chi2 is not None and found.freedom != 3:
        yield f"χ² is of {found.freedom} of the angles"
    if found and found.chi2 is not None and found.epoch_jd not in (None, each.tie.epoch_jd):
        yield f"χ² is taken at {calendar_date(found.epoch_jd or 0)}"


def _tension(each: FrameTie, comparison: Comparison) -> list[str]:
    """A tie without errors gets none, which would be overstated."""
    found = comparison.tensions.get(each.key)
    has_errors = any(given.sigma for given in each.tie.parameters.values())
    if not (found and found.probability is not None and has_errors):
        return [NONE, NONE]
    is_small = found.probability < LEAST_PROBABILITY
    chance = f"{{<}}{LEAST_PROBABILITY}" if is_small else probability(found.probability)
    return [f"${found.chi2:.1f}$", f"${chance}$"]


def _table(environment: str, caption: str, columns: str, *blocks: Block) -> str:
    lines = [rf"\begin{{{environment}}}", rf"\caption{{{escaped(caption)}}}", r"\centering"]
    if len(columns) > 6:
        lines.append(r"\footnotesize\setlength{\tabcolsep}{2pt}")
    lines.append(rf"\begin{{tabular}}{{{columns}}}")
    for block in filter(None, blocks):
        lines += [r"\hline", *(" & ".join(row) + r" \\" for row in block)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", rf"\end{{{environment}}}", ""])


def _with_error(given: Quantity, written: Mapping[Quantity, str] | None = None) -> str:
    if written and given in written:
        return written[given].replace("±", r"\pm")
    error = rf" \pm {_like(given.sigma, given)}" if given.sigma else ""
    return _like(given.value, given) + error


def _like(number: float, given: Quantity) -> str:
    """To two digits of the formal error."""
    digits = max(1 - math.floor(math.log10(given.sigma)), 0) if given.sigma else 2
    return f"{number:z.{digits}f}"


def _symbol(name: str, body_names: BodyNames | None = None) -> str:
    term, owner = split(name, body_names)
    if term is None:
        return escaped(name)
    return f"${term.latex}$" + f" ({escaped(owner)})" * bool(owner)


def _unit(unit: str) -> str:
    return UNITS.get(unit, escaped(unit))
