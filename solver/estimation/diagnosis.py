"""Why an orbit could not be fitted: a short arc, a bad start, or a distant epoch."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from archive.base.errors import name_some
from archive.base.timescales import calendar_date
from archive.base.units import J2000_JD, MAS_PER_DEG
from solver.arrays import Floats, Mask
from solver.dynamics.system import Orbits
from solver.equations.condition import SCAN
from solver.estimation.epochs import SHORT_ARC_DAYS
from solver.estimation.model import Model
from solver.estimation.orbit import LEAST_RECIPROCAL_CONDITION
from solver.estimation.outliers import MEDIAN_TO_SIGMA, largest_error_au
from solver.observing.observations import Observations
from solver.observing.wording import arc_of

BAD_START_DEG = 0.1
MEANINGLESS_AU = 10.0  # an error so large is not quoted
MOST_EXPLAINED = 5  # of each cause

SHORT_ARC = "its arc is too short"
SPARSE_ARC = "its observations are too sparse"
BAD_START = "its starting orbit is too far off"
DISTANT_EPOCH = "the epoch is too distant"
REJECTED = "too few observations are left once the gross errors are out"
TOO_FREE = "its observations are too few for the unknowns of its own"


class Diagnosis(NamedTuple):
    body: str
    cause: str
    detail: str


def diagnose(model: Model, observations: Observations, own: tuple[Orbits, Mask]) -> list[Diagnosis]:
    """For those of a batch's starting orbits that are marked.

    The orbit's linear fit is carried to the middle of its arc. If the observations do not fix the
    position even there, the arc is short. If they do, either the start misses them by so much that
    the fit is not linear, or the errors only grow too large on the way to the epoch.
    """
    starts, marked = own
    if not marked.any():
        return []
    if not model.spec.separations:
        observations = observations.take(np.flatnonzero(marked[observations.body]))
    equations, found = model.equations(observations, starts, model.nominal), []
    for i in np.flatnonzero(marked).tolist():
        times, rows = observations.time[observations.body == i], equations.body == i
        middle = np.quantile(times, [0.5], method="lower")  # one that was observed
        transition = model.system.propagate_with_partials(starts, np.array([i]), middle)[1][0]
        sigma = np.sqrt(equations.covariance.variance[rows])
        at_epoch, residual = equations.by_orbit[rows, :6] / sigma[:, None], equations.residual[rows]
        design = at_epoch @ np.linalg.inv(transition[:, :6])
        error_au, scatter = _linear_fit(design, residual / sigma)
        on_sky = np.abs(equations.residual[rows & (equations.axis <= SCAN)])
        miss_deg = float(np.median(on_sky)) / MAS_PER_DEG if len(on_sky) else 0.0

        limit_au, scaled_au = largest_error_au(starts.states[i]), error_au * max(scatter, 1.0)
        if error_au <= limit_au and miss_deg > BAD_START_DEG:
            cause = BAD_START
            detail = f"it misses the observations by {miss_deg:.2g}°. Set `orbits.damp = true`"
        elif scaled_au > limit_au:
            cause = SHORT_ARC if np.ptp(times) < SHORT_ARC_DAYS else SPARSE_ARC
            detail = f"it has {arc_of(times)}"
            if scaled_au < MEANINGLESS_AU:
                detail += f", which leave its position uncertain by {scaled_au:.2g} au"
        elif _linear_fit(at_epoch, residual / sigma)[0] * max(scatter, 1.0) > limit_au:
            cause = DISTANT_EPOCH
            detail = (
                f"its {arc_of(times)} fix it in {calendar_date(middle[0] + J2000_JD)[:4]}, but not "
                f"at {calendar_date(starts.epochs[i] + J2000_JD)}. Set `frame.epoch_jd` near "
                f"{middle[0] + J2000_JD:.0f}"
            )
        else:
            cause = TOO_FREE if model.body_parameters else REJECTED
            detail = f"it has {arc_of(times)}"
        found.append(Diagnosis(starts.bodies[i], cause, detail))
    return found


def explained(diagnoses: Iterable[Diagnosis], verdict: str = "undetermined") -> list[str]:
    """A sentence for each body, or for all bodies of a cause where they are many."""
    by_cause: dict[str, list[Diagnosis]] = {}
    for each in diagnoses:
        by_cause.setdefault(each.cause, []).append(each)
    sentences = []
    for cause, alike in by_cause.items():
        for body, _, detail in alike[:MOST_EXPLAINED]:
            sentences.append(f"The orbit of {body} is {verdict}, because {cause}: {detail}.")
        if others := [each.body for each in alike[MOST_EXPLAINED:]]:
            sentences.append(f"For each of {name_some(others)} too, {cause}.")
    return sentences


def _linear_fit(design: Floats, residual: Floats) -> tuple[float, float]:
    """The error of the position for residuals of 1, and the scatter of those that are left."""
    if len(residual) < 6:
        return np.inf, 0.0
    scale = np.linalg.norm(design, axis=0).clip(1e-300)
    u, singular, axes = np.linalg.svd(design / scale, full_matrices=False)
    if singular[-1] <= LEAST_RECIPROCAL_CONDITION * singular[0]:
        return np.inf, 0.0
    left = residual - u @ (u.T @ residual)
    error_au = np.linalg.norm((axes / singular[:, None] / scale)[:, :3])
    return float(error_au), MEDIAN_TO_SIGMA * float(np.median(np.abs(left)))
