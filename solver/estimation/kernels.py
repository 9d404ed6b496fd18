"""The compiled inner loops of least squares: QR for each group, and the sparse normal equations."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Integers
from solver.dynamics.compiled import entry_point, inner
from solver.dynamics.lanes import WIDTH, load, store
from solver.equations.covariance import Covariance, Factor, factorise_block, in_panels, whiten_block

# Whitened rows are gathered until there are this many, or until they touch this many columns more
# than the first of them did.
TILE_ROWS, FURTHER_COLUMNS = 64, 24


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
    block, again = np.zeros((len(factor.rows), (u // WIDTH + 1) * WIDTH)), np.empty((u + 1, u + 1))
    upper, panels = in_panels(factor.upper), in_panels(block)
    for group in chosen:
        start, end, shift = groups.bounds[group], groups.bounds[group + 1], group * priors
        first = start + shift
        for column in range(u + 1):
            for row in range(first, end + shift):
                qr.q[column, row] = 0.0
            for row in range(priors):
                qr.q[column, end + shift + row] = groups.priors[group, row, column]

        while start < end:
            start, size = factorise_block(
                groups.covariance, robust_weight, start, factor.rows, upper
            )
            for i in range(size):
                for column in range(u):
                    block[i, column] = groups.design[factor.rows[i], column]
                block[i, u] = groups.residual[factor.rows[i]]
            whiten_block(factor.rows, upper, size, robust_weight, panels, 0, panels.shape[1])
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
    own fit. An entry off the diagonal is added on one side of it or the other. Neighbouring
    equations mostly touch the same few parameters. So they are gathered in a dense tile, whose
    columns are those of Q, the residual, the clock, and each parameter as it first occurs.
    """
    u, priors, s = groups.design.shape[1], groups.priors.shape[1], normal.shape[1]
    rows, upper = factor.rows, in_panels(factor.upper)
    tile = np.zeros((TILE_ROWS + len(rows), ((u + s) // WIDTH + 1) * WIDTH))
    panels, products = in_panels(tile), np.empty((4, WIDTH))
    column_of, place_of = np.empty(u + s, np.int64), np.empty(s, np.int64)
    column_of[u], column_of[u + 1] = s - 1, s - 2
    for column in range(s):
        place_of[column] = -1

    height, width, widest = 0, u + 2, 0
    for group in chosen:
        start, end, shift = groups.bounds[group], groups.bounds[group + 1], group * priors
        while start < end:
            start, size = factorise_block(groups.covariance, robust_weight, start, rows, upper)
            for i in range(size):
                tile[height + i, u + 1] = by_clock[rows[i]]
                for entry in range(by_parameter.starts[rows[i]], by_parameter.starts[rows[i] + 1]):
                    column = by_parameter.columns[entry]
                    if place_of[column] < 0:
                        place_of[column], column_of[width] = width, column
                        width += 1
                    tile[height + i, place_of[column]] += by_parameter.values[entry]
            used = (width + WIDTH - 1) // WIDTH
            whiten_block(rows, upper, size, robust_weight, panels, height, used)
            for i in range(size):
                for k in range(u + 1):
                    tile[height + i, k] = q[k, rows[i] + shift]
            widest = widest if height else width + FURTHER_COLUMNS
            height += size

            if start == end or height >= TILE_ROWS or width >= widest:
                into = normal[group if len(normal) > 1 else 0]
                _add_products(panels, height, width, column_of, products, into, projected[group])
                for i in range(height):
                    for panel in range(used):
                        store(panels, (i, panel), 0.0)
                for place in range(u + 2, width):
                    place_of[column_of[place]] = -1
                height, width = 0, u + 2


@inner
def _add_products(
    tile: Floats,
    height: int,
    width: int,
    column_of: Integers,
    products: Floats,
    normal: Floats,
    projected: Floats,
) -> None:
    """Those of the tile's columns: four with a panel at a time, so that no sum waits for itself."""
    u = projected.shape[1]
    for first in range(u // 4 * 4, width, 4):
        own, lane = first // WIDTH, first % WIDTH
        for panel in range(own + 1):
            a = b = c = d = 0.0 * load(tile, (0, panel))
            for i in range(height):
                row = load(tile, (i, panel))
                a += tile[i, own, lane] * row
                b += tile[i, own, lane + 1] * row
                c += tile[i, own, lane + 2] * row
                d += tile[i, own, lane + 3] * row
            store(products, 0, a)
            store(products, 1, b)
            store(products, 2, c)
            store(products, 3, d)

            for one in range(max(first, u), min(first + 4, width)):
                for other in range(panel * WIDTH, min((panel + 1) * WIDTH, one + 1)):
                    product = products[one - first, other % WIDTH]
                    if other >= u:
                        normal[column_of[one], column_of[other]] += product
                    elif one > u:  # the residual is orthogonal to Q, with the priors' rows
                        projected[column_of[one], other] += product
