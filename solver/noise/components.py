"""The parts of a noise model that are estimated from the residuals: scales and correlations.

This is variance component estimation, by the method of moments with each equation's redundancy
number (Förstner's iteration), whose fixed point for independent groups is that of restricted
maximum likelihood. A series is a run of Hipparcos's transits of one body with no long gap.

For residuals r of a fit with the right covariance C, the mean of r rᵀ is C − A Q Aᵀ, where A is
the design matrix and Q the solution's cofactor. Each part is set so that the sum of the products
that it governs comes out at that mean. Only the orbits' share of A Q Aᵀ is counted, since the
shared parameters are few.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solver.arrays import Floats, Integers, Mask, dot
from solver.equations.condition import SCAN, Equations
from solver.noise.settings import Noise
from solver.observing.observations import Observations

LEAST_REDUNDANCY = 5.0  # a part with less to go on keeps its starting value
SCALE_RANGE = (1e-3, 1e4)
LARGEST_CORRELATION = 0.95


@dataclass(frozen=True)
class Components:
    scales: Floats  # of the errors in each of `Noise.groups`, and then in the rest
    transit: float  # the correlation of NDAC's and FAST's abscissa of one transit
    series: float  # of two transits of one series
    widths: Mapping[str, float] = field(default_factory=dict)  # see `solver.noise.widths`

    @classmethod
    def at_start(cls, noise: Noise) -> "Components":
        transit, series = (
            0.0 if each == "fit" else each
            for each in (noise.transit_correlation, noise.series_correlation)
        )
        return cls(np.ones(len(noise.groups) + 1), max(transit, series), series)

    def distance(self, other: "Components") -> float:
        if self.widths.keys() != other.widths.keys():
            return np.inf
        changes = [
            *(np.log(width / other.widths[name]) for name, width in self.widths.items()),
            *np.log(self.scales / other.scales),
            self.transit - other.transit,
            self.series - other.series,
        ]
        return float(np.abs(changes).max())


@dataclass(frozen=True)
class Moments:
    """Sums over kept equations, of residuals in units of their errors."""

    groups: Floats  # (groups + 1, 3): squares, redundancy, equations; the last row is the ungrouped
    abscissae: Floats  # (2,): squares, redundancy
    pairs: Floats  # (2, 3), in transits and else in series: products, their share of A Q Aᵀ, pairs

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.groups + other.groups, self.abscissae + other.abscissae, self.pairs + other.pairs
        )


def group_of(noise: Noise, observations: Observations) -> Integers:
    """The first of `noise.groups` that each observation is in, or their number if in none."""
    member = [observations.selected(group.where) for group in noise.groups]
    return np.argmax([*member, np.ones(len(observations), bool)], axis=0)


def correlated(equations: Equations, components: Components) -> Equations:
    """With the correlations among Hipparcos's abscissae.

    An abscissa's error is taken as the sum of three independent parts: its own, one that NDAC and
    FAST share because they reduced the same photons, and one common to its whole series. The
    variance stays as it was. Each series is one block of the covariance.
    """
    covariance, abscissa = equations.covariance, equations.axis == SCAN
    sigma = np.sqrt(covariance.variance) * abscissa
    of_transit = covariance.of_transit + np.outer(
        sigma, [np.sqrt(components.transit - components.series), 0]
    )
    joined = covariance._replace(of_transit=of_transit, of_block=sigma * np.sqrt(components.series))
    return replace(equations, covariance=joined)


def moments(
    noise: Noise,
    equations: Equations,
    group: Integers,
    residual: Floats,
    fitted: Floats,
    kept: Mask,
) -> Moments:
    """The sums of squares and products from which `improved` estimates the components.

    `group` is each equation's noise group, and `fitted` (m, any) times its transpose is A Q Aᵀ.
    An equation's redundancy number is 1 less its leverage: the share of its error that shows in
    its residual.
    """
    covariance = equations.covariance
    redundancy = 1 - dot(fitted, fitted) / covariance.variance
    own = np.array([residual**2 / covariance.variance * kept, redundancy * kept, kept]).T

    # A row's products with another give that of their residuals, and then their entry of A Q Aᵀ.
    rows = np.flatnonzero(kept & (equations.axis == SCAN))
    scaled = np.column_stack([residual[rows], fitted[rows]])
    scaled /= np.sqrt(covariance.variance[rows, None])
    in_transits = _pair_sums(scaled, covariance.transit[rows])
    in_series = _pair_sums(scaled, covariance.block[rows])
    return Moments(
        groups=_sums(own, group, len(noise.groups) + 1),
        abscissae=own[rows, :2].sum(axis=0),
        pairs=np.array([in_transits, in_series - in_transits]),
    )


def _sums(values: Floats, ids: Integers, size: int = 0) -> Floats:
    return np.column_stack([np.bincount(ids, column, size) for column in values.T])


def _pair_sums(scaled: Floats, ids: Integers) -> Floats:
    """Over the ordered pairs of different rows with one id."""
    columns = np.column_stack([scaled, np.ones(len(scaled))])
    products = np.sum(_sums(columns, ids) ** 2, axis=0) - np.sum(columns**2, axis=0)
    return np.array([products[0], products[1:-1].sum(), products[-1]])


def improved(noise: Noise, components: Components, found: Moments) -> tuple[Components, float]:
    """The components that the residuals call for, and the factor by which they will change σ₀.

    A group's variance is multiplied by its sum of squares over its redundancy. A correlation is
    the mean product of its pairs' standardised residuals, with what the fit absorbed put back.
    """
    squares, redundancy, _ = found.groups.T
    # Where there are groups, the rest is one too: or else its σ₀ would set the groups' limits.
    enough = (redundancy >= LEAST_REDUNDANCY) & bool(noise.groups)
    wanted = np.sqrt(np.divide(squares, redundancy, out=np.ones(len(squares)), where=enough))
    scales = np.clip(components.scales * wanted, *SCALE_RANGE)
    change = np.sqrt(
        np.sum(squares * (components.scales / scales) ** 2) / max(squares.sum(), 1e-300)
    )

    def correlation(setting: float | str, before: float, sums: Floats) -> float:
        if setting != "fit" or sums[2] < 2 * LEAST_REDUNDANCY:
            return before
        variance = max(found.abscissae[0] / found.abscissae[1], 1e-300)
        return float(np.clip((sums[0] / variance + sums[1]) / sums[2], 0, LARGEST_CORRELATION))

    transit = correlation(noise.transit_correlation, components.transit, found.pairs[0])
    series = correlation(noise.series_correlation, components.series, found.pairs[1])
    if noise.consortia == "correlated":
        series = min(series, transit)
    else:
        transit = series
    return replace(components, scales=scales, transit=transit, series=series), float(change) or 1.0


def described(noise: Noise, components: Components, found: Moments) -> list[tuple[str, float, int]]:
    """Each estimated part's name and value, and the equations or pairs that it rests on."""
    names = [f"scale of {name}" for name in (*(group.name for group in noise.groups), "the rest")]
    scales = zip(names, components.scales, found.groups[:, 2], strict=True)
    parts = [scale for scale in scales if noise.groups and scale[2]]
    if noise.transit_correlation == "fit":
        parts.append(("correlation within a transit", components.transit, found.pairs[0, 2] / 2))
    if noise.series_correlation == "fit":
        parts.append(("correlation within a series", components.series, found.pairs[1, 2] / 2))
    return [(name, float(value), round(count)) for name, value, count in parts]
