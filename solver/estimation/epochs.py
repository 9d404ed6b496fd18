"""The epoch at which each orbit is fitted. It is the solve's own, unless that is too far away.

Decades from a month of observations, the orbits that fit them are strung out along a curve, and a
linear correction of the state means nothing. So such an orbit is fitted within its arc. The
solution is the same orbit, and is carried to the solve's epoch at the end.
"""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.dynamics.ephemeris import SUN
from solver.dynamics.system import Orbits
from solver.estimation.model import Model

SHORT_ARC_DAYS = 900.0  # two oppositions


def starts_of(model: Model, orbits: Orbits, arcs: Floats) -> Orbits:
    """Starting orbits at the epochs of their fits, given the ends (n, 2) of their arcs."""
    spec, (first, last) = model.spec, arcs.T
    span = last - first
    is_far = (span < SHORT_ARC_DAYS) & (np.maximum(first - model.epoch, model.epoch - last) > span)
    # A constraint, and the partials by a mass, are defined at the solve's epoch.
    if not is_far.any() or not spec.orbits.fit or spec.orbits.constraint or spec.masses.fit:
        return model.at_epoch(orbits)
    # Bodies of one epoch are integrated together, so the middles are rounded as far as can be.
    unit = 2 ** np.floor(np.log2(np.maximum(span, 1e-3)))
    epochs = np.where(is_far, np.round((first + last) / 2 / unit) * unit, model.epoch)
    return model.system.move(model.with_body_parameters(orbits), epochs)


def carried_to_epoch(model: Model, orbits: Orbits) -> tuple[Orbits, Floats]:
    """Fitted orbits at the solve's epoch, and the partials (n, u, u) of their unknowns there."""
    names = [parameter.name for parameter in model.body_parameters]
    partials = np.tile(np.eye(6 + len(names)), (len(orbits.bodies), 1, 1))
    away, system = np.flatnonzero(orbits.epochs != model.epoch), model.system
    epochs, states = np.full(len(orbits.bodies), model.epoch), orbits.states.copy()
    moved, transition = system.propagate_with_partials(orbits, away, epochs[away])
    states[away] = moved - system.states_of(SUN, epochs[away])
    partials[away, :6, :6] = transition[:, :, :6]
    for column, name in enumerate(names, 6):
        if name in system.varied:
            partials[away, :6, column] = transition[:, :, 6 + system.varied.index(name)]
    return replace(orbits, epochs=epochs, states=states), partials
