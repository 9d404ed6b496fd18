"""A run, and the difference between two, as text."""

import logging
import textwrap
from typing import TYPE_CHECKING, Any

import typer

from frametie import Archive, Run
from frametie.api.results.report import (
    CORRECTION_HEADINGS,
    ELEMENT_HEADINGS,
    Counterpart,
    Report,
    element_rows,
)
from frametie.api.wording import calendar_date
from frametie.cli.analysis.report_checks import print_heading, print_withheld
from frametie.cli.analysis.report_radar import print_radar
from frametie.cli.common import print_json, print_table

if TYPE_CHECKING:
    from astropy.table import Table

    from frametie.api.results import Difference

NOT_CONVERGED_STATUS = 3
MOST_APPLIED_LINES = 6  # more are easier to read as a table
MOST_UNASKED = 14  # a longer table of nuisance parameters, noise or orbits comes on request
WIDTH = 100


def report_solve(archive: Archive, run: Run, json: bool) -> None:
    if json:
        for warning in run.warnings:
            logging.getLogger("frametie").warning(warning)
        print_json(archive.report(run).as_object())
    else:
        print_run(archive, archive.report(run))
    if run.state != "converged":
        raise typer.Exit(NOT_CONVERGED_STATUS)


def print_run(archive: Archive, report: Report, in_full: bool = False) -> None:
    """The tie first, or the orbits if there is none. Long side matters only `in_full`."""
    run, withheld = report.run, []

    def is_shown(lines: int, what: str) -> bool:
        if lines > MOST_UNASKED and not in_full:
            withheld.append(what)
            return False
        return lines > 0

    print_heading(run)
    if run.spec.description:
        print(run.spec.description)
    print_sentences(report.data)
    if run.tie_parameters:
        print(f"{run.frames}, {_epoch(run.epoch_jd)}")
    elif run.spec.orbits.fit and not run.spec_fault and is_shown(run.bodies, "the orbits"):
        print()
        print_elements(archive, run, archive.elements(run), with_corrections=False)
    print()
    _print_results(report)
    print_radar(report)

    of_maps = [p.name for m in run.spec.maps for p in m.parameters if p.name in run.parameters]
    if is_shown(3 * len(run.subset_frames), f"the {len(run.subset_frames)} frames of subsets"):
        _print_frames(report)
    if is_shown(len(of_maps), f"the {len(of_maps)} terms of maps"):
        print("\nThe terms of the maps:\n")
        print_table(*report.parameter_rows(of_maps), "lllrr")
    if is_shown(len(run.noise), "the estimated noise"):
        print()
        noise = [[what, f"{value:.2f}", count] for what, value, count in run.noise]
        print_table(["estimated from the residuals", "", "equations"], noise, "lrr")
    _print_notes(run)
    if withheld:
        print(f"`frametie runs show {run.label} --all` adds {' and '.join(withheld)}.")


def print_elements(archive: Archive, run: Run, table: "Table", with_corrections: bool) -> None:
    labels = archive.body_labels(table["body"].tolist())
    print(
        f"Heliocentric elements of run {run.label} at {_epoch(table['epoch_jd_tdb'][0])} TDB,\n"
        f"on the J2000 ecliptic in the frame of {run.ephemeris.upper()}, with formal errors:\n"
    )
    heading, rows = element_rows(table, ELEMENT_HEADINGS, labels)
    print_table(heading, rows, "l".ljust(len(heading), "r"))
    if with_corrections:
        print("\nFitted minus starting orbit, as Brouwer and Clemence's corrections, in mas:\n")
        print_table(*element_rows(table, CORRECTION_HEADINGS, labels), "lrrrrrr")


def print_provenance(run: Run) -> None:
    facts = run.as_object()["provenance"].items()
    rows = [
        [name, ", ".join(v) if isinstance(v, list) else v] for name, v in facts if v is not None
    ]
    print()
    print_table(["provenance", ""], rows)


def print_difference(found: "Difference", in_full: bool = False) -> None:
    print(f"A is run {found.a.id}, {found.a.label}. B is run {found.b.id}, {found.b.label}.")
    for warning in found.warnings:
        print(f"Note: {warning}")
    for title, (heading, rows) in found.tables(in_full).items():
        print(f"\n{title}:" + ("" if rows else " no difference."))
        if rows:
            print_table(heading, rows, "llrrrrrr" if title == "Parameters" else "")
    if not in_full:
        print_withheld(f"diff {found.a.label} {found.b.label}", found.a, found.b)


def print_sentences(text: str) -> None:
    print(textwrap.fill(text, WIDTH, break_on_hyphens=False))


def _print_results(report: Report) -> None:
    """The first counterpart shares the table, if it holds at the run's epoch and in its form."""
    run, others = report.run, list(report.counterparts)
    first = others[0] if others else None
    fits = first and first.theirs.tie.epoch_jd in (run.epoch_jd, None)
    beside = others.pop(0) if first and fits and first.ours.tie.names == run.tie.names else None

    if not run.main_parameters:
        print(f"{run.totals}; {run.rejected:,} equations were rejected.")
        return
    heading, rows = report.parameter_rows(run.main_parameters)
    if beside:
        heading, both = report.counterpart_rows(beside)
        paired = dict(zip(beside.tensions, both, strict=True))
        rows = [paired.get(name, row) for name, row in zip(run.main_parameters, rows, strict=True)]
    paper = beside.published if beside else None
    totals: list[list[Any]] = [
        ["σ₀", "", "mas", f"{run.sigma0_mas:.2f}", None, paper and paper.sigma0_mas]
        if run.chi2_per_dof is None
        else ["χ²/dof", "", "", f"{run.chi2_per_dof:.3f}"],
        *(
            [name, "", "", getattr(run, name), None, paper and getattr(paper, name)]
            for name in ("bodies", "equations", "rejected")
        ),
    ]
    cells = [row[: len(heading)] for row in [*rows, *totals]]
    print_table(heading, cells, align="lllrrrr"[: len(heading)])
    if beside:
        _print_verdict(beside)
    if paper and paper.equations not in (None, run.equations):
        print(f"These are not the paper's data: it has {paper.equations:,} equations.")

    for each in (each for each in others if each.tensions):
        epoch_jd = each.theirs.tie.epoch_jd
        is_moved = epoch_jd and epoch_jd == each.ours.tie.epoch_jd
        print(
            f"\nAt {_epoch(epoch_jd)}:\n" if epoch_jd and is_moved else "\nEach at its own epoch:\n"
        )
        print_table(*report.counterpart_rows(each), align="lllrrrr")
        _print_verdict(each)
    if any(t is not None for each in report.counterparts for t in each.tensions.values()):
        print("A difference is in both sides' errors combined, with the larger of the run's two.")


def _print_verdict(counterpart: Counterpart) -> None:
    if counterpart.obstacle:
        print(f"No difference from {counterpart.theirs.label} is given: {counterpart.obstacle}.")
        if counterpart.ours.catalogue == counterpart.theirs.catalogue and counterpart.published:
            print("`frametie compare` carries a run to another ephemeris.")
    elif counterpart.verdict:
        print_sentences(counterpart.verdict)


def _print_frames(report: Report) -> None:
    heading, rows = report.frame_rows()
    print("\nEach subset's frame minus the main catalogue, in mas and mas/yr:\n")
    print_table(heading, rows, "lrl".ljust(len(heading), "r"))
    if any(str(cell).endswith("few") for row in rows for cell in row[3:]):
        print("few: it rests on too few bodies for a jackknife.")


def _print_notes(run: Run) -> None:
    frames = {frame.label for frame in run.spec.frames}  # whose counts are in their own table
    applied = [(what, count) for what, count in run.applied if count and what not in frames]
    if applied or run.warnings:
        print()
    if len(applied) > MOST_APPLIED_LINES:
        print_table(["applied", "observations"], applied, "lr")
    else:
        for what, count in applied:
            print(f"Applied to {count:,} observations: {what}.")
    for warning in run.warnings:
        print(f"Note: {warning}")


def _epoch(jd: float) -> str:
    return f"{calendar_date(jd)} (JD {jd})"
