"""The one estimator: Gauss–Newton passes over the batches until nothing moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from archive.errors import FrametieError, name_some
from solver.arrays import Floats, apply, length
from solver.dynamics.system import Orbits
from solver.estimation.batch import Estimate, Fitted, corrected, finish_batch, reduce_batch
from solver.estimation.orbit import UNKNOWNS
from solver.estimation.shared import SharedFit, fit_shared
from solver.model import Model
from solver.models.observations import Observations

T = TypeVar("T")

# Converged: no correction exceeds this fraction of its formal error, nor σ₀'s change of σ₀.
TOLERANCE = 1e-3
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
    equations: int
    rejected: int
    unknowns: int
    iterations: int
    converged: bool
    estimates: Sequence[Estimate]

    @property
    def covariance(self) -> Floats:
        return self.sigma0**2 * self.shared.cofactor

    @property
    def undetermined_bodies(self) -> list[str]:
        return _undetermined(self.estimates)

    def details(self, batches: Batches) -> Iterator[Fitted]:
        """The orbits and residuals, a batch at a time."""
        return batches.map(finish_batch, self.estimates, self.values, self.covariance, self.sigma0)


def estimate(
    model: Model,
    batches: Batches,
    starts: Sequence[Orbits],
    on_pass: Callable[[Solution], None] = lambda _: None,
) -> Solution:
    """Fit the batches' orbits, given at the model's epoch, together with its parameters."""
    estimates = [Estimate(orbits, np.ones(len(orbits.bodies), bool)) for orbits in starts]
    values = np.zeros(len(model.parameters))
    sigma0 = None

    for iteration in range(1, model.spec.max_iterations + 1):
        reductions = list(batches.map(reduce_batch, estimates, values, sigma0))
        reduced = np.sum([each.reduced for each in reductions], axis=0)
        shared = fit_shared(reduced, np.sum([each.alone for each in reductions], axis=0))
        estimates = [corrected(each, shared.step) for each in reductions]
        values = values + shared.step

        equations, kept = (sum(getattr(r, n) for r in reductions) for n in ("equations", "kept"))
        unknowns = UNKNOWNS * sum(int(each.determined.sum()) for each in estimates) + shared.rank
        _require_redundancy(kept, unknowns, estimates)
        previous = sigma0 or np.inf
        sigma0 = max(float(np.sqrt(shared.sum_of_squares / (kept - unknowns))), SMALLEST_SIGMA_MAS)

        moved = max(
            np.sqrt(abs(shared.step @ reduced[:-1, -1])),
            abs(sigma0 - previous),
            *(length(apply(each.root, each.step)).max() for each in reductions),
        )
        converged = bool(moved < TOLERANCE * max(sigma0, LEAST_SIGMA0_MAS))
        solution = Solution(
            values,
            shared,
            sigma0,
            equations,
            equations - kept,
            unknowns,
            iteration,
            converged,
            estimates,
        )
        on_pass(solution)
        if converged:
            break
    return solution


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
