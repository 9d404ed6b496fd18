"""A run, as text and as JSON."""

import logging
from typing import TYPE_CHECKING, Any

import typer
from sqlalchemy import Connection

from archive.base.timescales import calendar_date
from frametie.cli.analysis.report_checks import print_heading, resampled
from frametie.cli.common import print_json, print_table
from solver.parameters.subset_frames import TERMS
from solver.results.wording import in_sigmas, quantity
from solver.runs.products.references import Comparison, comparisons
from solver.runs.products.resampling import jackknife_sigmas
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from solver.runs.products.differences import Difference

NOT_CONVERGED_STATUS = 3
MOST_APPLIED_LINES = 6  # more are easier to read as a table

Errors = dict[str, float | None]

PROVENANCE = (
    "snapshot_sha256",
    "ephemeris_sha256",
    "software",
    "repeats",
    "run_by",
    "started_at",
    "finished_at",
)
SUMMARY = (
    *("name", "version", "state", "simulated", "ephemeris", "epoch_jd", "bodies", "observations"),
    *("equations", "rejected", "unknowns", "iterations", "sigma0_mas", "chi2_per_dof", "warnings"),
)


def report_solve(archive: Any, run: Run, json: bool) -> None:
    with getattr(archive, "_engine", archive).connect() as connection:
        if json:
            for warning in run.warnings:
                logging.getLogger("frametie").warning(warning)
            print_json(checked_run_object(connection, run))
        else:
            print_run(connection, run)
    if run.state != "converged":
        raise typer.Exit(NOT_CONVERGED_STATUS)


def run_object(run: Run) -> dict[str, Any]:
    return {
        "run": run.id,
        **{name: getattr(run, name) for name in SUMMARY},
        "parameters": {name: each._asdict() for name, each in run.parameters.items()},
        "covariance": run.covariance.tolist(),
        "applied": [{"what": what, "observations": count} for what, count in run.applied],
        "noise": [{"what": what, "value": value, "equations": n} for what, value, n in run.noise],
        "provenance": {name: getattr(run, name) for name in PROVENANCE},
        "spec": run.spec.model_dump(mode="json"),
    }


def checked_run_object(connection: Connection, run: Run) -> dict[str, Any]:
    errors = jackknife_sigmas(connection, run)
    return run_object(run) | {"checks": {n: {"jackknife_sigma": e} for n, e in errors.items()}}


def print_run(connection: Connection, run: Run) -> None:
    print_heading(run)
    if run.spec.description:
        print(run.spec.description)
    print(f"{run.spec.frame.catalogue} minus {run.ephemeris.upper()}, {_epoch(run.epoch_jd)}\n")

    others = comparisons(connection, run)
    beside = others.pop(0) if others and others[0].theirs.epoch_jd in (run.epoch_jd, None) else None
    jackknife = jackknife_sigmas(connection, run)
    _print_results(run, beside, jackknife)
    for comparison in others:
        _print_comparison(comparison)
    _print_frames(run, jackknife)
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
    rows = [[name, getattr(run, name)] for name in PROVENANCE]
    rows = [[name, ", ".join(v) if isinstance(v, list) else v] for name, v in rows if v is not None]
    print()
    print_table(["provenance", ""], rows)


def difference_object(a: Run, b: Run, found: "Difference") -> dict[str, Any]:
    return {
        "a": a.label,
        "b": b.label,
        **{
            part: {key: {"a": one, "b": two} for key, one, two in getattr(found, part)}
            for part in ("spec", "totals", "provenance")
        },
        "data": [each._asdict() for each in found.data],
        "parameters": {
            name: {
                "a": one and one._asdict(),
                "b": two and two._asdict(),
                "change": change,
                "sigmas": sigmas,
            }
            for name, one, two, change, sigmas in found.parameters
        },
        "warnings": found.warnings,
    }


def print_difference(a: Run, b: Run, found: "Difference") -> None:
    print(f"A is run {a.id}, {a.label}. B is run {b.id}, {b.label}.")
    for warning in found.warnings:
        print(f"Note: {warning}")
    for title, (heading, rows) in found.tables().items():
        print(f"\n{title}:" + ("" if rows else " no difference."))
        if rows:
            print_table(heading, rows)


def _print_results(run: Run, beside: Comparison | None, jackknife: Errors) -> None:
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


def _print_frames(run: Run, jackknife: Errors) -> None:
    """Three lines for each frame: its values, their formal errors, and the jackknife's."""
    if not (frames := run.spec.frames):
        return
    terms = [t.name for t in TERMS if any(f"{f.name}_{t.name}" in run.parameters for f in frames)]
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


def _print_comparison(comparison: Comparison) -> None:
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


def _print_obstacle(comparison: Comparison) -> None:
    if comparison.obstacle:
        print(f"No difference from {comparison.theirs.label} is given: {comparison.obstacle}.")


def _epoch(jd: float) -> str:
    return f"{calendar_date(jd)} (JD {jd})"
