"""The manual's recipe for a new parameter: a block and a field, and nothing else."""

import numpy as np
import pytest

from solver.estimation.estimator import InMemory, estimate
from solver.estimation.model import Model
from solver.parameters.block import Block, BodyBlock, Parameter, Partials
from solver.simulation.trials import displaced
from solver.spec.definition import Spec
from tests.fitting import campaign
from tests.samples import jpl_system


class Flexure(Block):
    @property
    def parameters(self):
        return [Parameter("flexure", "mas")]

    def partials(self, observations, sight):
        values = np.zeros((len(observations), 2, 1))
        values[:, 1, 0] = np.sin(observations.dec)
        return Partials(np.arange(len(observations)), values)


class OwnFlexure(Flexure, BodyBlock):
    pass


class Extended(Spec):
    flexure: Flexure | None = None
    own_flexure: OwnFlexure | None = None


@pytest.mark.parametrize("section", ["flexure", "own_flexure"])
def test_a_new_block_is_fitted(section):
    observations, orbits = campaign(["5", "6"])
    spec = Extended(name="x", rejection={"method": "none"}, **{section: {}})

    def fitted(size_mas):
        model = Model(spec, jpl_system())
        seen = displaced(observations, np.outer(np.sin(observations.dec), [0, size_mas]))
        solution = estimate(model, InMemory(model, [seen]), [orbits])
        return solution.estimates[0].orbits.parameters.get("flexure", solution.values[-1])

    assert fitted(500.0) - fitted(0.0) == pytest.approx(500.0, abs=0.1)
