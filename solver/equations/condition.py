"""Equations of condition. Each is one number that was measured, in the unit of its axis."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Floats, Integers, contiguous
from solver.dynamics.compiled import entry_point
from solver.equations.covariance import Covariance

AXES = ("ra", "dec", "scan", "delay", "doppler", "range_rate")  # stored by their places here
AXIS_UNITS = ("mas", "mas", "mas", "us", "Hz", "km/d")
EAST, NORTH, SCAN, DELAY, DOPPLER, RANGE_RATE = range(len(AXES))


@dataclass(frozen=True)
class Measured:
    """What an observation model gives. The equations of one observation are next to each other."""

    row: Integers  # of the observation
    axis: Integers  # an index into AXES
    residual: Floats  # observed minus what the orbit alone gives
    by_state: Floats  # (m, 6): by the body's barycentric state at the time of the observation
    by_sky: Floats  # (m, 2): by a shift of its place east and north, in mas
    by_clock: Floats  # for a second's delay of the epoch
    covariance: Covariance

    @classmethod
    def independent(
        cls,
        row: Integers,
        axis: int,
        residual: Floats,
        variance: Floats,
        by_state: Floats,
        by_clock: Floats,
    ) -> "Measured":
        """One equation an observation, with independent errors, that no shift on the sky moves."""
        axes, by_sky = np.full(len(row), axis), np.zeros((len(row), 2))
        covariance = Covariance.independent(row, variance)
        return cls(row, axes, residual, by_state, by_sky, by_clock, covariance)

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        if len(parts) == 1:
            return parts[0]
        *arrays, covariances = ([getattr(p, each.name) for p in parts] for each in fields(cls))
        covariance = Covariance._make(map(np.concatenate, zip(*covariances, strict=True)))
        columns: list[Any] = [*map(np.concatenate, arrays), covariance]
        return cls(*columns)

    def take(self, chosen: Integers) -> "Measured":
        return Measured(**_taken(self, chosen))


@dataclass(frozen=True)
class Equations:
    """residual ≈ by_orbit · Δ(the body's unknowns) + by_parameter · Δ(the shared parameters).

    A body's unknowns are its state at the epoch, and then its own parameters. The equations are in
    order of group.
    """

    row: Integers  # of the observation
    axis: Integers
    body: Integers
    other_body: Integers  # from which a separation is measured, or -1
    by_orbit: Floats  # (m, a body's unknowns)
    by_other_orbit: Floats  # the same, or (m, 0) if there are no separations
    by_parameter: csr_array  # (m, fitted shared parameters)
    by_clock: Floats  # for a second's delay of the epoch
    residual: Floats  # observed minus computed
    photocentre: Floats  # the part of "computed" that is the phase correction
    phase_angle: Floats
    covariance: Covariance

    def take(self, chosen: Integers) -> "Equations":
        return Equations(**_taken(self, chosen))

    def combined(self, matrix: csr_array, chosen: Integers) -> "Equations":
        """Linear combinations, each with the body, `by_orbit` and error of one that is `chosen`."""
        linear = ("by_parameter", "by_clock", "residual", "photocentre")
        combinations = {name: matrix @ getattr(self, name) for name in linear}
        return Equations(**_taken(self, chosen) | combinations)

    def effect_of(self, changes: Floats) -> Floats:
        """What changes (bodies, unknowns) in the bodies' unknowns add to the computed values."""
        effect = chained(self.by_orbit, self.body, changes[:, :, None])
        if self.by_other_orbit.size:
            effect += chained(self.by_other_orbit, self.other_body, changes[:, :, None])
        return effect[:, 0]


def _taken(equations: Measured | Equations, chosen: Integers) -> dict[str, Any]:
    return {
        name: values.part(chosen) if name == "covariance" else values[chosen]
        for name, values in vars(equations).items()
    }


def chained(outer: Floats, index: Integers, inner: Floats) -> Floats:
    """The chain rule, `outer[i] @ inner[index[i]]`: (m, d) and (n, d, k) give (m, k)."""
    product = np.zeros((len(outer), inner.shape[2]))
    _chain(contiguous(outer), index, contiguous(inner), product)
    return product


@entry_point
def _chain(outer: Floats, index: Integers, inner: Floats, product: Floats) -> None:
    for i in range(len(outer)):
        for k in range(inner.shape[2]):
            total = 0.0
            for j in range(inner.shape[1]):
                total += outer[i, j] * inner[index[i], j, k]
            product[i, k] = total
