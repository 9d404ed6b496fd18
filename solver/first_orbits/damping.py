"""Differential correction with damped steps, of many trial orbits of one body at once."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Integers, apply, length
from solver.dynamics.system import Orbits, SolarSystem
from solver.first_orbits.arcs import Arc
from solver.observing.observations import Observations
from solver.observing.sight import look, observed_minus_computed

SCALE = np.repeat([1.0, 0.01], 3)  # au and au/day: a step is measured in these
CAUCHY_SIGMAS = 3.0
MOST_STEPS = 30
SETTLED = 0.01  # a step that promises less than this in χ² is not taken
LONGEST_STEP = 0.5  # of the body's distance from the observer, or of the speed in SCALE


@dataclass(frozen=True)
class Trials:
    """k orbits against n positions. An orbit that hits a planet has infinite residuals."""

    orbits: Orbits
    residual: Floats  # (k, n, 2), in units of the errors
    design: Floats  # (k, n, 2, 6): the partials of what is computed, by the state in SCALE
    distance: Floats  # (k,): from the observer, nearest to the epoch

    @classmethod
    def of(cls, system: SolarSystem, orbits: Orbits, arc: Arc) -> "Trials":
        k, n, seen = len(orbits.bodies), len(arc), arc.observations
        body, rows = np.repeat(np.arange(k), n), np.tile(np.arange(n), k)
        columns = {name: getattr(seen, name)[rows] for name in ("ra", "dec", "observer", "bending")}
        repeated = Observations.of(orbits.bodies, body, seen.time[rows], **columns)
        with np.errstate(all="ignore"):
            sight = look(system, orbits, repeated)
            residual = observed_minus_computed(repeated, sight) / arc.sigma_mas[rows, None]
            design = sight.by_orbit * SCALE / arc.sigma_mas[rows, None, None]
        lost = ~np.isfinite(residual).all(axis=1) | ~np.isfinite(design).all(axis=(1, 2))
        residual[lost], design[lost] = np.inf, 0.0
        distance = sight.distance.reshape(k, n)[:, np.abs(seen.time - orbits.epochs[0]).argmin()]
        return cls(orbits, residual.reshape(k, n, 2), design.reshape(k, n, 2, 6), distance)

    def take(self, which: Integers) -> "Trials":
        arrays = self.residual[which], self.design[which], self.distance[which]
        return Trials(self.orbits.take(which), *arrays)

    def with_some(self, which: Integers, others: "Trials") -> "Trials":
        def merged(old: Floats, new: Floats) -> Floats:
            both = old.copy()
            both[which] = new
            return both

        orbits = replace(self.orbits, states=merged(self.orbits.states, others.orbits.states))
        names = ("residual", "design", "distance")
        return Trials(orbits, *(merged(getattr(self, n), getattr(others, n)) for n in names))

    @property
    def misfit(self) -> Floats:
        """(k, n): the length of each residual."""
        return np.hypot(self.residual[..., 0], self.residual[..., 1])

    @property
    def cost(self) -> Floats:
        """χ² for small residuals, growing only as the logarithm of large ones (Cauchy's loss)."""
        return CAUCHY_SIGMAS**2 * np.log1p((self.misfit / CAUCHY_SIGMAS) ** 2).sum(axis=1)

    @property
    def root_weight(self) -> Floats:
        return 1 / np.hypot(1, self.misfit / CAUCHY_SIGMAS)

    def decomposed(self, root_weight: Floats) -> tuple[Floats, Floats, Floats]:
        """The weighted design's singular values (k, 6), its axes as rows, and the residual on each.

        A weak prior of one SCALE stands in where the positions say nothing.
        """
        k = len(root_weight)
        design = (self.design * root_weight[..., None, None]).reshape(k, -1, 6)
        residual = np.nan_to_num(self.residual, posinf=0.0) * root_weight[..., None]
        prior = np.broadcast_to(np.eye(6), (k, 6, 6))
        u, singular, axes = np.linalg.svd(np.hstack([design, prior]), full_matrices=False)
        return singular, axes, apply(u[:, :-6].mT, residual.reshape(k, -1))


def improve(system: SolarSystem, orbits: Orbits, arc: Arc) -> Trials:
    """Bring each orbit to a minimum of the cost, by the method of Levenberg and Marquardt.

    Under Cauchy's loss a distant position pulls gently. One that the orbit's errors can reach is
    drawn in over a few steps, and a wrong one is left where it is. The orbits that fit a short arc
    lie along a curved valley, which a straight step leaves. So a step that fails is given a second
    one, back to the valley's floor, before it is damped and tried again.
    """
    trials = Trials.of(system, orbits, arc)
    damping, moving = np.zeros(len(orbits.bodies)), np.isfinite(trials.cost)
    for _ in range(MOST_STEPS):
        if not len(which := np.flatnonzero(moving)):
            break
        now = trials.take(which)
        stepped, promise, weakest = _step(now, now.root_weight, damping[which])
        moving[which] = wanted = promise > SETTLED
        if not wanted.any():
            break
        which, now, weakest = which[wanted], now.take(np.flatnonzero(wanted)), weakest[wanted]
        tried = Trials.of(system, stepped.take(np.flatnonzero(wanted)), arc)
        if len(failed := np.flatnonzero(tried.cost >= now.cost)):
            weight, held = now.root_weight[failed], damping[which[failed]] + weakest[failed]
            back, _, _ = _step(tried.take(failed), weight, held)
            tried = tried.with_some(failed, Trials.of(system, back, arc))
        better = tried.cost < now.cost
        trials = trials.with_some(which[better], tried.take(np.flatnonzero(better)))
        harder = np.maximum(5 * damping[which], weakest)
        damping[which] = np.where(better, damping[which] / 5, harder)
    return trials


def _step(trials: Trials, root_weight: Floats, damping: Floats) -> tuple[Orbits, Floats, Floats]:
    """The stepped orbits, the fall in χ² that each promises, and each one's least eigenvalue."""
    singular, axes, along = trials.decomposed(root_weight)
    taken = singular**2 / (singular**2 + damping[:, None])
    step = apply(axes.mT, taken * along / singular)
    reach = np.maximum(
        length(step[:, :3]) / np.nan_to_num(trials.distance, nan=1), length(step[:, 3:])
    )
    states = trials.orbits.states + step * SCALE / np.maximum(reach / LONGEST_STEP, 1)[:, None]
    promise = np.sum(taken * (2 - taken) * along**2, axis=1)
    return replace(trials.orbits, states=states), promise, singular[:, -1] ** 2
