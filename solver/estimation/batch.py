"""One pass over a batch of bodies: propagate, model, whiten, and eliminate the orbits."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Integers, Mask
from solver.dynamics.system import Orbits
from solver.estimation.orbit import UNKNOWNS, fit_orbit
from solver.model import Equations, Model
from solver.models.observations import Observations
from solver.spec import Rejection


@dataclass(frozen=True)
class Estimate:
    """Where a batch's fit stands. This is all that is held between passes."""

    orbits: Orbits
    determined: Mask  # (bodies,)
    kept_bits: NDArray[np.uint8] | None = None  # one bit an equation; None keeps all

    def kept(self, equations: int) -> Mask:
        if self.kept_bits is None:
            return np.ones(equations, bool)
        return np.unpackbits(self.kept_bits, count=equations).astype(bool)


@dataclass(frozen=True)
class Reduction:
    """What a pass makes of a batch. Undetermined bodies have zeros."""

    estimate: Estimate  # with the new rejections, and the orbits not yet corrected
    step: Floats  # (bodies, 6); see `OrbitFit` for these four
    gain: Floats  # (bodies, 6, p)
    root: Floats  # (bodies, 6, 6)
    reduced: Floats  # (p + 1, p + 1), summed over the bodies
    alone: Floats  # (p,): the diagonal of the shared normal matrix before the elimination
    equations: int
    kept: int

    def corrections(self, shared_step: Floats) -> Floats:
        return self.step - self.gain @ shared_step


@dataclass(frozen=True)
class Fitted:
    """A batch's part of a solution. The residuals are those of the determined bodies."""

    orbits: Orbits
    covariance: Floats  # (bodies, 6, 6)
    cross_covariance: Floats  # (bodies, 6, p), with the shared parameters
    body: Integers  # of each equation, as an index into `orbits`
    observation_id: Integers
    equations: Equations
    kept: Mask


def reduce_batch(
    model: Model,
    observations: Observations,
    estimate: Estimate,
    values: Floats,
    sigma0: float | None,
) -> Reduction:
    equations = model.equations(observations, estimate.orbits, values)
    return _reduce(observations, equations, estimate, model.spec.rejection, sigma0)


def _reduce(
    observations: Observations,
    equations: Equations,
    estimate: Estimate,
    rejection: Rejection,
    sigma0: float | None,
) -> Reduction:
    columns = [equations.by_orbit, equations.by_parameter, equations.residual]
    system = np.column_stack(columns) * np.sqrt(equations.weight)[:, None]
    bodies, p = len(observations.bodies), equations.by_parameter.shape[1]
    bounds = np.searchsorted(observations.body[equations.row], range(bodies + 1))
    kept_before = estimate.kept(len(system))

    step, gain = np.zeros((bodies, UNKNOWNS)), np.zeros((bodies, UNKNOWNS, p))
    root, reduced = np.zeros((bodies, UNKNOWNS, UNKNOWNS)), np.zeros((p + 1, p + 1))
    determined, kept = np.zeros(bodies, bool), np.zeros(len(system), bool)
    for body in np.flatnonzero(estimate.determined):
        rows = slice(bounds[body], bounds[body + 1])
        if fit := fit_orbit(system[rows], kept_before[rows], rejection, sigma0):
            step[body], gain[body], root[body] = fit.step, fit.gain, fit.root
            reduced += fit.reduced
            determined[body], kept[rows] = True, fit.kept

    return Reduction(
        Estimate(estimate.orbits, determined, np.packbits(kept)),
        step,
        gain,
        root,
        reduced,
        alone=(equations.weight * kept) @ equations.by_parameter**2,
        equations=int(determined[observations.body[equations.row]].sum()),
        kept=int(kept.sum()),
    )


def corrected(reduction: Reduction, shared_step: Floats) -> Estimate:
    orbits = reduction.estimate.orbits
    states = orbits.states + reduction.corrections(shared_step)
    return replace(reduction.estimate, orbits=replace(orbits, states=states))


def finish_batch(
    model: Model,
    observations: Observations,
    estimate: Estimate,
    values: Floats,
    covariance: Floats,
    sigma0: float,
) -> Fitted:
    """The residuals and the orbits' covariances at a solution. Nothing more is rejected."""
    equations = model.equations(observations, estimate.orbits, values)
    final = _reduce(observations, equations, estimate, Rejection(method="none"), sigma0)
    chosen = np.flatnonzero(estimate.determined)

    inverse, gain = np.linalg.inv(final.root[chosen]), final.gain[chosen]
    cross = -gain @ covariance
    own = sigma0**2 * inverse @ inverse.mT - cross @ gain.mT

    body = observations.body[equations.row]
    rows = estimate.determined[body]
    return Fitted(
        orbits=estimate.orbits.take(chosen),
        covariance=own,
        cross_covariance=cross,
        body=np.searchsorted(chosen, body[rows]),
        observation_id=observations.id[equations.row[rows]],
        equations=Equations(**{name: column[rows] for name, column in vars(equations).items()}),
        kept=estimate.kept(len(body))[rows],
    )
