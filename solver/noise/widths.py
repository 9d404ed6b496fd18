"""The width of the distribution from which the bodies' values of a parameter are drawn.

In a random-effects model, each body's value has a prior of variance w around the nominal one, and
w is estimated by maximum likelihood. A body whose observations alone would give the variance s is
fitted at a fraction ρ = w / (w + s) of their value, and the mean square of that is ρ w. Fisher's
scoring moves w by (Σ value² − w Σ ρ) / Σ ρ², and settles in a few passes even when w is near 0.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.arrays import Floats
from solver.parameters.block import Parameter

LARGEST_CHANGE = 3.0  # of a width in one pass, as a factor
WIDTH_RANGE = (1e-3, 1e3)  # in units of the width that it starts from
LEAST_BODIES = 3  # with fewer, it keeps that one


def width_of(parameter: Parameter, widths: Mapping[str, float]) -> float:
    """The σ of a parameter's prior: as estimated so far, or as given, or infinite."""
    return widths.get(parameter.name) or parameter.prior_sigma or np.inf


def width_sums(
    parameters: Sequence[Parameter], widths: Mapping[str, float], values: Floats, variances: Floats
) -> Floats:
    """Σ value², Σ ρ, Σ ρ² and the number of bodies, for each parameter: (parameters, 4).

    `values` and `variances` are (..., parameters). A variance is 0 where a body does not fit one.
    """
    sums = np.zeros((len(parameters), 4))
    for i, parameter in enumerate(parameters):
        if parameter.fit_width:
            fitted = variances[..., i] > 0
            share = 1 - variances[..., i][fitted] / width_of(parameter, widths) ** 2
            squares = np.sum((values[..., i][fitted] - parameter.nominal) ** 2)
            sums[i] = squares, share.sum(), share @ share, len(share)
    return sums


def improved_widths(
    parameters: Sequence[Parameter], widths: Mapping[str, float], sums: Floats
) -> dict[str, float]:
    improved = {}
    for parameter, (squares, share, information, bodies) in zip(parameters, sums, strict=True):
        if parameter.fit_width and bodies >= LEAST_BODIES and information > 0:
            width = width_of(parameter, widths)
            wanted = np.sqrt(max(width**2 + (squares - width**2 * share) / information, 0.0))
            wanted = np.clip(wanted, width / LARGEST_CHANGE, width * LARGEST_CHANGE)
            least, most = width_of(parameter, {}) * np.array(WIDTH_RANGE)
            improved[parameter.name] = float(np.clip(wanted, least, most))
    return improved


def described_widths(
    parameters: Sequence[Parameter], widths: Mapping[str, float], sums: Floats
) -> list[tuple[str, float, int]]:
    """Each estimated width's name and value, and the bodies that it rests on."""
    return [
        (f"width of {parameter.name}", widths[parameter.name], round(own[3]))
        for parameter, own in zip(parameters, sums, strict=True)
        if parameter.name in widths
    ]
