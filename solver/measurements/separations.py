"""A separation: one body's place measured from another's, in which the stars' errors cancel."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from solver.equations.condition import Equations
from solver.measurements import positions
from solver.observing.observations import Observations

# Each end is first modelled as a position, so that it feels every parameter that a position would.
measure = positions.measure


def as_separations(equations: Equations, observations: Observations) -> Equations:
    """Subtract the equations of the first of each pair from those of the second.

    The first stays as a position, unless it is only the end of a separation. So a pair of plates
    gives as many equations as before, and neither is counted twice.
    """
    count, partner = len(equations.row), observations.partner[equations.row]
    second = np.flatnonzero(partner >= 0)
    _, east = np.unique(equations.row, return_index=True)
    first = east[partner[second]] + equations.axis[second]

    other_body, by_other_orbit = equations.other_body.copy(), np.zeros_like(equations.by_orbit)
    other_body[second], by_other_orbit[second] = equations.body[first], -equations.by_orbit[first]
    linked = replace(equations, other_body=other_body, by_other_orbit=by_other_orbit)

    firsts = csr_array((np.ones(len(second)), (second, first)), shape=(count, count))
    kept = np.flatnonzero(~observations.of_kind("separation")[equations.row] | (partner >= 0))
    return linked.combined((eye_array(count, format="csr") - firsts)[kept], kept)
