"""What a user must know of a solution besides its numbers."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from archive.base.errors import name_some
from archive.base.record import RADAR_KINDS
from solver.arrays import Floats
from solver.dynamics.system import Orbits
from solver.equations.condition import DELAY
from solver.estimation.diagnosis import BAD_START, diagnose, explained
from solver.estimation.estimator import Batches, Solution
from solver.estimation.model import Model
from solver.estimation.post_fit import Fitted, post_fit
from solver.estimation.state import Estimate, SharedEstimate
from solver.observing.observations import Observations

LEAST_ALIAS_NAMED = 0.02
POOR_RADAR_SIGMAS = 3.0  # rms


def remarks(model: Model, sizeless: Sequence[str], solution: Solution) -> Iterator[str]:
    names, shared = (
        np.array([parameter.name for parameter in model.parameters], str),
        solution.shared,
    )
    if not solution.converged:
        yield f"Not converged after {solution.iterations} iterations."
    if (
        model.spec.noise.gives_chi2
        and not 0.5 * model.spec.noise.shrink_errors < solution.sigma0**2 < 2
    ):
        yield (
            f"χ² per degree of freedom is {solution.sigma0**2:.2g}, and errors are scaled by it. "
            "That is right only if all stated errors are equally wrong: see `noise.groups`."
        )
    if bodies := solution.undetermined_bodies:
        yield f"Undetermined, and left out: the orbit of {name_some(bodies)}."
    if not shared.touched.all():
        yield f"No observation depends on {name_some(names[~shared.touched].tolist())}: not fitted."
    if (held := shared.touched & ~shared.free).any():
        which = name_some(names[held].tolist())
        yield f"The data cannot separate {which} from the other unknowns: not fitted."
    for name, aliases in zip(names, shared.aliases, strict=True):
        named = np.flatnonzero(np.abs(aliases) > LEAST_ALIAS_NAMED)
        if terms := [
            f"{'-+'[int(aliases[j] > 0)]} {abs(aliases[j]):.2f} {names[j]}" for j in named
        ]:
            yield f"So {name} stands for {name} {' '.join(terms)}."
    for parameter, sigma in zip(
        model.parameters, np.sqrt(solution.covariance.diagonal()), strict=True
    ):
        if parameter.nominal and sigma > abs(parameter.nominal) / 2:
            yield f"The data do not determine {parameter.name}: its error is over half of its size."
    if uncorrected := [body for body in sizeless if model.spec.phase.needs_diameter(body)]:
        yield f"No phase correction for {name_some(uncorrected)}: the diameter is unknown."


def failures(batches: Batches, starts: Sequence[Orbits], solution: Solution) -> list[str]:
    """Why orbits were left out, and which bad starts may have kept the fit from converging."""
    if solution.converged and not solution.undetermined_bodies:
        return []
    marked = [~each.determined | (not solution.converged) for each in solution.estimates]
    found = list(chain.from_iterable(batches.map(diagnose, list(zip(starts, marked, strict=True)))))
    left_out = set(solution.undetermined_bodies)
    doubtful = [each for each in found if each.body not in left_out and each.cause == BAD_START]
    return explained(e for e in found if e.body in left_out) + explained(doubtful, "doubtful")


def radar_remarks(model: Model, batches: Batches, solution: Solution) -> Iterator[str]:
    """Radar is a few equations among thousands, so χ² alone would not show that it misfits."""
    if model.spec.fits_radar:
        yield from chain.from_iterable(
            batches.map(_of_radar, solution.estimates, solution.final, solution.covariance)
        )


def _of_radar(
    model: Model,
    observations: Observations,
    estimate: Estimate,
    final: SharedEstimate,
    covariance: Floats,
) -> list[str]:
    if not any(observations.of_kind(kind).any() for kind in RADAR_KINDS):
        return []
    return list(_misfits(model, post_fit(model, observations, estimate, final, covariance, 1.0)))


def _misfits(model: Model, fitted: Fitted) -> Iterator[str]:
    is_radar = fitted.equations.axis >= DELAY
    squares = fitted.equations.residual**2 / fitted.equations.covariance.variance
    for i in np.unique(fitted.body[is_radar]).tolist():
        own, body = is_radar & (fitted.body == i), fitted.orbits.bodies[i]
        rms, lost = np.sqrt(squares[own].mean()), np.sum(own & ~fitted.kept)
        rejected = f"{lost} of its {own.sum()} radar observations were rejected"
        if rms > POOR_RADAR_SIGMAS:
            pushed = "a2" in model.system.varied
            yield (
                f"The orbit of {body} does not fit its radar: the residuals are {rms:,.0f} "
                f"times their errors (rms), and {rejected}."
                + " It may need the Yarkovsky effect (`--yarkovsky`, or `nongravitational.a2`)."
                * (not pushed)
            )
        elif lost:
            yield f"For {body}, {rejected}."
