"""The parameters of a spec's blocks, and their columns in the equations."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from archive.base.errors import FrametieError, name_some
from solver.arrays import Floats
from solver.equations.condition import Measured
from solver.equations.design import design_matrix
from solver.observing.observations import Observations
from solver.observing.sight import Sight
from solver.parameters.block import Block, Parameter
from solver.spec.definition import Spec


class Unknowns:
    """Those of some blocks, with what `[fixed]` and `[priors]` say. The fitted ones come first."""

    def __init__(self, spec: Spec, blocks: Sequence[Block]) -> None:
        listed = [(block, as_in(spec, each)) for block in blocks for each in block.parameters]
        order = np.argsort([each.fixed is not None for _, each in listed], kind="stable")
        self.blocks = [listed[i][0] for i in order]  # of each parameter
        self.all = [listed[i][1] for i in order]
        self.fitted = [parameter for parameter in self.all if parameter.fixed is None]
        self.nominal = np.array([parameter.nominal for parameter in self.all])
        self.is_phase = np.array([block.moves_photocentre for block in self.blocks], bool)

        column = np.argsort(order)
        edges = np.cumsum([0, *(len(block.parameters) for block in blocks)])
        self._columns = [
            (block, column[first:end])
            for block, (first, end) in zip(blocks, pairwise(edges), strict=True)
            if any(self.all[i].fixed != self.nominal[i] for i in column[first:end])  # else idle
        ]

    def departures(self, values: Floats) -> Floats:
        """Every parameter less its nominal value, given the values of the fitted ones."""
        return np.append(values, [each.start for each in self.all[len(values) :]]) - self.nominal

    def partials(self, observations: Observations, sight: Sight, measured: Measured) -> csr_array:
        """Of the equations by every parameter, fitted or fixed."""
        blocks = [(block.partials(observations, sight), own) for block, own in self._columns]
        return design_matrix(measured, len(observations), blocks, len(self.all))

    def on_sky(self, observations: Observations, sight: Sight) -> Floats:
        """The shift east and north for a unit of every parameter: (n, 2, all)."""
        shifts = np.zeros((len(observations), 2, len(self.all)))
        for block, columns in self._columns:
            shifts[:, :, columns] = block.on_sky(observations, sight)
        return shifts


def as_in(spec: Spec, parameter: Parameter) -> Parameter:
    return parameter._replace(
        fixed=spec.fixed.get(parameter.name, parameter.fixed),
        prior_sigma=spec.priors.get(parameter.name, parameter.prior_sigma),
    )


def require_distinct_names(spec: Spec, parameters: Sequence[Parameter]) -> None:
    """And that `[fixed]` and `[priors]` use no others."""
    names = Counter(parameter.name for parameter in parameters)
    if twice := [name for name, times in names.items() if times > 1]:
        raise FrametieError(f"{spec.name}: more than one parameter is called {twice[0]}.")
    if unknown := sorted((spec.fixed | spec.priors).keys() - names.keys()):
        raise FrametieError(
            f"{spec.name}: there is no {unknown[0]} to fix or to give a prior; "
            f"the parameters are {name_some(list(names), 30)}."
        )
