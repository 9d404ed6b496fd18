"""A run, and the difference between two, as text."""

import logging
from typing import TYPE_CHECKING, Any

import typer

from frametie import Archive, Run
from frametie.api.results.report import Counterpart, Report
from frametie.api.wording import calendar_date, in_sigmas, quantity, resampled
from frametie.cli.analysis.report_checks import print_heading
from frametie.cli.common import print_json, print_table

if TYPE_CHECKING:
    from frametie.api.results import Difference

NOT_CONVERGED_STATUS = 3
MOST_APPLIED_LINES = 6  # more are easier to read as a table

Errors = dict[str, float | None]


def report_solve(archive: Archive, run: Run, json: bool) -> None:
    report = archive.report(run)
    if json:
        for warning in run.warnings:
            logging.getLogger("frametie").warning(warning)
        print_json(report.as_object())
    else:
        print_run(report)
    if run.state != "converged":
        raise typer.Exit(NOT_CONVERGED_STATUS)


def print_run(report: Report) -> None:
    run, jackknife = report.run, report.jackknife_sigmas
    print_heading(run)
    if run.spec.description:
        print(run.spec.description)
    print(f"{run.spec.frame.catalogue} minus {run.ephemeris.upper()}, {_epoch(run.epoch_jd)}\n")

    others = list(report.counterparts)
    beside = others.pop(0) if others and others[0].theirs.epoch_jd in (run.epoch_jd, None) else None
    _print_results(run, beside, jackknife)
    for comparison in others:
        _print_comparison(comparison)
    _print_frames(report)
    _print_maps(run, jackknife)

    if run.noise:
        print()
        print_table(
            ["estimated from the residuals", "", "equations"],
            [[w, f"{v:.2f}", n] for w, v, n in run.noise],
            "lrr",
        )
    frames = {frame.label for frame in run.spec.frames}  # whose counts are in their own table
    applied = [(what, count) for what, count in run.applied if what not in frames]
    if applied or run.warnings:
        print()
    if len(applied) > MOST_APPLIED_LINES:
        print_table(["applied", "observations"], applied, "lr")
    else:
        for what, count in applied:
            print(f"Applied to {count:,} observations: {what}.")
    for warning in run.warnings:
        print(f"Note: {warning}")


def print_provenance(run: Run) -> None:
    rows = list(run.as_object()["provenance"].items())
    rows = [[name, ", ".join(v) if isinstance(v, list) else v] for name, v in rows if v is not None]
    print()
    print_table(["provenance", ""], rows)


def print_difference(found: "Difference") -> None:
    a, b = found.a, found.b
    print(f"A is run {a.id}, {a.label}. B is run {b.id}, {b.label}.")
    for warning in found.warnings:
        print(f"Note: {warning}")
    for title, (heading, rows) in found.tables().items():
        print(f"\n{title}:" + ("" if rows else " no difference."))
        if rows:
            print_table(heading, rows)


def _print_results(run: Run, beside: Counterpart | None, jackknife: Errors) -> None:
    apart = {p.name for frame in run.spec.frames for p in frame.parameters}
    apart |= {p.name for each in run.spec.maps for p in each.parameters}
    theirs = beside.theirs.parameters if beside else {}
    tensions = beside.tensions if beside else {}
    rows: list[list[Any]] = [
        [
            name,
            ours.unit,
            quantity(ours),
            resampled(jackknife[name], ours),
            quantity(theirs.get(name)),
            in_sigmas(tensions.get(name)),
        ]
        for name, ours in run.parameters.items()
        if name not in apart
    ]
    paper = beside.published if beside else None
    if run.chi2_per_dof is None:
        rows.append(["σ₀", "mas", f"{run.sigma0_mas:.2f}", None, paper and paper.sigma0_mas, None])
    else:
        rows.append(["χ²/dof", "", f"{run.chi2_per_dof:.3f}", None, None, None])
    rows += [
        [n, "", getattr(run, n), None, paper and getattr(paper, n), None]
        for n in ("bodies", "equations", "rejected")
    ]

    heading = ["", "unit", "this run", "jackknife"]
    heading += [beside.theirs.label, "difference"] if beside else []
    print_table(heading, [row[: len(heading)] for row in rows], align="llrrrr"[: len(heading)])
    if beside:
        _print_obstacle(beside)
    if paper and paper.equations not in (None, run.equations):
        print(f"These are not the paper's data: it has {paper.equations:,} equations.")


def _print_frames(report: Report) -> None:
    """Three lines for each frame: its values, their formal errors, and the jackknife's."""
    run, jackknife = report.run, report.jackknife_sigmas
    if not (frames := run.spec.frames):
        return
    terms = report.frame_terms
    counts = dict(run.applied)

    def column(name: str) -> list[str]:
        if (ours := run.parameters.get(name)) is None:
            return ["", "", ""]
        return [*quantity(ours).split(" ± "), resampled(jackknife[name], ours, "few")]

    rows = []
    for frame in frames:
        labels = [frame.name, "  ±", "  jackknife"], [counts.get(frame.label), None, None]
        rows += list(zip(*labels, *(column(f"{frame.name}_{t}") for t in terms), strict=True))
    print("\nEach series minus the main catalogue, at its own epoch, in mas and mas/yr:\n")
    print_table(["frame", "obs.", *terms], rows, "l" + "r" * (1 + len(terms)))
    if any("few" in row[2:] for row in rows):
        print("few: it rests on too few bodies for a jackknife.")


def _print_maps(run: Run, jackknife: Errors) -> None:
    rows = [
        [term.name, quantity(ours), resampled(jackknife[term.name], ours)]
        for each in run.spec.maps
        for term in each.parameters
        if (ours := run.parameters.get(term.name))
    ]
    if rows:
        print()
        print_table(["terms of maps", "mas", "jackknife"], rows, "lrr")


def _print_comparison(comparison: Counterpart) -> None:
    if not comparison.tensions:
        return
    ours, theirs = comparison.ours, comparison.theirs
    if theirs.epoch_jd is None or ours.epoch_jd != theirs.epoch_jd:
        print("\nEach at its own epoch:\n")
    else:
        print(f"\nMoved to {_epoch(theirs.epoch_jd)}:\n")
    rows = [
        [
            n,
            ours.parameters[n].unit,
            quantity(ours.parameters[n]),
            quantity(theirs.parameters[n]),
            in_sigmas(t),
        ]
        for n, t in comparison.tensions.items()
    ]
    print_table(["", "unit", "this run", theirs.label, "difference"], rows, align="llrrr")
    _print_obstacle(comparison)


def _print_obstacle(comparison: Counterpart) -> None:
    if comparison.obstacle:
        print(f"No difference from {comparison.theirs.label} is given: {comparison.obstacle}.")


def _epoch(jd: float) -> str:
    return f"{calendar_date(jd)} (JD {jd})"
