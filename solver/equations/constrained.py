"""Least squares constrained by a precise subset (Hestroffer, Viateau and Rapaport 1998)."""

import numpy as np
from pydantic import Field

from solver.arrays import Floats, Mask
from solver.parameters.block import Selective


class Constraint(Selective):
    """These observations alone fix the `rank` combinations of an orbit that they determine best."""

    rank: int = Field(
        5,
        ge=0,
        le=6,
        description="How many combinations of the six elements these observations fix.",
    )

    @property
    def label(self) -> str:
        return f"constraint of rank {self.rank}"


def constrained_estimator(design: Floats, precise: Mask, rank: int) -> Floats | None:
    """The matrix (6, m) that takes whitened residuals to the constrained solution: eq. 6.

    "Best determined" depends on the unknowns' units, so give `design` for dimensionless elements.
    The matrix times its transpose is the solution's cofactor: eq. 10, with its cross terms. It is
    None if the other equations are too few for what the precise ones leave free.
    """
    u, singular, vt = np.linalg.svd(design[precise], full_matrices=precise.sum() < 6)
    rank = min(rank, len(singular))
    held, free = vt[:rank].T, vt[rank:].T
    if np.sum(~precise) < 6 - rank:
        return None
    minimal_norm = held @ (u[:, :rank] / singular[:rank]).T
    completion = free @ np.linalg.pinv(design[~precise] @ free)

    estimator = np.empty((6, len(design)))
    estimator[:, precise] = minimal_norm - completion @ design[~precise] @ minimal_norm
    estimator[:, ~precise] = completion
    return estimator
