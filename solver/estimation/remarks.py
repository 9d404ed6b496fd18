"""What a user must know of a solution besides its numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from archive.base.errors import name_some
from solver.estimation.estimator import Solution
from solver.estimation.model import Model

LEAST_ALIAS_NAMED = 0.02


def remarks(model: Model, sizeless: Sequence[str], solution: Solution) -> Iterator[str]:
    names, shared = (
        np.array([parameter.name for parameter in model.parameters], str),
        solution.shared,
    )
    if not solution.converged:
        yield f"Not converged after {solution.iterations} iterations."
    if model.spec.noise.gives_chi2 and not 0.5 < solution.sigma0**2 < 2:
        yield (
            f"χ² per degree of freedom is {solution.sigma0**2:.2g}, and errors are scaled by it. "
            "That is right only if all stated errors are equally wrong: see `noise.groups`."
        )
    if bodies := solution.undetermined_bodies:
        yield f"Undetermined, and left out: the orbit of {name_some(bodies)}."
    if not shared.touched.all():
        yield f"No observation depends on {name_some(names[~shared.touched].tolist())}: not fitted."
    if (held := shared.touched & ~shared.free).any():
        which = name_some(names[held].tolist())
        yield f"The data cannot separate {which} from the other unknowns: not fitted."
    for name, aliases in zip(names, shared.aliases, strict=True):
        named = np.flatnonzero(np.abs(aliases) > LEAST_ALIAS_NAMED)
        if terms := [
            f"{'-+'[int(aliases[j] > 0)]} {abs(aliases[j]):.2f} {names[j]}" for j in named
        ]:
            yield f"So {name} stands for {name} {' '.join(terms)}."
    for parameter, sigma in zip(
        model.parameters, np.sqrt(solution.covariance.diagonal()), strict=True
    ):
        if parameter.nominal and sigma > abs(parameter.nominal) / 2:
            yield f"The data do not determine {parameter.name}: its error is over half of its size."
    if uncorrected := [body for body in sizeless if model.spec.phase.needs_diameter(body)]:
        yield f"No phase correction for {name_some(uncorrected)}: the diameter is unknown."
