"""Ties side by side: at one epoch, in one form, and only between the same two frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.results.ties import AXES_FORM, CLASSICAL_FORM, Form, Tie, tension
from solver.results.wording import in_sigmas, quantity


@dataclass(frozen=True)
class Entry:
    key: str  # "run:12", "published:folkner1994" or "direct:de200:de440"
    tie: Tie
    catalogue: str | None
    ephemeris: str | None
    verified: bool = True
    notes: tuple[str, ...] = ()

    @property
    def frames(self) -> str:
        return f"{self.catalogue or 'unstated'} − {(self.ephemeris or 'unstated').upper()}"

    @property
    def kind(self) -> str:
        return self.key.partition(":")[0]

    def noted(self, note: str) -> "Entry":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Tension:
    """An entry minus the reference."""

    sigmas: dict[str, float]  # for each parameter that both have
    chi2: float | None  # of the angles, with their covariances
    freedom: int
    obstacle: str | None = None  # why there is none


def aligned(
    entries: Sequence[Entry],
    epoch_jd: float,
    form: Form,
    carry_to: str | None,
    direct: Callable[[str, str], Tie | None],
) -> list[Entry]:
    """The entries at one epoch and in one form, and on one ephemeris if `carry_to` names it."""
    results = []
    for entry in entries:
        tie = entry.tie.in_form("axes")
        link = None
        if carry_to and entry.ephemeris and entry.ephemeris != carry_to:
            link = direct(carry_to, entry.ephemeris)
        if (
            link
            and entry.verified
            and tie.epoch_jd is not None
            and set(AXES_FORM[:3]) <= set(tie.names)
        ):
            tie = tie.plus(link.at(tie.epoch_jd))
            entry = replace(
                entry.noted(f"carried from {entry.ephemeris} by the direct tie"), ephemeris=carry_to
            )
        tie = tie.at(epoch_jd).in_form(form)
        if tie.epoch_jd != epoch_jd:
            entry = entry.noted("at its own epoch" if tie.epoch_jd else "epoch unknown")
        results.append(replace(entry, tie=tie))
    return results


def obstacle(entry: Entry, reference: Entry) -> str | None:
    """Why the two cannot be subtracted, if so."""
    if not (entry.verified and reference.verified):
        return "a sign or epoch is unverified"
    if entry.frames != reference.frames:
        return f"{entry.frames} is not {reference.frames}"
    return None


def tension_with(entry: Entry, reference: Entry) -> Tension:
    """Where only one has a spin, it goes to the other's epoch. The two are taken as independent."""
    if why := obstacle(entry, reference):
        return Tension({}, None, 0, why)
    ours = entry.tie.at(reference.tie.epoch_jd) if reference.tie.epoch_jd else entry.tie
    theirs = reference.tie.at(ours.epoch_jd) if ours.epoch_jd else reference.tie
    a, b = ours.parameters, theirs.parameters
    sigmas = {name: t for name in a if name in b and (t := tension(a[name], b[name])) is not None}

    if not (angles := [name for name in (*AXES_FORM[:3], *CLASSICAL_FORM[:3]) if name in sigmas]):
        return Tension(sigmas, None, 0)
    (x, x_covariance), (y, y_covariance) = ours.part(angles), theirs.part(angles)
    chi2 = (
        (x - y)
        @ np.linalg.pinv(np.nan_to_num(x_covariance) + np.nan_to_num(y_covariance))
        @ (x - y)
    )
    return Tension(sigmas, float(chi2), len(angles))


def shown_parameters(entries: Sequence[Entry], form: Form) -> list[str]:
    """The angles and rates, and in the classical form ΔD, that any entry has."""
    names = AXES_FORM if form == "axes" else (*CLASSICAL_FORM[:3], "delta_d", *CLASSICAL_FORM[3:])
    return [name for name in names if any(name in entry.tie.names for entry in entries)]


def value_table(entries: Sequence[Entry], form: Form) -> tuple[list[str], list[list[str]]]:
    """The heading and rows that the command line and the dashboard both show."""
    names = shown_parameters(entries, form)
    rows = [
        [
            e.tie.label,
            e.frames,
            *(quantity(e.tie.parameters.get(name)) for name in names),
            "; ".join(e.notes),
        ]
        for e in entries
    ]
    return ["tie", "frames", *names, "notes"], rows


def tension_table(
    entries: Sequence[Entry], reference: Entry, form: Form
) -> tuple[list[str], list[list[str]]]:
    names = shown_parameters([reference], form)
    rows = []
    for entry in (each for each in entries if each.key != reference.key):
        found = tension_with(entry, reference)
        chi2 = "" if found.chi2 is None else f"{found.chi2:.1f} / {found.freedom}"
        note = found.obstacle or "; ".join(_caveats(entry.tie, reference.tie))
        rows.append(
            [entry.tie.label, *(in_sigmas(found.sigmas.get(name)) for name in names), chi2, note]
        )
    return ["tie", *names, "χ² of the angles", "notes"], rows


def _caveats(tie: Tie, reference: Tie) -> Iterator[str]:
    if not (tie.has_spin or reference.has_spin) and tie.epoch_jd != reference.epoch_jd:
        yield "each at its own epoch"
    if any(np.isnan(each.covariance.diagonal()).all() for each in (tie, reference)):
        yield "overstated: one has no errors"
