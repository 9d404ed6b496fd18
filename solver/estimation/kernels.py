"""The compiled inner loops of least squares: QR for each group, and the sparse normal equations."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point, inner
from solver.equations.covariance import Covariance, Factor, factorise_block, whiten_block


class Groups(NamedTuple):
    """The least-squares problems of g groups of bodies, with u unknowns each."""

    bounds: Integers  # (g + 1,): where each group's equations begin
    design: Floats  # (m, u)
    residual: Floats  # (m,)
    covariance: Covariance
    priors: Floats  # (g, rows, u + 1): whitened equations that are never rejected


class QR(NamedTuple):
    """Each group's whitened [design, residual] as Q R. Its columns of Q lie side by side."""

    q: Floats  # (u + 1, m + g × prior rows); the last row is the residual after the fit, unscaled
    r: Floats  # (g, u + 1, u + 1)


@entry_point
def factorise(
    groups: Groups, robust_weight: Floats, chosen: Integers, qr: QR, factor: Factor
) -> None:
    """Fill in `qr` for the `chosen` groups. A rejected equation has zeros in Q."""
    u, priors = groups.design.shape[1], groups.priors.shape[1]
    block, again = np.empty((len(factor.rows), u + 1)), np.empty((u + 1, u + 1))
    for group in chosen:
        start, end, shift = groups.bounds[group], groups.bounds[group + 1], group * priors
        first = start + shift
        for column in range(u + 1):
            for row in range(first, end + shift):
                qr.q[column, row] = 0.0
            for row in range(priors):
                qr.q[column, end + shift + row] = groups.priors[group, row, column]

        while start < end:
            start, size = factorise_block(groups.covariance, robust_weight, start, factor)
            for i in range(size):
                for column in range(u):
                    block[i, column] = groups.design[factor.rows[i], column]
                block[i, u] = groups.residual[factor.rows[i]]
            whiten_block(factor, size, robust_weight, block, u + 1)
            for i in range(size):
                for column in range(u + 1):
                    qr.q[column, factor.rows[i] + shift] = block[i, column]

        # One round gives a good R, but a Q that is orthogonal only to ε times the condition number.
        r = qr.r[group]
        _gram_schmidt(qr.q, first, end + shift + priors, r)
        _gram_schmidt(qr.q, first, end + shift + priors, again)
        for i in range(u + 1):
            for k in range(i, u + 1):
                total = 0.0
                for j in range(i, k + 1):
                    total += again[i, j] * r[j, k]
                r[i, k] = total


@inner
def _gram_schmidt(q: Floats, first: int, end: int, r: Floats) -> None:
    """The modified form, in place. The last vector is made orthogonal, but keeps its length."""
    last = len(q) - 1
    for j in range(last):
        own = q[j, first:end]
        r[j, j] = np.sqrt(np.dot(own, own))
        scale = 1 / r[j, j] if r[j, j] > 0 else 0.0
        for i in range(len(own)):
            own[i] *= scale
        for k in range(j + 1, last + 1):
            other = q[k, first:end]
            r[j, k] = along = np.dot(own, other)
            for i in range(len(own)):
                other[i] -= along * own[i]
    r[last, last] = 1.0


class Sparse(NamedTuple):
    """A matrix of compressed rows, as in SciPy."""

    starts: Integers
    columns: Integers
    values: Floats


@entry_point
def accumulate(
    groups: Groups,
    by_parameter: Sparse,
    by_clock: Floats,
    robust_weight: Floats,
    chosen: Integers,
    q: Floats,
    factor: Factor,
    normal: Floats,
    projected: Floats,
) -> None:
    """Add BᵀB to `normal` (1 or g, s, s) and QᵀB to `projected` (g, s, u), for `chosen` groups.

    B has s whitened columns: the shared parameters, the clock, and the residual after each group's
    own fit. Each block of the covariance is worked on densely, in the columns that it touches. An
    entry off the diagonal is added on one side of it or the other.
    """
    u, priors, s = groups.design.shape[1], groups.priors.shape[1], normal.shape[1]
    block = np.empty((len(factor.rows), s))
    touched, place = np.empty(s, np.int64), np.empty(s, np.int64)
    for column in range(s):
        place[column] = -1

    for group in chosen:
        start, end, shift = groups.bounds[group], groups.bounds[group + 1], group * priors
        slot = group if len(normal) > 1 else 0
        while start < end:
            start, size = factorise_block(groups.covariance, robust_weight, start, factor)
            width = 0
            for i in range(size):
                row = factor.rows[i]
                for entry in range(by_parameter.starts[row], by_parameter.starts[row + 1]):
                    column = by_parameter.columns[entry]
                    if place[column] < 0:
                        place[column], touched[width] = width, column
                        for j in range(size):
                            block[j, width] = 0.0
                        width += 1
                    block[i, place[column]] += by_parameter.values[entry]
            for a in range(width):
                place[touched[a]] = -1
            for i in range(size):
                block[i, width] = by_clock[factor.rows[i]]
                block[i, width + 1] = q[u, factor.rows[i] + shift]
            touched[width], touched[width + 1] = s - 2, s - 1
            whiten_block(factor, size, robust_weight, block, width + 1)

            for a in range(width + 2):
                for b in range(a, width + 2):
                    total = 0.0
                    for i in range(size):
                        total += block[i, a] * block[i, b]
                    normal[slot, touched[a], touched[b]] += total
            for a in range(width + 1):
                for k in range(u):
                    total = 0.0
                    for i in range(size):
                        total += block[i, a] * q[k, factor.rows[i] + shift]
                    projected[group, touched[a], k] += total
