"""One pass over a batch of bodies: propagate, model, whiten, and eliminate the orbits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Integers, Mask
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.system import Orbits
from solver.equations.condition import Equations
from solver.estimation.model import Model
from solver.estimation.orbit import Held, OrbitProblem
from solver.noise.components import Components, Moments, moments
from solver.observing.observations import Observations


@dataclass(frozen=True)
class Estimate:
    """Where a batch's fit stands. This is all that is held between passes."""

    orbits: Orbits
    determined: Mask  # (bodies,)
    kept_bits: NDArray[np.uint8] | None = None  # one bit an equation; None keeps all

    @classmethod
    def at_start(cls, orbits: Orbits) -> "Estimate":
        return cls(orbits, np.ones(len(orbits.bodies), bool))

    def kept(self, equations: int) -> Mask:
        if self.kept_bits is None:
            return np.ones(equations, bool)
        return np.unpackbits(self.kept_bits, count=equations).astype(bool)


@dataclass(frozen=True)
class Common:
    """Where the fit stands in what all batches have in common."""

    values: Floats  # of `Model.parameters`
    components: Components
    sigma0: float | None = None  # the error of an equation of weight 1, in mas
    readmit: bool = True


@dataclass
class Totals:
    """What the batches' results add up to. The columns are the parameters, clock and residual."""

    reduced: Floats  # see `OrbitFit` for these two
    alone: Floats
    equations: int = 0
    kept: int = 0
    orbit_unknowns: int = 0
    fully_trusted: int = 0
    trust: float = 0.0
    bounded_squares: float = 0.0  # Σ (trust × residual / σ)²

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass(frozen=True)
class Reduction:
    """What a pass makes of a batch. Undetermined bodies have zeros."""

    estimate: Estimate  # with the new rejections, and the orbits not yet corrected
    step: Floats  # (bodies, 6); see `OrbitFit` for these three
    gain: Floats  # (bodies, 6, p)
    moved: Floats  # (bodies,)
    totals: Totals
    moments: Moments | None  # if the noise model has parts to estimate

    def corrected(self, shared_step: Floats) -> Estimate:
        orbits = self.estimate.orbits
        states = orbits.states + self.step - self.gain @ shared_step
        return replace(self.estimate, orbits=replace(orbits, states=states))


class Seen(NamedTuple):
    """When, where and by whom each equation was observed: these columns of `Observations`."""

    time: Floats
    ra: Floats
    dec: Floats
    station: Integers


@dataclass(frozen=True)
class Fitted:
    """A batch's part of a solution, for its determined bodies."""

    orbits: Orbits
    unknowns: int  # of each orbit
    covariance: Floats  # (bodies, 6, 6)
    cross_covariance: Floats  # (bodies, 6, p), with the shared parameters
    # Each group's share of the shared parameters' inverse covariance, on its first body.
    reduced: list[Floats | None]
    body: Integers  # of each equation, as an index into `orbits`
    observation_id: Integers
    seen: Seen
    equations: Equations
    weight: Floats  # less than the noise model's where Huber's method has lowered it
    kept: Mask


def _problems(
    model: Model, observations: Observations, equations: Equations, estimate: Estimate
) -> Iterator[tuple[slice, slice, OrbitProblem]]:
    """The bodies, the equations and the problem of each group that is still determined."""
    settings = model.spec.orbits
    columns = [equations.by_parameter, equations.by_clock, equations.residual]
    system = np.column_stack([equations.by_orbit, *columns] if settings.fit else columns)
    if constraint := settings.constraint:
        precise = observations.selected(constraint.where)[equations.row]
        basis = state_partials(estimate.orbits.states)

    starts = np.flatnonzero(np.diff(observations.group, prepend=-1, append=-1)).tolist()
    bounds = np.searchsorted(equations.body, starts)
    for (first, end), rows in zip(pairwise(starts), map(slice, bounds, bounds[1:]), strict=True):
        if not estimate.determined[first]:
            continue
        own = system[rows]
        if settings.fit and end - first > 1:
            own = np.hstack([_spread(equations, rows, first, end), own[:, 6:]])
        held = Held(precise[rows], constraint.rank, basis[first]) if constraint else None
        unknowns = 6 * (end - first) * settings.fit
        yield (
            slice(first, end),
            rows,
            OrbitProblem(own, unknowns, equations.covariance.part(rows), held),
        )


def _spread(equations: Equations, rows: slice, first: int, end: int) -> Floats:
    """Six columns for each body of a linked group."""
    body, other = equations.body[rows] - first, equations.other_body[rows]
    design = np.zeros((len(body), end - first, 6))
    design[np.arange(len(body)), body] = equations.by_orbit[rows]
    design[other >= 0, other[other >= 0] - first] += equations.by_other_orbit[rows][other >= 0]
    return design.reshape(len(body), -1)


def _starting_trust(
    model: Model, equations: Equations, estimate: Estimate, sigma0: float | None
) -> Floats:
    """Huber's weights follow from the residuals, so only rejections are held between passes."""
    rejection = model.spec.rejection
    if rejection.method == "huber" and sigma0 is not None:
        return rejection.trust(equations.residual, equations.covariance, sigma0)
    return estimate.kept(len(equations.row)).astype(float)


def reduce_batch(
    model: Model, observations: Observations, estimate: Estimate, common: Common
) -> Reduction:
    equations = model.equations(observations, estimate.orbits, common.values, common.components)
    before = _starting_trust(model, equations, estimate, common.sigma0)

    bodies, p = len(observations.bodies), len(model.parameters)
    step, gain, moved = np.zeros((bodies, 6)), np.zeros((bodies, 6, p)), np.zeros(bodies)
    determined, trust, residual = (
        np.zeros(bodies, bool),
        np.zeros_like(before),
        np.zeros_like(before),
    )
    yardstick = common.sigma0
    if yardstick and model.spec.noise.gives_chi2 and model.spec.rejection.method != "huber":
        # Cautious errors of one group must not get another rejected for being within its own.
        yardstick = max(yardstick, 1.0)
    noise = model.spec.noise
    roots, fitted_variance = np.zeros((bodies, 6, 6)), np.zeros_like(before)
    totals = Totals(np.zeros((p + 2, p + 2)), np.zeros(p + 2))
    for group, rows, problem in _problems(model, observations, equations, estimate):
        if not (
            fit := problem.solve(before[rows], model.spec.rejection, yardstick, common.readmit)
        ):
            continue
        if problem.unknowns:
            step[group], gain[group] = (
                fit.step.reshape(-1, 6),
                fit.gain[:, :p].reshape(gain[group].shape),
            )
        determined[group], moved[group], trust[rows], residual[rows] = (
            True,
            fit.moved,
            fit.trust,
            fit.residual,
        )
        if noise.estimates and problem.unknowns:
            roots[group], fitted_variance[rows] = fit.own_roots(), problem.fitted_variance(fit)
        totals.reduced += fit.reduced
        totals.alone += fit.alone
        totals.orbit_unknowns += problem.unknowns

    totals.equations, totals.kept = (
        int(determined[equations.body].sum()),
        int(np.count_nonzero(trust)),
    )
    totals.fully_trusted, totals.trust = int(np.sum(trust == 1)), float(trust.sum())
    bounded = trust * residual
    totals.bounded_squares = float(np.sum(bounded**2 / equations.covariance.variance))
    found = None
    if noise.estimates:  # from the same residuals as σ₀, so that the scales bring that to 1
        bounded /= np.sqrt(model.spec.rejection.expected_square)
        found = moments(noise, observations, equations, bounded, fitted_variance, roots, trust > 0)
    return Reduction(
        Estimate(estimate.orbits, determined, np.packbits(trust > 0)),
        step,
        gain,
        moved,
        totals,
        found,
    )


def finish_batch(
    model: Model,
    observations: Observations,
    estimate: Estimate,
    common: Common,
    covariance: Floats,
    scale: float,
) -> Fitted:
    """The residuals and the orbits' covariances at a solution. Nothing more is rejected.

    `covariance` is that of the shared parameters, and `scale` turns a cofactor into a covariance.
    """
    equations = model.equations(observations, estimate.orbits, common.values, common.components)
    trust = _starting_trust(model, equations, estimate, common.sigma0)

    bodies, p = len(observations.bodies), len(model.parameters)
    own, gain = np.zeros((bodies, 6, 6)), np.zeros((bodies, 6, p))
    reduced: list[Floats | None] = [None] * bodies
    for group, rows, problem in _problems(model, observations, equations, estimate):
        fit = problem.fit(trust[rows])
        if fit is None:  # only the last step of a run that has not converged can do this
            own[group] = np.nan
            continue
        reduced[group.start] = fit.reduced / scale
        if problem.unknowns:
            roots = fit.root.reshape(len(own[group]), 6, -1)
            own[group], gain[group] = (
                scale * roots @ roots.mT,
                fit.gain[:, :p].reshape(gain[group].shape),
            )

    chosen, kept = (
        np.flatnonzero(estimate.determined),
        np.flatnonzero(estimate.determined[equations.body]),
    )
    cross = -gain[chosen] @ covariance
    return Fitted(
        orbits=estimate.orbits.take(chosen),
        unknowns=6 * model.spec.orbits.fit,
        covariance=own[chosen] - cross @ gain[chosen].mT,
        cross_covariance=cross,
        reduced=[reduced[i] for i in chosen],
        body=np.searchsorted(chosen, equations.body[kept]),
        observation_id=observations.id[equations.row[kept]],
        seen=Seen(*(getattr(observations, name)[equations.row[kept]] for name in Seen._fields)),
        equations=equations.take(kept),
        weight=(np.where(trust > 0, trust, 1.0) / equations.covariance.variance)[kept],
        kept=trust[kept] > 0,
    )
