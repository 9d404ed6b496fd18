"""Simulated positions in memory, and fits of them."""

from dataclasses import replace

import erfa
import numpy as np

from archive.base.units import MAS_PER_RAD
from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.observing.sight import look
from solver.spec.definition import Spec
from tests.samples import jpl_system, observations_at, packaged_orbits

EACH = 60


def campaign(bodies, seed=1, times=None):
    """Positions with errors of 20 mas, and the true orbits."""
    random = np.random.default_rng(seed)
    orbits = jpl_system().move(packaged_orbits(bodies), 2448439.5 - 2451545)
    times = np.sort(random.uniform(-6000, 0, (len(bodies), EACH))) if times is None else times
    blank = observations_at(bodies, np.repeat(range(len(bodies)), times.shape[1]), times.ravel())
    ra, dec = erfa.c2s(look(jpl_system(), orbits, blank).direction)
    east, north = random.normal(0, 20 / MAS_PER_RAD, (2, len(ra)))
    return replace(blank, ra=ra + east / np.cos(dec), dec=dec + north), orbits


def fit(*campaigns, offset=1e-6, **settings):
    model = Model(Spec(name="x", **settings), jpl_system())
    batches = InMemory(model, [observations for observations, _ in campaigns])
    starts = [replace(orbits, states=orbits.states * (1 + offset)) for _, orbits in campaigns]
    solution = estimate(model, batches, starts)
    return model, solution, list(solution.details(batches))
