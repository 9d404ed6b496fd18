"""A spec's model: it turns observations and orbits into equations of condition."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from archive.base.errors import FrametieError, name_some
from archive.base.units import J2000_JD
from solver.arrays import Floats, Integers, dot
from solver.dynamics.system import Orbits, SolarSystem
from solver.equations.condition import Equations, chained
from solver.estimation.unknowns import Unknowns, require_distinct_names
from solver.measurements.abscissae import as_transit_means
from solver.measurements.registry import measure
from solver.measurements.separations import as_separations
from solver.noise.components import Components, correlated, group_of
from solver.observing.observations import Observations
from solver.observing.sight import Sight, look
from solver.parameters.block import BodyBlock
from solver.spec.definition import Spec


@dataclass(frozen=True)
class Linearisation:
    """A batch's equations about some orbits, with the fitted shared parameters at nominal values.

    This is the costly part of a pass, and holds nothing that the estimator changes but the orbits.
    """

    about: Floats  # (bodies, a body's unknowns)
    equations: Equations  # with the errors as stated, and the spec's weights
    noise_group: Integers  # of each observation
    orbit_priors: Floats | None  # see `OrbitPriors.equations`


class Model:
    def __init__(self, spec: Spec, system: SolarSystem) -> None:
        self.spec = spec
        self.system = system
        self.epoch = spec.frame.epoch_jd - J2000_JD
        self._corrections = spec.exclusive_corrections()
        # A batch's last linearisation is kept for as long as the batch itself stays in memory.
        self._last: WeakKeyDictionary[Observations, Linearisation] = WeakKeyDictionary()

        blocks = spec.blocks()
        self._shared = Unknowns(spec, [b for b in blocks if not isinstance(b, BodyBlock)])
        self._own = Unknowns(spec, [b for b in blocks if isinstance(b, BodyBlock)])
        self.parameters = self._shared.fitted
        self.body_parameters = self._own.fitted  # of which each body has its own
        self.nominal = self._shared.nominal[: len(self.parameters)]

        require_distinct_names(spec, [*self._shared.all, *self._own.all])
        if spec.orbits.constraint and (others := [*self.parameters, *self.body_parameters]):
            raise FrametieError(
                f"{spec.name}: a constraint is for orbits alone, but "
                f"{name_some([p.name for p in others])} would be fitted too."
            )

    def with_body_parameters(self, orbits: Orbits) -> Orbits:
        """With the starting value of each of a body's own parameters that they do not have yet."""
        starts = {
            parameter.name: block.starting_values(parameter, orbits.bodies)
            for block, parameter in zip(self._own.blocks, self._own.all, strict=True)
            if isinstance(block, BodyBlock)
        }
        return replace(orbits, parameters=starts | dict(orbits.parameters))

    def at_epoch(self, orbits: Orbits) -> Orbits:
        """Starting orbits, carried to the epoch at which they are fitted."""
        return self.system.move(self.with_body_parameters(orbits), self.epoch)

    def body_unknowns(self, orbits: Orbits) -> Floats:
        """Each body's state, and then its `body_parameters`."""
        own = self.with_body_parameters(orbits).parameters
        return np.column_stack([orbits.states, *(own[p.name] for p in self.body_parameters)])

    def changed(self, orbits: Orbits, changes: Floats) -> Orbits:
        """With changes to their `body_unknowns`."""
        new = self.body_unknowns(orbits) + changes
        own = {p.name: new[:, i] for i, p in enumerate(self.body_parameters, start=6)}
        return replace(orbits, states=new[:, :6], parameters={**orbits.parameters, **own})

    def shift(self, observations: Observations, sight: Sight, values: Floats) -> Floats:
        """What the shared parameters and the known errors add to each place: (n, 2), in mas."""
        by_parameter = self._shared.on_sky(observations, sight)
        return by_parameter @ self._shared.departures(values) + self._known_errors(observations)

    def _known_errors(self, observations: Observations) -> Floats:
        """What the spec's corrections take out, east and north in mas: (n, 2)."""
        rotations = (each.rotation_mas(observations) for each in self._corrections)
        return observations.bias + sum(rotations)

    def equations(
        self,
        observations: Observations,
        orbits: Orbits,
        values: Floats,
        components: Components | None = None,
        linear: Linearisation | None = None,
    ) -> Equations:
        """The equations of condition at these orbits, shared parameters and noise components.

        Given a `linear`isation about nearby orbits, the residuals are carried from there to first
        order, and nothing is integrated.
        """
        noise, components = self.spec.noise, components or Components.at_start(self.spec.noise)
        linear = linear or self.linearised(observations, orbits)
        equations, departures = linear.equations, values - self.nominal
        residual = equations.residual - equations.by_parameter @ departures
        photocentre = equations.photocentre
        if (is_phase := self._shared.is_phase[: len(values)]).any():
            photocentre = photocentre + equations.by_parameter @ (departures * is_phase)
        if (changes := self.body_unknowns(orbits) - linear.about).any():
            residual -= equations.effect_of(changes)
            if (is_phase := self._own.is_phase[: len(self.body_parameters)]).any():
                photocentre = photocentre + equations.effect_of(changes * np.pad(is_phase, (6, 0)))

        covariance = equations.covariance
        if noise.groups:
            covariance = covariance.scaled(components.scales[linear.noise_group[equations.row]])
        equations = replace(
            equations, residual=residual, photocentre=photocentre, covariance=covariance
        )
        if noise.consortia == "mean":
            equations = as_transit_means(equations)
        return correlated(equations, components) if noise.correlates else equations

    def linearised(self, observations: Observations, orbits: Orbits) -> Linearisation:
        about, last = self.body_unknowns(orbits), self._last.get(observations)
        if last is None or not np.array_equal(last.about, about):
            del last  # so that two are never held at once
            self._last.pop(observations, None)
            orbits = self.with_body_parameters(orbits)
            priors, own = self.spec.orbits.priors, [p.name for p in self.body_parameters]
            last = self._last[observations] = Linearisation(
                about,
                self._linear_equations(observations, orbits),
                group_of(self.spec.noise, observations),
                priors.equations(self.system, orbits, own) if priors else None,
            )
        return last

    def _linear_equations(self, observations: Observations, orbits: Orbits) -> Equations:
        """Each observation model gives its equations, with partials by the state at that instant.

        The state transition matrix carries those to the orbit's epoch. Each block's partials are
        chained to them in the same way. From here on, nothing knows what was measured.
        """
        sight = look(self.system, orbits, observations)
        measured = measure(observations, sight, self.spec.noise)
        row, body = measured.row, observations.body[measured.row]
        by_orbit = chained(measured.by_state, row, sight.transition[:, :, :6])

        by_parameter = self._shared.partials(observations, sight, measured)
        fixed = self._shared.departures(self.nominal)
        residual, photocentre = measured.residual, np.zeros(len(row))
        if fixed.any():
            residual = residual - by_parameter @ fixed
            photocentre = by_parameter @ (fixed * self._shared.is_phase)
        if len(fixed) > len(self.parameters):
            by_parameter = by_parameter[:, : len(self.parameters)]
        if (known := self._known_errors(observations)).any():
            residual = residual - dot(measured.by_sky, known[row])

        if own := self._own.all:
            by_own = self._own.partials(observations, sight, measured).toarray()
            values = np.column_stack([orbits.parameters[p.name] for p in own])
            integrated = np.array([p.name in self.system.varied for p in own])
            effects = by_own * ((values - self._own.nominal) * ~integrated)[body]
            residual = residual - effects.sum(axis=1)
            photocentre = photocentre + effects @ self._own.is_phase
            by_orbit = np.hstack([by_orbit, by_own[:, : len(self.body_parameters)]])

        covariance = measured.covariance
        if ((weight := self._weights(observations)) != 1).any():
            covariance = covariance.scaled(weight[row] ** -0.5)
        equations = Equations(
            row=row,
            axis=measured.axis,
            body=body,
            other_body=np.full(len(row), -1),
            by_orbit=by_orbit,
            by_other_orbit=np.empty((len(row), 0)),
            by_parameter=by_parameter,
            by_clock=measured.by_clock,
            residual=residual,
            photocentre=photocentre,
            phase_angle=sight.phase_angle[row],
            covariance=covariance,
        )
        return as_separations(equations, observations) if self.spec.separations else equations

    def _weights(self, observations: Observations) -> Floats:
        weight = np.ones(len(observations))
        for group in self.spec.weights:
            weight[observations.selected(group.where)] *= group.weight
        if self.spec.separations:
            weight[observations.partner >= 0] *= self.spec.separations.weight
        return weight
