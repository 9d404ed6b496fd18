"""The one estimator: Gauss–Newton passes over the batches until nothing moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, Protocol, TypeVar

import numpy as np

from archive.base.errors import FrametieError, name_some
from solver.arrays import Floats
from solver.dynamics.system import Orbits
from solver.estimation.batch import (
    Common,
    Estimate,
    Fitted,
    Totals,
    finish_batch,
    reduce_batch,
)
from solver.estimation.model import Model
from solver.estimation.shared import SharedFit, fit_shared
from solver.noise.components import Components, described, improved
from solver.observing.observations import Observations

T = TypeVar("T")

# Converged: the shared parameters move by less than this fraction of their errors, and so do all
# but one orbit in a thousand. Among millions of equations, a few always cross the rejection limit.
TOLERANCE = 0.01
RESTLESS_SHARE, RESTLESS_SIGMAS = 1e-3, 3.0
SIGMA0_TOLERANCE, COMPONENTS_TOLERANCE = 3e-4, 1e-3
# An equation on the limit can come and go for ever, as it moves σ₀ or its group's scale.
LAST_READMISSION = 25
# For this test σ₀ counts as at least this, or exact data would chase rounding errors for ever.
LEAST_SIGMA0_MAS = 0.1
SMALLEST_SIGMA_MAS = 1e-3  # and it is never less than this, or they would be clipped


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
    following: Common  # where another pass would start

    @property
    def covariance(self) -> Floats:
        return self.scale * self.shared.cofactor

    @property
    def undetermined_bodies(self) -> list[str]:
        return _undetermined(self.estimates)

    def details(self, batches: Batches) -> Iterator[Fitted]:
        """The orbits and residuals, a batch at a time."""
        common = Common(self.values, self.components, self.sigma0)
        return batches.map(finish_batch, self.estimates, common, self.covariance, self.scale)


def estimate(
    model: Model,
    batches: Batches,
    starts: Sequence[Orbits],
    on_pass: Callable[[Solution], object] = lambda _: None,
) -> Solution:
    """Fit the batches' orbits, given at the model's epoch, together with its parameters."""
    estimates: Sequence[Estimate] = [Estimate.at_start(orbits) for orbits in starts]
    common = Common(model.nominal, Components.at_start(model.spec.noise))
    for iteration in range(1, model.spec.max_iterations + 1):
        solution = one_pass(model, batches, estimates, common, iteration)
        on_pass(solution)
        if solution.converged:
            break
        estimates, common = solution.estimates, solution.following
    return solution


def one_pass(
    model: Model, batches: Batches, estimates: Sequence[Estimate], common: Common, iteration: int
) -> Solution:
    reductions = list(batches.map(reduce_batch, estimates, common))
    totals = reduce(add, (each.totals for each in reductions))
    priors = np.array(
        [((common.sigma0 or 1.0) / (p.prior_sigma or np.inf)) ** 2 for p in model.parameters]
    )
    least = np.array([p.least_distinction for p in model.parameters])
    shared = fit_shared(totals.reduced, totals.alone, common.values - model.nominal, priors, least)
    estimates = [each.corrected(shared.step) for each in reductions]
    unknowns = totals.orbit_unknowns + int(shared.free.sum())
    _require_redundancy(totals.kept, unknowns, estimates)

    sigma0, scale = _errors(model, totals, shared, totals.kept - unknowns, common)
    components, change, noise = common.components, 1.0, []
    if model.spec.noise.estimates:
        found = reduce(add, (each.moments for each in reductions if each.moments))
        noise = described(model.spec.noise, components, found)
        components, change = improved(model.spec.noise, components, found)

    yardstick = max(sigma0, LEAST_SIGMA0_MAS)
    p = len(shared.step)
    moved = np.concatenate([each.moved for each in reductions]) / yardstick
    converged = (
        np.sqrt(abs(shared.step @ totals.reduced[:p, :p] @ shared.step)) < TOLERANCE * yardstick
        and abs(sigma0 - (common.sigma0 or np.inf)) < SIGMA0_TOLERANCE * yardstick
        and np.mean(moved > TOLERANCE) <= RESTLESS_SHARE
        and moved.max() < RESTLESS_SIGMAS
        and components.distance(common.components) < COMPONENTS_TOLERANCE
    )
    return Solution(
        values=common.values + shared.step,
        shared=shared,
        sigma0=sigma0,
        scale=scale,
        equations=totals.equations,
        rejected=totals.equations - totals.kept,
        unknowns=unknowns,
        iterations=iteration,
        converged=bool(converged),
        estimates=estimates,
        components=common.components,
        noise=noise,
        following=Common(
            common.values + shared.step, components, sigma0 * change, iteration < LAST_READMISSION
        ),
    )


def _errors(
    model: Model, totals: Totals, shared: SharedFit, freedom: int, common: Common
) -> tuple[float, float]:
    """σ₀, and the factor that turns a cofactor into a covariance."""
    rejection = model.spec.rejection
    if rejection.method != "huber" or common.sigma0 is None:
        variance = max(shared.sum_of_squares / freedom, SMALLEST_SIGMA_MAS**2)
        return float(np.sqrt(variance)), variance
    # Huber 1981: proposal 2 for the scale, and his section 7.6 for the covariance.
    bounded = max(totals.bounded_squares / freedom, SMALLEST_SIGMA_MAS**2)
    inside, mean_trust = max(totals.fully_trusted, 1) / totals.kept, totals.trust / totals.kept
    return float(np.sqrt(bounded / rejection.expected_square)), bounded * mean_trust / inside**2


def _undetermined(estimates: Sequence[Estimate]) -> list[str]:
    return [e.orbits.bodies[i] for e in estimates for i in np.flatnonzero(~e.determined).tolist()]


def _require_redundancy(equations: int, unknowns: int, estimates: Sequence[Estimate]) -> None:
    if equations == 0:
        raise FrametieError(
            f"The orbit of {name_some(_undetermined(estimates))} is undetermined: "
            "the observations are too few, or their arc is too short."
        )
    if equations <= unknowns:
        raise FrametieError(
            f"The solution is undetermined: {equations} equations leave nothing to check "
            f"{unknowns} unknowns with."
        )
