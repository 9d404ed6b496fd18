"""One pass over a batch of bodies: propagate, model, whiten, and eliminate the orbits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Integers, Mask, Strings
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.system import Orbits
from solver.equations.condition import Equations
from solver.estimation.model import Model
from solver.estimation.orbit import Held, OrbitProblem
from solver.noise.components import Components, Moments, moments
from solver.observing.observations import Observations


@dataclass(frozen=True)
class Estimate:
    """A batch's current orbits and rejections. This is all that is held between passes."""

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
class SharedEstimate:
    """The current shared parameters, noise scales and σ₀. Every batch is linearised about them."""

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
    full_weight: int = 0
    robust_weights: float = 0.0  # their sum
    winsorised_squares: float = 0.0  # Σ (robust_weight × residual / σ)²

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass(frozen=True)
class Elimination:
    """What a pass makes of a batch. Undetermined bodies have zeros."""

    estimate: Estimate  # with the new rejections, and the orbits not yet corrected
    step: Floats  # (bodies, 6); see `OrbitFit` for these three
    gain: Floats  # (bodies, 6, p)
    step_length: Floats  # (bodies,)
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
    station: Strings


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


def _starting_weights(
    model: Model, equations: Equations, estimate: Estimate, sigma0: float | None
) -> Floats:
    """Huber's weights follow from the residuals, so only rejections are held between passes."""
    rejection = model.spec.rejection
    if rejection.method == "huber" and sigma0 is not None:
        return rejection.robust_weights(equations.residual, equations.covariance, sigma0)
    return estimate.kept(len(equations.row)).astype(float)


def eliminate_orbits(
    model: Model, observations: Observations, estimate: Estimate, current: SharedEstimate
) -> Elimination:
    """A batch's share of the reduced normal equations of the shared parameters.

    The equations of condition are linearised about the current orbits and shared parameters. No
    equation involves the orbits of two groups of bodies, so the normal matrix is block diagonal
    with a border. Each group's block is eliminated in turn, which leaves its Schur complement:
    what its observations say of the shared parameters once its orbits are free to absorb all they
    can. Outliers are judged in the same pass. The gain that is returned lets each orbit be
    back-substituted when the shared parameters' step is known.
    """
    equations = model.equations(observations, estimate.orbits, current.values, current.components)
    before = _starting_weights(model, equations, estimate, current.sigma0)

    bodies, p = len(observations.bodies), len(model.parameters)
    step, gain, step_length = np.zeros((bodies, 6)), np.zeros((bodies, 6, p)), np.zeros(bodies)
    determined, robust_weight, residual = (
        np.zeros(bodies, bool),
        np.zeros_like(before),
        np.zeros_like(before),
    )
    unit_error = current.sigma0
    if unit_error and model.spec.noise.gives_chi2 and model.spec.rejection.method != "huber":
        # Cautious errors of one group must not get another rejected for being within its own.
        unit_error = max(unit_error, 1.0)
    noise = model.spec.noise
    roots, fitted_variance = np.zeros((bodies, 6, 6)), np.zeros_like(before)
    totals = Totals(np.zeros((p + 2, p + 2)), np.zeros(p + 2))
    for group, rows, problem in _problems(model, observations, equations, estimate):
        if not (
            fit := problem.solve(before[rows], model.spec.rejection, unit_error, current.readmit)
        ):
            continue
        if problem.unknowns:
            step[group], gain[group] = (
                fit.step.reshape(-1, 6),
                fit.gain[:, :p].reshape(gain[group].shape),
            )
        determined[group], step_length[group], robust_weight[rows], residual[rows] = (
            True,
            fit.step_length,
            fit.robust_weight,
            fit.residual,
        )
        if noise.estimates and problem.unknowns:
            roots[group], fitted_variance[rows] = fit.own_roots(), problem.fitted_variance(fit)
        totals.reduced += fit.reduced
        totals.alone += fit.alone
        totals.orbit_unknowns += problem.unknowns

    totals.equations, totals.kept = (
        int(determined[equations.body].sum()),
        int(np.count_nonzero(robust_weight)),
    )
    totals.full_weight, totals.robust_weights = (
        int(np.sum(robust_weight == 1)),
        float(robust_weight.sum()),
    )
    winsorised = robust_weight * residual
    totals.winsorised_squares = float(np.sum(winsorised**2 / equations.covariance.variance))
    found = None
    if noise.estimates:  # from the same residuals as σ₀, so that the scales bring that to 1
        winsorised /= np.sqrt(model.spec.rejection.expected_square)
        found = moments(
            noise, observations, equations, winsorised, fitted_variance, roots, robust_weight > 0
        )
    return Elimination(
        Estimate(estimate.orbits, determined, np.packbits(robust_weight > 0)),
        step,
        gain,
        step_length,
        totals,
        found,
    )


def post_fit(
    model: Model,
    observations: Observations,
    estimate: Estimate,
    current: SharedEstimate,
    covariance: Floats,
    scale: float,
) -> Fitted:
    """The residuals and the orbits' covariances at a solution. Nothing more is rejected.

    An orbit's covariance is the one that it has with the shared parameters held, plus theirs
    carried through its gain.

    `covariance` is that of the shared parameters, and `scale` turns a cofactor into a covariance.
    """
    equations = model.equations(observations, estimate.orbits, current.values, current.components)
    robust_weight = _starting_weights(model, equations, estimate, current.sigma0)

    bodies, p = len(observations.bodies), len(model.parameters)
    own, gain = np.zeros((bodies, 6, 6)), np.zeros((bodies, 6, p))
    reduced: list[Floats | None] = [None] * bodies
    for group, rows, problem in _problems(model, observations, equations, estimate):
        fit = problem.fit(robust_weight[rows])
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
        weight=(np.where(robust_weight > 0, robust_weight, 1.0) / equations.covariance.variance)[
            kept
        ],
        kept=robust_weight[kept] > 0,
    )
