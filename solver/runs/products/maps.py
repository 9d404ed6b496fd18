"""A run's maps of errors, evaluated on the sky."""

from typing import NamedTuple

import numpy as np
from astropy.table import Table

from archive.base.errors import FrametieError
from solver.arrays import Floats
from solver.parameters.maps import ErrorMap
from solver.runs.products.tables import table_of
from solver.runs.store.records import Run


class MapValues(NamedTuple):
    """One item for each place. East is Δα cos δ."""

    ra_deg: Floats
    dec_deg: Floats
    east_mas: Floats
    north_mas: Floats
    east_sigma_mas: Floats
    north_sigma_mas: Floats


def map_table(run: Run, name: str | None) -> Table:
    """One of the run's maps on a grid over the sky. Without a name it is the first."""
    maps = {each.name: each for each in run.spec.maps}
    if not maps:
        raise FrametieError(f"The spec of run {run.label} has no [[maps]].")
    if (name := name or next(iter(maps))) not in maps:
        raise FrametieError(f"Run {run.label} has no map {name}. It has {', '.join(maps)}.")
    table = table_of(run, evaluate_map(run, maps[name], *sky_grid())._asdict())
    table.meta["map"] = name
    return table


def sky_grid(columns: int = 24, rows: int = 15) -> tuple[Floats, Floats]:
    """α and δ in degrees of the centres of cells of equal area."""
    ra_deg = (np.arange(columns) + 0.5) * 360 / columns
    dec_deg = np.degrees(np.arcsin((np.arange(rows) + 0.5) * 2 / rows - 1))
    return np.tile(ra_deg, rows), np.repeat(dec_deg, columns)


def evaluate_map(run: Run, error_map: ErrorMap, ra_deg: Floats, dec_deg: Floats) -> MapValues:
    """With errors from the whole covariance. A term that was not fitted adds no error."""
    fields = error_map.fields(np.radians(ra_deg), np.radians(dec_deg))
    names = [parameter.name for parameter in error_map.parameters]
    values = run.spec.fixed | {name: each.value for name, each in run.parameters.items()}
    shift = fields @ [values.get(name, 0.0) for name in names]

    by_fitted = fields @ np.array([[name == each for each in run.parameters] for name in names])
    variance = (by_fitted @ run.covariance * by_fitted).sum(axis=2)
    return MapValues(ra_deg, dec_deg, *shift.T, *np.sqrt(np.maximum(variance, 0.0)).T)
