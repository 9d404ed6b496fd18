"""A spec's model: it turns observations and orbits into equations of condition."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from archive.errors import FrametieError
from archive.units import J2000_JD
from solver.arrays import Floats, Integers
from solver.dynamics.system import Orbits, SolarSystem
from solver.models.observations import Observations
from solver.models.sight import Sight, look, observed_minus_computed
from solver.parameters.block import Block
from solver.parameters.phase import PhaseFactors
from solver.parameters.rotation import EPSILON, OMEGA, Rotation
from solver.parameters.zero_point import DeclinationZeroPoint
from solver.spec import Spec

AXES = ("ra", "dec", "scan")
EAST, NORTH, SCAN = range(len(AXES))


@dataclass(frozen=True)
class Equations:
    """residual ≈ by_orbit · Δstate + by_parameter · Δparameters, in mas. In order of body."""

    row: Integers  # of the observation
    axis: Integers  # EAST, NORTH or SCAN
    residual: Floats  # observed minus computed
    by_orbit: Floats  # (m, 6)
    by_parameter: Floats  # (m, fitted parameters)
    weight: Floats
    photocentre: Floats  # the part of "computed" that is the phase correction
    phase_angle: Floats


class Model:
    def __init__(self, spec: Spec, system: SolarSystem) -> None:
        self.spec = spec
        self.system = system
        self.epoch = spec.frame.epoch_jd - J2000_JD
        self._subset = {selection: i for i, selection in enumerate(spec.subsets())}
        self._blocks = self._make_blocks()

        self._all = [parameter for block in self._blocks for parameter in block.parameters]
        self._fitted = np.array([parameter.fixed is None for parameter in self._all])
        self._is_phase = np.array(
            [isinstance(block, PhaseFactors) for block in self._blocks for _ in block.parameters]
        )
        self.parameters = [parameter for parameter in self._all if parameter.fixed is None]
        for name, times in Counter(parameter.name for parameter in self.parameters).items():
            if times > 1:
                raise FrametieError(f"{spec.name}: {times} parameters are called {name}.")

    def _make_blocks(self) -> list[Block]:
        spec = self.spec
        angles = [p._replace(fixed=None if spec.frame.rotation else 0.0) for p in EPSILON]
        rates = [p._replace(fixed=None if spec.frame.spin else 0.0) for p in OMEGA]
        blocks: list[Block] = [Rotation(angles + rates, self.epoch)]
        for correction in spec.exclusive_corrections():
            if known := correction.rotation:
                values = known.eps_mas + known.omega_mas_yr
                held = [p._replace(fixed=v) for p, v in zip(EPSILON + OMEGA, values, strict=True)]
                blocks.append(
                    Rotation(held, known.epoch_jd - J2000_JD, self._subset[correction.where])
                )
        blocks += [DeclinationZeroPoint(z.name, self._subset[z.where]) for z in spec.zero_points]
        return [*blocks, PhaseFactors(spec.phase)]

    def shifts(
        self, observations: Observations, sight: Sight, values: Floats
    ) -> tuple[Floats, Floats]:
        """The partials (n, 2, all parameters), and all their values given the fitted ones'."""
        partials = np.concatenate([b.partials(observations, sight) for b in self._blocks], axis=2)
        every = np.array([parameter.fixed or 0.0 for parameter in self._all])
        every[self._fitted] = values
        return partials, every

    def equations(self, observations: Observations, orbits: Orbits, values: Floats) -> Equations:
        sight = look(self.system, orbits, observations)
        partials, every = self.shifts(observations, sight, values)
        residual = (
            observed_minus_computed(observations, sight) - observations.bias - partials @ every
        )
        photocentre = partials @ (every * self._is_phase)

        row, axis, along = measured_directions(observations)

        def project(on_sky: Floats) -> Floats:
            return np.einsum("mk,mk...->m...", along, on_sky[row])

        return Equations(
            row=row,
            axis=axis,
            residual=project(residual),
            by_orbit=project(sight.by_orbit),
            by_parameter=project(partials[:, :, self._fitted]),
            weight=self._weights(observations)[row],
            photocentre=project(photocentre),
            phase_angle=sight.phase_angle[row],
        )

    def _weights(self, observations: Observations) -> Floats:
        weight = np.ones(len(observations))
        for group in self.spec.weights:
            weight[observations.in_subset(self._subset[group.where])] *= group.weight
        return weight


def measured_directions(observations: Observations) -> tuple[Integers, Integers, Floats]:
    """Each equation's observation, its axis, and that axis as east and north (m, 2).

    A position measures east and north. An abscissa measures along its scan only (Batrakov et al.
    1999, eq. 13).
    """
    abscissa = observations.of_kind("abscissa")
    row, axis = np.nonzero(np.column_stack([~abscissa, ~abscissa, abscissa]))
    scan = observations.scan_angle[row]
    east = np.where(axis == SCAN, np.sin(scan), axis == EAST)
    north = np.where(axis == SCAN, np.cos(scan), axis == NORTH)
    return row, axis, np.column_stack([east, north])
