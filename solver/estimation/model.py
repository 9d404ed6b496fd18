"""A spec's model: it turns observations and orbits into equations of condition."""

from collections import Counter

import numpy as np

from archive.base.errors import FrametieError, name_some
from archive.base.units import J2000_JD
from solver.arrays import Floats
from solver.dynamics.system import Orbits, SolarSystem
from solver.equations.condition import Equations, measured_directions, project_covariance, transits
from solver.equations.pairs import as_separations, as_transit_means
from solver.noise.components import Components, correlated, group_of
from solver.noise.errors import own_covariance
from solver.observing.observations import Observations
from solver.observing.sight import Sight, look, observed_minus_computed
from solver.spec.definition import Spec


class Model:
    def __init__(self, spec: Spec, system: SolarSystem) -> None:
        self.spec = spec
        self.system = system
        self.epoch = spec.frame.epoch_jd - J2000_JD
        self._corrections = spec.exclusive_corrections()

        blocks = spec.blocks()
        self._all = [
            p._replace(
                fixed=spec.fixed.get(p.name, p.fixed),
                prior_sigma=spec.priors.get(p.name, p.prior_sigma),
            )
            for block in blocks
            for p in block.parameters
        ]
        self._fitted = np.array([parameter.fixed is None for parameter in self._all])
        self._is_phase = np.array(
            [block is spec.phase for block in blocks for _ in block.parameters]
        )
        self.parameters = [parameter for parameter in self._all if parameter.fixed is None]
        self.nominal = np.array([parameter.nominal for parameter in self.parameters])

        names = Counter(parameter.name for parameter in self._all)
        if twice := [name for name, times in names.items() if times > 1]:
            raise FrametieError(f"{spec.name}: more than one parameter is called {twice[0]}.")
        if unknown := sorted((spec.fixed | spec.priors).keys() - names.keys()):
            raise FrametieError(
                f"{spec.name}: there is no {unknown[0]} to fix or to give a prior; "
                f"the parameters are {name_some(list(names), 30)}."
            )
        if spec.orbits.constraint and self.parameters:
            raise FrametieError(
                f"{spec.name}: a constraint is for orbits alone, but "
                f"{name_some([p.name for p in self.parameters])} would be fitted too."
            )

    def partials(self, observations: Observations, sight: Sight) -> Floats:
        """The shift on the sky for a unit of every parameter, fitted or fixed: (n, 2, all)."""
        return np.concatenate(
            [block.partials(observations, sight) for block in self.spec.blocks()], axis=2
        )

    def departures(self, values: Floats) -> Floats:
        """Every parameter less its nominal value, given the values of the fitted ones."""
        every = np.array([parameter.fixed or 0.0 for parameter in self._all])
        every[self._fitted] = values
        return every - [parameter.nominal for parameter in self._all]

    def known_errors(self, observations: Observations) -> Floats:
        """What the spec's corrections take out, east and north in mas: (n, 2)."""
        rotations = (each.rotation_mas(observations) for each in self._corrections)
        return observations.bias + sum(rotations)

    def equations(
        self,
        observations: Observations,
        orbits: Orbits,
        values: Floats,
        components: Components | None = None,
    ) -> Equations:
        """The equations of condition, linearised about these orbits and parameters.

        The computed place is that of `look`, plus the shift by every parameter and the known
        errors of the catalogue. Its offset from the observed place, and its partials, are then
        projected on the directions in which each observation measured.
        """
        noise, components = self.spec.noise, components or Components.at_start(self.spec.noise)
        sight = look(self.system, orbits, observations)
        partials, departures = self.partials(observations, sight), self.departures(values)
        known = self.known_errors(observations)
        residual = observed_minus_computed(observations, sight) - known - partials @ departures

        row, axis, along = measured_directions(observations)

        def project(on_sky: Floats) -> Floats:
            return np.einsum("mk,mk...->m...", along, on_sky[row])

        own, systematic = self._covariances(observations, sight, components)
        equations = Equations(
            row=row,
            axis=axis,
            body=observations.body[row],
            other_body=np.full(len(row), -1),
            by_orbit=project(sight.by_orbit),
            by_other_orbit=np.zeros((len(row), 6)),
            by_parameter=project(partials[:, :, self._fitted]),
            by_clock=project(sight.rate),
            residual=project(residual),
            photocentre=project(partials @ (departures * self._is_phase)),
            phase_angle=sight.phase_angle[row],
            covariance=project_covariance(own, systematic, transits(observations), row, along),
        )
        if self.spec.separations:
            equations = as_separations(equations, observations)
        if noise.consortia == "mean":
            equations = as_transit_means(equations, observations)
        if noise.correlates:
            equations = correlated(equations, observations, noise, components)
        if (np.diff(equations.covariance.block) < 0).any():  # another station's came in between
            equations = equations.take(np.argsort(equations.covariance.block, kind="stable"))
        return equations

    def _covariances(
        self, observations: Observations, sight: Sight, components: Components
    ) -> tuple[Floats, Floats]:
        """Each observation's own, and the one that it shares with its transit."""
        spec = self.spec
        weight = components.scales[group_of(spec.noise, observations), None, None] ** -2
        for group in spec.weights:
            weight[observations.selected(group.where)] *= group.weight
        if spec.separations:
            weight[observations.partner >= 0] *= spec.separations.weight
        own = own_covariance(spec.noise, observations, sight.rate)
        return own / weight, observations.systematic * (spec.noise.errors == "supplied") / weight
