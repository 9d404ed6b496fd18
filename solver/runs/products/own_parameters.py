"""The parameters that each body of a run fitted for itself, from rows of `run_orbit`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from archive.schema.base import STATE_COLUMNS
from solver.arrays import Floats
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from astropy.table import Table


def own_values(row: Any) -> dict[str, float]:
    return dict(zip(row["own_names"] or (), row["own_values"] or (), strict=True))


def with_own_parameters(table: Table, run: Run, rows: Sequence[Any]) -> Table:
    """With columns NAME and sigma_NAME, which are masked for a body that did not fit it."""
    own = [own_values(row) for row in rows]
    units = {each.name: each.unit for block in run.spec.blocks() for each in block.parameters}
    for name in dict.fromkeys(name for values in own for name in values):
        mask = [name not in values for values in own]
        table[name] = np.ma.array([values.get(name, np.nan) for values in own], mask=mask)
        sigma = np.sqrt(joint_covariances(run, rows, [name])[:, 6, 6])
        table[f"sigma_{name}"] = np.ma.array(sigma, mask=mask)
        table[name].unit = table[f"sigma_{name}"].unit = units.get(name) or None
    return table


def joint_covariances(run: Run, rows: Sequence[Any], names: Sequence[str]) -> Floats:
    """Of each state and then these parameters, shared or its own.

    A parameter that was not fitted has zeros. A held state has NaN: its errors are unknown.
    """
    wanted = {name: i for i, name in enumerate([*STATE_COLUMNS, *names])}
    joint = np.zeros((len(rows), len(wanted), len(wanted)))

    def put(matrices: Floats, down: Sequence[str], across: Sequence[str], values: Any) -> None:
        i, j = ([k for k, name in enumerate(each) if name in wanted] for each in (down, across))
        block = np.reshape(values, (*matrices.shape[:-2], len(down), len(across)))
        block = block[..., i, :][..., j]
        a, b = np.ix_([wanted[down[k]] for k in i], [wanted[across[k]] for k in j])
        matrices[..., a, b] = matrices[..., b, a] = block

    shared = list(run.parameters)
    put(joint[0], shared, shared, run.covariance)
    joint[:] = joint[0]
    put(joint, STATE_COLUMNS, shared, [row["cross_covariance"] for row in rows])
    put(joint, STATE_COLUMNS, STATE_COLUMNS, [row["covariance"] for row in rows])
    for matrix, row in zip(joint, rows, strict=True):
        if own := row["own_names"]:
            put(matrix, own, [*STATE_COLUMNS, *own, *shared], row["own_covariance"])
    if not run.spec.orbits.fit:
        joint[:, :6, :6] = np.nan
    return joint
