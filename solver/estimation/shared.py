"""The small system that is left for the shared parameters once the orbits are eliminated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask

# A combination is undetermined if the orbits and the other parameters leave it less than this
# share of the information that it would have alone.
LEAST_INFORMATION = 1e-11
LEAST_SHARE_NAMED = 0.05


@dataclass(frozen=True)
class SharedFit:
    step: Floats
    cofactor: Floats  # the covariance for σ₀ = 1
    sum_of_squares: float  # what will be left after the step
    rank: int
    touched: Mask  # the parameters that any equation depends on
    undetermined: Floats  # (combinations, p), each scaled so that its largest share is 1


def fit_shared(reduced: Floats, alone: Floats) -> SharedFit:
    """Solve the summed `OrbitFit.reduced`. `alone` is the diagonal before the elimination.

    What the data do not determine is left unchanged.
    """
    normal, right, total = reduced[:-1, :-1], reduced[:-1, -1], reduced[-1, -1]
    touched = alone > 0
    scale = np.zeros(len(alone))
    scale[touched] = alone[touched] ** -0.5
    information, axes = np.linalg.eigh((normal * np.outer(scale, scale))[np.ix_(touched, touched)])

    combinations = np.zeros((len(information), len(alone)))
    combinations[:, touched] = axes.T
    known = information > LEAST_INFORMATION
    basis = combinations[known] * scale
    cofactor = basis.T @ (basis / information[known, None])
    step = cofactor @ right
    undetermined = _simplest(combinations[~known])
    return SharedFit(
        step, cofactor, max(total - step @ right, 0.0), int(known.sum()), touched, undetermined
    )


def _simplest(combinations: Floats) -> Floats:
    """The same space, spanned by combinations that each leave out the others' leading terms."""
    rows = combinations.copy()
    for i in range(len(rows)):
        lead = np.argmax(np.abs(rows[i]))
        rows[i] /= rows[i, lead]
        others = np.arange(len(rows)) != i
        rows[others] -= np.outer(rows[others, lead], rows[i])
    return rows


def name_combinations(undetermined: Floats, names: Sequence[str]) -> list[list[str]]:
    """The parameters that take a real part in each undetermined combination."""
    return [
        [name for name, share in zip(names, row, strict=True) if abs(share) > LEAST_SHARE_NAMED]
        for row in undetermined
    ]
