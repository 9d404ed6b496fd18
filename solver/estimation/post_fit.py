"""A batch at a solution: its residuals, and the covariances of its bodies' unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers, Mask, Strings
from solver.dynamics.system import Orbits
from solver.equations.condition import Equations
from solver.estimation.epochs import carried_to_epoch
from solver.estimation.model import Model
from solver.estimation.problems import Problems
from solver.estimation.state import Estimate, SharedEstimate
from solver.observing.observations import Observations


class Seen(NamedTuple):
    """When, where and by whom each equation was observed: these columns of `Observations`."""

    time: Floats
    ra: Floats
    dec: Floats
    station: Strings


@dataclass(frozen=True)
class Fitted:
    """A batch's part of a solution, for its determined bodies.

    A body's u unknowns are its state, and then `Model.body_parameters`.
    """

    orbits: Orbits
    free: Mask  # (bodies, u): those that were fitted. The others have zeros below
    unknowns: Floats  # (bodies,): how many the observations fix, and not priors
    covariance: Floats  # (bodies, u, u)
    cross_covariance: Floats  # (bodies, u, p), with the shared parameters
    # Each group's share of the shared parameters' inverse covariance, on its first body.
    reduced: Sequence[Floats | None]
    body: Integers  # of each equation, as an index into `orbits`
    observation_id: Integers
    seen: Seen
    equations: Equations
    weight: Floats  # less than the noise model's where Huber's method has lowered it
    kept: Mask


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
    problems = Problems(model, observations, estimate, current)
    (bodies, u), p = problems.free.shape, len(model.parameters)
    own, gain, unknowns = np.zeros((bodies, u, u)), np.zeros((bodies, u, p)), np.zeros(bodies)
    reduced: dict[int, Floats] = {}
    for part in problems.parts():
        fits, roots = part.fits, np.zeros((bodies, u, part.fits.root.shape[2]))
        complement = fits.eliminated(part.equations, each=True)
        part.put(gain, fits.root @ complement.absorbed[:, :, :p])
        part.put(roots, fits.root)
        own += scale * roots @ roots.mT
        own[part.bodies[~fits.determined]] = np.nan  # as after the last step of a failed run
        unknowns[part.bodies] = fits.unknowns[:, None] / part.bodies.shape[1]
        complement.reduced[...] /= scale
        for group in np.flatnonzero(fits.determined).tolist():
            reduced[int(part.bodies[group, 0])] = complement.reduced[group]

    chosen, equations = np.flatnonzero(estimate.determined), problems.equations
    weight = problems.robust_weight
    if len(chosen) < bodies:
        rows = np.flatnonzero(estimate.determined[equations.body])
        equations, weight = equations.take(rows), weight[rows]
    cross = -gain[chosen] @ covariance
    orbits, of_bodies = estimate.orbits.take(chosen), own[chosen] - cross @ gain[chosen].mT
    if (orbits.epochs != model.epoch).any():
        orbits, carry = carried_to_epoch(model, orbits)
        of_bodies, cross = carry @ of_bodies @ carry.mT, carry @ cross
    return Fitted(
        orbits=orbits,
        free=problems.free[chosen],
        unknowns=unknowns[chosen],
        covariance=of_bodies,
        cross_covariance=cross,
        reduced=[reduced.get(body) for body in chosen.tolist()],
        body=(np.cumsum(estimate.determined) - 1)[equations.body],
        observation_id=observations.id[equations.row],
        seen=Seen(*(getattr(observations, name)[equations.row] for name in Seen._fields)),
        equations=equations,
        weight=np.where(weight > 0, weight, 1.0) / equations.covariance.variance,
        kept=weight > 0,
    )
