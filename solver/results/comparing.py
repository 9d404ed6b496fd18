"""Ties side by side: at one epoch, in one form, and only between the same two frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.results.ties import AXES_FORM, CLASSICAL_FORM, Form, Tie, tension
from solver.results.wording import in_sigmas, quantity


@dataclass(frozen=True)
class FrameTie:
    """A tie with the two frames that it joins, and what a reader should know of it."""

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

    def noted(self, note: str) -> "FrameTie":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Tension:
    """A tie minus the reference."""

    sigmas: dict[str, float]  # for each parameter that both have
    chi2: float | None  # of the angles, with their covariances
    freedom: int
    obstacle: str | None = None  # why there is none


def aligned(
    ties: Sequence[FrameTie],
    epoch_jd: float,
    form: Form,
    carry_to: str | None,
    direct: Callable[[str, str], Tie | None],
) -> list[FrameTie]:
    """The ties at one epoch and in one form, and on one ephemeris if `carry_to` names it."""
    results = []
    for each in ties:
        tie = each.tie.in_form("axes")
        link = None
        if carry_to and each.ephemeris and each.ephemeris != carry_to:
            link = direct(carry_to, each.ephemeris)
        if (
            link
            and each.verified
            and tie.epoch_jd is not None
            and set(AXES_FORM[:3]) <= set(tie.names)
        ):
            tie = tie.plus(link.at(tie.epoch_jd))
            each = replace(
                each.noted(f"carried from {each.ephemeris} by the direct tie"), ephemeris=carry_to
            )
        tie = tie.at(epoch_jd).in_form(form)
        if tie.epoch_jd != epoch_jd:
            each = each.noted("at its own epoch" if tie.epoch_jd else "epoch unknown")
        results.append(replace(each, tie=tie))
    return results


def obstacle(given: FrameTie, reference: FrameTie) -> str | None:
    """Why the two cannot be subtracted, if so."""
    if not (given.verified and reference.verified):
        return "a sign or epoch is unverified"
    if given.frames != reference.frames:
        return f"{given.frames} is not {reference.frames}"
    return None


def tension_with(given: FrameTie, reference: FrameTie) -> Tension:
    """Where only one has a spin, it goes to the other's epoch. The two are taken as independent."""
    if why := obstacle(given, reference):
        return Tension({}, None, 0, why)
    ours = given.tie.at(reference.tie.epoch_jd) if reference.tie.epoch_jd else given.tie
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


def shown_parameters(ties: Sequence[FrameTie], form: Form) -> list[str]:
    """The angles and rates, and in the classical form ΔD, that any of them has."""
    names = AXES_FORM if form == "axes" else (*CLASSICAL_FORM[:3], "delta_d", *CLASSICAL_FORM[3:])
    return [name for name in names if any(name in each.tie.names for each in ties)]


def value_table(ties: Sequence[FrameTie], form: Form) -> tuple[list[str], list[list[str]]]:
    """The heading and rows that the command line and the dashboard both show."""
    names = shown_parameters(ties, form)
    rows = [
        [
            e.tie.label,
            e.frames,
            *(quantity(e.tie.parameters.get(name)) for name in names),
            "; ".join(e.notes),
        ]
        for e in ties
    ]
    return ["tie", "frames", *names, "notes"], rows


def tension_table(
    ties: Sequence[FrameTie], reference: FrameTie, form: Form
) -> tuple[list[str], list[list[str]]]:
    names = shown_parameters([reference], form)
    rows = []
    for each in (other for other in ties if other.key != reference.key):
        found = tension_with(each, reference)
        chi2 = "" if found.chi2 is None else f"{found.chi2:.1f} / {found.freedom}"
        note = found.obstacle or "; ".join(_caveats(each.tie, reference.tie))
        rows.append(
            [each.tie.label, *(in_sigmas(found.sigmas.get(name)) for name in names), chi2, note]
        )
    return ["tie", *names, "χ² of the angles", "notes"], rows


def _caveats(tie: Tie, reference: Tie) -> Iterator[str]:
    if not (tie.has_spin or reference.has_spin) and tie.epoch_jd != reference.epoch_jd:
        yield "each at its own epoch"
    if any(np.isnan(each.covariance.diagonal()).all() for each in (tie, reference)):
        yield "overstated: one has no errors"
