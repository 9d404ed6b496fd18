"""Ties side by side: at one epoch, in one form, and only between the same two frames."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from archive.base.units import Quantity
from solver.results.ties import ANGLES, AXES_FORM, CLASSICAL_FORM, Errors, Form, Tie


@dataclass(frozen=True)
class FrameTie:
    """A tie with the two frames that it joins, and what a reader should know of it."""

    key: str  # "run:12", "published:folkner1994" or "direct:de200:de440"
    tie: Tie
    catalogue: str | None
    ephemeris: str | None
    verified: bool = True
    notes: tuple[str, ...] = ()
    simulated: bool = False
    carried_from: str | None = None  # the ephemeris on which it was solved, if that is another
    written: Mapping[Quantity, str] = field(default_factory=dict)  # values as a paper prints them

    @property
    def label(self) -> str:
        return self.tie.label

    @property
    def frames(self) -> str:
        return f"{self.catalogue or 'unstated'} − {(self.ephemeris or 'unstated').upper()}"

    @property
    def kind(self) -> str:
        return self.key.partition(":")[0]

    def noted(self, note: str) -> "FrameTie":
        return replace(self, notes=(*self.notes, note))

    def __repr__(self) -> str:
        return f"<FrameTie {self.key}: {self.label}, {self.frames}>"


@dataclass(frozen=True)
class Tension:
    """A tie minus the reference, in units of their errors combined."""

    sigmas: dict[str, float]  # for each parameter that both have
    chi2: float | None  # of the angles, with their covariances
    freedom: int
    obstacle: str | None = None  # why there is none
    probability: float | None = None  # of so large a χ² by chance, if both measure one rotation
    epoch_jd: float | None = None  # at which both were taken; None if each stands at its own
    errors: str | None = None  # which errors of a run the χ² took: "formal", "jackknife" or "mixed"


def carried(given: FrameTie, ephemeris: str, direct: Callable[[str, str], Tie | None]) -> FrameTie:
    """Against another ephemeris, by adding the direct tie between the two, if that can be."""
    tie = given.tie.in_form("axes")
    if (
        given.ephemeris in (None, ephemeris)
        or not given.verified
        or tie.epoch_jd is None
        or not set(AXES_FORM[:3]) <= set(tie.names)
        or (link := direct(ephemeris, str(given.ephemeris))) is None
    ):
        return given
    return replace(
        given.noted(f"carried from {given.ephemeris} by the direct tie"),
        tie=tie.plus(link.at(tie.epoch_jd)),
        ephemeris=ephemeris,
        carried_from=given.ephemeris,
    )


def aligned(given: FrameTie, epoch_jd: float, form: Form) -> FrameTie:
    """In this form, and at this epoch if it has a spin to move by."""
    moved = replace(given, tie=given.tie.in_form(form).at(epoch_jd))
    if moved.tie.epoch_jd == epoch_jd:
        return moved
    return moved.noted("at its own epoch" if moved.tie.epoch_jd else "epoch unknown")


def obstacle(given: FrameTie, reference: FrameTie) -> str | None:
    """Why the two cannot be subtracted, if so."""
    if not (given.verified and reference.verified):
        return "a sign or epoch is unverified"
    if given.frames != reference.frames:
        return f"{given.frames} is not {reference.frames}"
    return None


def tension_with(given: FrameTie, reference: FrameTie, errors: Errors = "larger") -> Tension:
    """Where only one has a spin, it goes to the other's epoch. The two are taken as independent."""
    if why := obstacle(given, reference):
        return Tension({}, None, 0, why)
    ours = given.tie.at(reference.tie.epoch_jd) if reference.tie.epoch_jd else given.tie
    theirs = reference.tie.at(ours.epoch_jd) if ours.epoch_jd else reference.tie
    epoch_jd = ours.epoch_jd if ours.epoch_jd == theirs.epoch_jd else None

    def difference(names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        (x, x_covariance), (y, y_covariance) = ours.part(names, errors), theirs.part(names, errors)
        return x - y, np.nan_to_num(x_covariance) + np.nan_to_num(y_covariance)

    shared = [name for name in ours.names if name in theirs.names]
    offsets, covariance = difference(shared)
    sigmas = {
        name: float(offset / np.sqrt(variance))
        for name, offset, variance in zip(shared, offsets, covariance.diagonal(), strict=True)
        if variance > 0
    }
    if not (angles := [name for name in ANGLES if name in sigmas]):
        return Tension(sigmas, None, 0, epoch_jd=epoch_jd)
    offsets, covariance = difference(angles)
    chi2 = float(offsets @ np.linalg.pinv(covariance) @ offsets)
    runs = [tie for tie in (ours, theirs) if tie.jackknife is not None]
    taken = {bool(each) for tie in runs for each in tie.takes_jackknife(angles, errors)}
    kind = "mixed" if len(taken) > 1 else "jackknife" if True in taken else "formal"
    probability = chi2_probability(chi2, len(angles))
    return Tension(sigmas, chi2, len(angles), None, probability, epoch_jd, kind if runs else None)


def shown_parameters(ties: Sequence[FrameTie], form: Form) -> list[str]:
    """The angles and rates, and in the classical form ΔD, that any of the ties has."""
    names = AXES_FORM if form == "axes" else (*CLASSICAL_FORM[:3], "delta_d", *CLASSICAL_FORM[3:])
    return [name for name in names if any(name in each.tie.names for each in ties)]


def chi2_probability(chi2: float, degrees: int) -> float:
    """Of a larger χ² by chance (Abramowitz and Stegun 26.4.4 and 26.4.5).

    Every solve reports one, and importing SciPy's would take a tenth of a small solve's time.
    """
    half, is_odd = chi2 / 2, degrees % 2
    orders = np.arange(is_odd / 2, degrees / 2).tolist()
    series = sum(half**k * math.exp(-half) / math.gamma(k + 1) for k in orders)
    return float(series + is_odd * math.erfc(math.sqrt(half)))
