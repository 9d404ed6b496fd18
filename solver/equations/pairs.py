"""Equations that are made of two observations: separations, and means of a transit."""

from dataclasses import replace

import numpy as np

from solver.equations.condition import Equations
from solver.observing.observations import Observations

LINEAR = ("by_parameter", "by_clock", "residual", "photocentre")


def as_separations(equations: Equations, observations: Observations) -> Equations:
    """Measure the second of each pair from the first, in which the stars' errors cancel.

    The first stays as a position, unless it is only the end of a separation. So a pair of plates
    gives as many equations as before, and neither is counted twice.
    """
    partner = observations.partner[equations.row]
    second = np.flatnonzero(partner >= 0)
    first = np.searchsorted(equations.row, partner[second]) + equations.axis[second]

    changed = {
        name: getattr(equations, name).copy() for name in (*LINEAR, "other_body", "by_other_orbit")
    }
    for name in LINEAR:
        changed[name][second] -= changed[name][first]
    changed["other_body"][second] = equations.body[first]
    changed["by_other_orbit"][second] = -equations.by_orbit[first]
    only_an_end = observations.of_kind("separation")[equations.row] & (partner < 0)
    return replace(equations, **changed).take(np.flatnonzero(~only_an_end))


def as_transit_means(equations: Equations, observations: Observations) -> Equations:
    """One equation for each transit of Hipparcos: the weighted mean of NDAC's and FAST's.

    They are the same photons, so the mean's error is the mean of their errors, and no less. The
    mean stands under the first of the two observations.
    """
    covariance = equations.covariance
    abscissa = observations.of_kind("abscissa")[equations.row]
    lead = np.where(
        abscissa, np.searchsorted(equations.row, covariance.transit), np.arange(len(abscissa))
    )
    share = 1 / covariance.variance
    share /= np.bincount(lead, share)[lead]

    def mean(values: np.ndarray) -> np.ndarray:
        total = np.zeros_like(values)
        np.add.at(total, lead, (share * values.T).T)
        return total

    means = {name: mean(getattr(equations, name)) for name in (*LINEAR, "by_orbit")}
    covariance = covariance._replace(variance=mean(np.sqrt(covariance.variance)) ** 2)
    return replace(equations, **means, covariance=covariance).take(np.unique(lead))
