"""Fitted orbits as osculating elements, and as corrections to their starting orbits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from archive.base.elements import elements_from_states
from archive.base.units import MAS_PER_RAD
from solver.arrays import Floats, apply
from solver.dynamics.brouwer_clemence import state_partials
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits, SolarSystem
from solver.parameters.masses import KM3_S2_PER_AU3_D2

ELEMENTS = ("a_au", "e", "i_deg", "node_deg", "perihelion_deg", "mean_anomaly_deg")


class Osculating(NamedTuple):
    """An orbit that is not an ellipse at the epoch has NaN for all but a, i and the node."""

    elements: Floats  # (n, 6), as `ELEMENTS`
    covariance: Floats  # (n, 6, 6)
    corrections_mas: Floats  # (n, 6): Brouwer and Clemence's, fitted minus starting
    corrections_covariance: Floats


def osculate(
    system: SolarSystem,
    fitted: Orbits,
    covariance: Floats,
    starts: Orbits,
    epoch: float | Floats,
    gm_changes_km3_s2: Sequence[float] = (),
) -> Osculating:
    """Carry orbits to an epoch, with the changes in the masses that the system varies.

    `covariance` (n, 6 + varied, 6 + varied) is of each state, and then of `system.varied`: those
    masses, and any forces of the body's own, whose values are in `fitted`.
    """
    which, epochs = np.arange(len(fitted.bodies)), np.full(len(fitted.bodies), epoch)
    barycentric, transition = system.propagate_with_partials(fitted, which, epochs)
    by_gm = transition[:, :, 6 : 6 + len(gm_changes_km3_s2)]
    by_gm /= KM3_S2_PER_AU3_D2
    barycentric = barycentric + by_gm @ np.array(gm_changes_km3_s2)
    states, before = barycentric - system.states_of(SUN, epochs), system.move(starts, epoch).states

    with np.errstate(invalid="ignore", divide="ignore"):
        elements = elements_from_states(states, system.ephemeris.gm[SUN])
        # Partials from halfway make the linear corrections good to second order.
        corrections = apply(np.linalg.inv(state_partials((states + before) / 2)), states - before)
        by_state = np.linalg.inv(state_partials(states)) @ transition
        of_corrections = by_state @ covariance @ by_state.mT
        by_correction = _element_partials(elements)
    return Osculating(
        elements,
        by_correction @ of_corrections @ by_correction.mT,
        MAS_PER_RAD * corrections,
        MAS_PER_RAD**2 * of_corrections,
    )


def _element_partials(elements: Floats) -> Floats:
    """The derivatives (n, 6, 6) of the elements by Brouwer and Clemence's corrections."""
    a, e = elements[:, :1], elements[:, 1:2]
    inclination, perihelion = np.radians(elements[:, 2:3]), np.radians(elements[:, 4:5])
    dl_dr, dp, dq, e_dr, de, da_a = np.broadcast_to(np.eye(6)[:, None], (6, len(elements), 6))
    cos, sin, dr = np.cos(perihelion), np.sin(perihelion), e_dr / e
    node = (sin * dp + cos * dq) / np.sin(inclination)
    angles = [cos * dp - sin * dq, node, dr - np.cos(inclination) * node, dl_dr - dr]
    return np.stack([a * da_a, de, *np.degrees(angles)], axis=1)
