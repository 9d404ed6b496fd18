"""Laying out a batch's equations as the least-squares problems of its groups of bodies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Integers, Mask, apply
from solver.dynamics.brouwer_clemence import state_partials
from solver.equations.condition import Equations
from solver.estimation.kernels import Groups
from solver.estimation.model import Linearisation, Model
from solver.estimation.orbit import Held, OrbitFits
from solver.estimation.state import Estimate, SharedEstimate
from solver.noise.widths import width_of
from solver.observing.observations import Observations


@dataclass(frozen=True)
class Part:
    """Those groups of a batch that have one number of bodies, with their fits."""

    bodies: Integers  # (g, bodies in a group)
    fitted: Integers  # which of a body's unknowns are in the fits: all, or all but a held state
    rows: Integers | slice  # of its equations among the batch's
    equations: Equations
    fits: OrbitFits

    @property
    def positions(self) -> Mask:
        """Which of a group's unknowns are coordinates of a position."""
        return np.tile(self.fitted < 3, self.bodies.shape[1])

    def by_body(self, values: Floats) -> Floats:
        """From (g, a group's unknowns, ...) to (g, its bodies, a body's fitted unknowns, ...)."""
        return values.reshape(*self.bodies.shape, len(self.fitted), *values.shape[2:])

    def put(self, target: np.ndarray, values: np.ndarray) -> None:
        """Write (g, a group's unknowns, ...) into (the batch's bodies, a body's unknowns, ...)."""
        target[self.bodies[:, :, None], self.fitted] = self.by_body(values)


class Problems:
    """A batch's equations at the current estimates, fitted with the last pass's weights."""

    def __init__(
        self, model: Model, observations: Observations, estimate: Estimate, current: SharedEstimate
    ) -> None:
        self._model, self._observations, self._estimate = model, observations, estimate
        self.linear = model.linearised(observations, estimate.linearised_about or estimate.orbits)
        self.equations = equations = model.equations(
            observations, estimate.orbits, current.values, current.components, self.linear
        )
        # Huber's weights follow from the residuals, so only rejections are held between passes.
        rejection = model.spec.rejection
        if rejection.method == "huber" and current.sigma0 is not None:
            weight = rejection.robust_weights(
                equations.residual, equations.covariance, current.sigma0
            )
        else:
            weight = estimate.kept(len(equations.row)).astype(float)
        self.robust_weight = weight
        self.free = _free(model, equations, len(observations.bodies))
        self._priors = _priors(model, self.linear, estimate, current, self.free)

    def parts(self) -> Iterator[Part]:
        edges = np.flatnonzero(np.diff(self._observations.group, prepend=-1, append=-1))
        starts, sizes = edges[:-1], np.diff(edges)
        for size in np.unique(sizes).tolist():
            yield self._part(starts[sizes == size, None] + np.arange(size))

    def _part(self, bodies: Integers) -> Part:
        settings, equations = self._model.spec.orbits, self.equations
        count, size = bodies.shape
        rows: Integers | slice = slice(None)
        if bodies.size < len(self.free):
            rows = np.flatnonzero(np.isin(equations.body, bodies))
            equations = equations.take(rows)

        first = 0 if settings.fit else 6
        design, priors = equations.by_orbit[:, first:], self._priors[bodies]
        priors = priors[..., first:]
        if size > 1:
            place = np.zeros(len(self.free), int)
            place[bodies] = np.arange(size)
            design = _side_by_side(equations, place, size, first)
        groups = Groups(
            np.append(np.searchsorted(equations.body, bodies[:, 0]), len(equations.body)),
            np.ascontiguousarray(design),
            np.ascontiguousarray(equations.residual),
            equations.covariance,
            _block_diagonal(priors),
        )
        held = None
        if constraint := settings.constraint:
            precise = self._observations.selected(constraint.where)[equations.row]
            basis = state_partials(self._estimate.orbits.states[bodies[:, 0]])
            held = Held(precise, constraint.rank, basis)
        free = self.free[bodies, first:].reshape(count, design.shape[1])
        determined = self._estimate.determined[bodies[:, 0]]
        fits = OrbitFits(groups, free, self.robust_weight[rows], determined, held)
        return Part(bodies, np.arange(first, self.free.shape[1]), rows, equations, fits)


def _free(model: Model, equations: Equations, bodies: int) -> Mask:
    """Which unknowns each body fits: of its own parameters, those that an equation depends on."""
    free = np.zeros((bodies, equations.by_orbit.shape[1]), bool)
    free[:, :6] = model.spec.orbits.fit
    for body, partials in (
        (equations.body, equations.by_orbit),
        (equations.other_body, equations.by_other_orbit),
    ):
        rows, columns = np.nonzero(partials[:, 6:])
        free[body[rows], 6 + columns] = True
    return free


def _priors(
    model: Model, linear: Linearisation, estimate: Estimate, current: SharedEstimate, free: Mask
) -> Floats:
    """Each body's priors as whitened equations, (bodies, rows, its unknowns + 1).

    They are multiplied by σ₀, as the observations' errors will be divided by it. A parameter that
    a body does not fit gets a stand-in, which keeps it where it is.
    """
    unknowns, own = model.body_unknowns(estimate.orbits), model.body_parameters
    sigma0, widths = current.sigma0 or 1.0, current.components.widths
    priors = np.zeros((len(free), len(own), free.shape[1] + 1))
    for i, parameter in enumerate(own):
        weight = sigma0 / width_of(parameter, widths)
        priors[:, i, 6 + i] = np.where(free[:, 6 + i], weight, 1.0)
        priors[:, i, -1] = free[:, 6 + i] * weight * (parameter.nominal - unknowns[:, 6 + i])
    if linear.orbit_priors is None:
        return priors
    partials, residual = linear.orbit_priors[:, :, :-1], linear.orbit_priors[:, :, -1]
    residual = residual - apply(partials, unknowns - linear.about)
    return np.hstack([sigma0 * np.dstack([partials * free[:, None], residual]), priors])


def _side_by_side(equations: Equations, place: Integers, size: int, first: int) -> Floats:
    """Columns for each body of a linked group, by its `place` in it."""
    own, other = equations.by_orbit[:, first:], equations.by_other_orbit[:, first:]
    design = np.zeros((len(own), size, own.shape[1]))
    design[np.arange(len(own)), place[equations.body]] = own
    if len(rows := np.flatnonzero(equations.other_body >= 0)):
        design[rows, place[equations.other_body[rows]]] += other[rows]
    return design.reshape(len(own), size * own.shape[1])


def _block_diagonal(priors: Floats) -> Floats:
    """Each group's priors, from its bodies' (g, size, rows, unknowns + 1)."""
    count, size, rows, width = priors[..., :-1].shape
    spread = np.einsum("gbru,bc->gbrcu", priors[..., :-1], np.eye(size))
    design = spread.reshape(count, size * rows, size * width)
    return np.ascontiguousarray(np.dstack([design, priors[..., -1].reshape(count, size * rows)]))
