"""The one estimator: Gauss–Newton passes over the batches until nothing moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from operator import add
from typing import Any, Protocol, TypeVar

import numpy as np

from archive.base.errors import FrametieError, name_some
from solver.arrays import Floats
from solver.dynamics.system import Orbits
from solver.estimation.batch import Totals, eliminate_orbits
from solver.estimation.diagnosis import diagnose, explained
from solver.estimation.model import Model
from solver.estimation.post_fit import Fitted, post_fit
from solver.estimation.shared import SharedFit, fit_shared
from solver.estimation.state import Estimate, SharedEstimate
from solver.noise.components import Components, described, improved
from solver.noise.widths import described_widths, improved_widths
from solver.observing.observations import Observations

T = TypeVar("T")

# Converged: the shared parameters move by less than this fraction of their errors, and so do all
# but one orbit in a thousand. Among millions of equations, a few always cross the rejection limit.
TOLERANCE = 0.01
UNCONVERGED_SHARE = 1e-3
LARGEST_STEP_SIGMAS = 3.0  # even of those orbits
SIGMA0_TOLERANCE, COMPONENTS_TOLERANCE = 3e-4, 1e-3
# An equation on the limit can come and go for ever, as it moves σ₀ or its group's scale.
LAST_READMISSION = 25
# For this test σ₀ counts as at least this, or exact data would chase rounding errors for ever.
LEAST_SIGMA0_MAS = 0.1
SMALLEST_SIGMA_MAS = 1e-3  # and it is never less than this, or they would be clipped
LEAST_FREEDOM = 0.01  # degrees of freedom, which priors make fractional


class _NoOrbitLeftError(FrametieError):
    pass


class Batches(Protocol):
    """A dataset cut into batches of whole bodies, wherever they are held and worked on."""

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        """`work(model, observations, each[i], *shared)` for every batch i, in order."""
        ...


@dataclass(frozen=True)
class InMemory:
    model: Model
    batches: Sequence[Observations]

    def map(self, work: Callable[..., T], each: Sequence[Any], *shared: Any) -> Iterator[T]:
        for observations, own in zip(self.batches, each, strict=True):
            yield work(self.model, observations, own, *shared)


@dataclass(frozen=True)
class Solution:
    values: Floats  # of `Model.parameters`
    shared: SharedFit
    sigma0: float  # the error of an equation of weight 1, in mas
    scale: float  # turns a cofactor into a covariance: σ₀², but for Huber's method
    equations: int
    rejected: int
    unknowns: int
    iterations: int
    converged: bool
    estimates: Sequence[Estimate]
    components: Components  # with which this solution was made
    noise: list[tuple[str, float, int]]  # those that were estimated: see `described`
    following: SharedEstimate  # where another pass would start

    @property
    def covariance(self) -> Floats:
        return self.scale * self.shared.cofactor

    @property
    def undetermined_bodies(self) -> list[str]:
        return _undetermined(self.estimates)

    @property
    def final(self) -> SharedEstimate:
        return SharedEstimate(self.values, self.components, self.sigma0)

    def details(self, batches: Batches) -> Iterator[Fitted]:
        """The orbits and residuals, a batch at a time."""
        return batches.map(post_fit, self.estimates, self.final, self.covariance, self.scale)


def estimate(
    model: Model,
    batches: Batches,
    starts: Sequence[Orbits],
    on_pass: Callable[[Solution], object] = lambda _: None,
) -> Solution:
    """Fit the batches' orbits, at the epochs that they are given for, together with its parameters.

    This is weighted least squares by Gauss–Newton iteration (differential correction). Each pass
    eliminates the orbits batch by batch, solves the reduced normal equations for the shared
    parameters, and back-substitutes for the orbits. From its residuals come a new standard error
    of unit weight, σ₀, and new variance components, by which the next pass weights the equations
    and rejects outliers. It ends when the steps are small beside the formal errors, and σ₀ and the
    components have settled.
    """
    estimates: Sequence[Estimate] = [
        Estimate.at_start(model.with_body_parameters(orbits)) for orbits in starts
    ]
    current = SharedEstimate(model.nominal, Components.at_start(model.spec.noise))
    for iteration in range(1, model.spec.max_iterations + 1):
        try:
            solution = one_pass(model, batches, estimates, current, iteration)
        except _NoOrbitLeftError:
            every = [(orbits, np.ones(len(orbits.bodies), bool)) for orbits in starts]
            reasons = explained(chain.from_iterable(batches.map(diagnose, every)))
            raise FrametieError("\n".join(reasons)) from None
        on_pass(solution)
        if solution.converged:
            break
        estimates, current = solution.estimates, solution.following
    return solution


def one_pass(
    model: Model,
    batches: Batches,
    estimates: Sequence[Estimate],
    current: SharedEstimate,
    iteration: int,
) -> Solution:
    """One Gauss–Newton step of all unknowns, and whether it was small enough to be the last."""
    eliminations = list(batches.map(eliminate_orbits, estimates, current))
    totals = reduce(add, (each.totals for each in eliminations))
    priors = np.array(
        [((current.sigma0 or 1.0) / (p.prior_sigma or np.inf)) ** 2 for p in model.parameters]
    )
    least = np.array([p.least_distinction for p in model.parameters])
    shared = fit_shared(totals.reduced, totals.alone, current.values - model.nominal, priors, least)
    fitted = int(shared.free.sum())
    unknowns, freedom = totals.orbit_unknowns + fitted, totals.kept - totals.fixed_by_data - fitted
    freedom += np.sum(shared.cofactor * totals.of_priors[:-2, :-2])  # what the bodies' priors fix
    _require_redundancy(totals.kept, unknowns, freedom, [each.estimate for each in eliminations])

    sigma0, scale = _errors(model, totals, shared, freedom, current)
    if not model.spec.noise.shrink_errors:
        scale = max(scale, 1.0)
    components, change, noise = current.components, 1.0, []
    if totals.moments:
        noise = described(model.spec.noise, components, totals.moments)
        components, change = improved(model.spec.noise, components, totals.moments)
    if current.sigma0 is not None:  # without it, the priors had no weight to speak of
        own = model.body_parameters, components.widths, totals.widths
        noise += described_widths(*own)
        components = replace(components, widths=improved_widths(*own))

    unit_error = max(sigma0, LEAST_SIGMA0_MAS)
    estimates = [each.corrected(model, shared.step, sigma0) for each in eliminations]
    p = len(shared.step)
    step_length = np.concatenate([each.step_length for each in eliminations]) / unit_error
    converged = (
        np.sqrt(abs(shared.step @ totals.reduced[:p, :p] @ shared.step)) < TOLERANCE * unit_error
        and abs(sigma0 - (current.sigma0 or np.inf)) < SIGMA0_TOLERANCE * unit_error
        and np.mean(step_length > TOLERANCE) <= UNCONVERGED_SHARE
        and step_length.max() < LARGEST_STEP_SIGMAS
        and components.distance(current.components) < COMPONENTS_TOLERANCE
    )
    return Solution(
        values=current.values + shared.step,
        shared=shared,
        sigma0=sigma0,
        scale=scale,
        equations=totals.equations,
        rejected=totals.equations - totals.kept,
        unknowns=unknowns,
        iterations=iteration,
        converged=bool(converged),
        estimates=estimates,
        components=current.components,
        noise=noise,
        following=SharedEstimate(
            current.values + shared.step, components, sigma0 * change, iteration < LAST_READMISSION
        ),
    )


def _errors(
    model: Model, totals: Totals, shared: SharedFit, freedom: float, current: SharedEstimate
) -> tuple[float, float]:
    """σ₀, and the factor that turns a cofactor into a covariance."""
    rejection = model.spec.rejection
    if rejection.method != "huber" or current.sigma0 is None:
        after = np.append(-shared.step, [0, 1])
        squares = shared.sum_of_squares - after @ totals.of_priors @ after
        variance = max(float(squares) / freedom, SMALLEST_SIGMA_MAS**2)
        return float(np.sqrt(variance)), variance
    # Huber 1981: proposal 2 for the scale, and his section 7.6 for the covariance.
    winsorised = max(totals.winsorised_squares / freedom, SMALLEST_SIGMA_MAS**2)
    inside, mean_weight = (
        max(totals.full_weight, 1) / totals.kept,
        totals.robust_weights / totals.kept,
    )
    return float(
        np.sqrt(winsorised / rejection.expected_square)
    ), winsorised * mean_weight / inside**2


def _undetermined(estimates: Sequence[Estimate]) -> list[str]:
    return [e.orbits.bodies[i] for e in estimates for i in np.flatnonzero(~e.determined).tolist()]


def _require_redundancy(
    equations: int, unknowns: int, freedom: float, estimates: Sequence[Estimate]
) -> None:
    if equations == 0:
        raise _NoOrbitLeftError(
            f"The orbit of {name_some(_undetermined(estimates))} is undetermined."
        )
    if freedom < LEAST_FREEDOM:
        raise FrametieError(
            f"The solution is undetermined: {equations} equations leave nothing to check "
            f"{unknowns} unknowns with."
        )
