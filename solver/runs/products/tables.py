"""A run's residuals, parameters and orbits as Astropy tables with units."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from archive.base.designations import sort_key
from archive.base.timescales import tt_days
from archive.base.units import J2000_JD
from archive.schema.base import STATE_COLUMNS
from archive.schema.observations import observation
from archive.schema.reference import designation
from archive.schema.runs import residual, run_orbit
from archive.schema.sources import source
from solver.arrays import Floats
from solver.equations.condition import AXES, AXIS_UNITS, SCAN
from solver.runs.products.own_parameters import with_own_parameters
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from astropy.table import Table

RunTable = Literal["residuals", "parameters", "orbits"]

PIECE_ROWS = 200_000
UNIT_OF_SUFFIX = {
    "_mas": "mas",
    "_deg": "deg",
    "_au": "AU",
    "_au_d": "AU/d",
    "_arcsec_h": "arcsec/h",
    "jd_tt": "d",
    "jd_tdb": "d",
}


def run_tables(connection: Connection, run: Run, what: RunTable) -> Iterable[Table]:
    """One of a run's tables, in one or more pieces."""
    if what == "residuals":
        return residual_tables(connection, run)
    return [parameter_table(run) if what == "parameters" else orbit_table(connection, run)]


def residual_tables(connection: Connection, run: Run) -> Iterator[Table]:
    """One row for each equation, in pieces."""
    r, o = residual.c, observation.c
    query = (
        select(
            r.observation_id,
            designation.c.body,
            *o["station", "tt", "ra_deg", "dec_deg", "scan_angle_deg"],
            *r["axis", "residual_mas", "weight", "rejected", "photocentre_mas", "phase_angle_deg"],
            source.c.name.label("source"),
            o.line,
        )
        .select_from(
            residual.join(observation, o.id == r.observation_id).join(designation).join(source)
        )
        .where(r.run_id == run.id)
        .order_by(r.observation_id, r.axis)
    )
    for rows in connection.execute(query.execution_options(yield_per=PIECE_ROWS)).partitions():
        columns = dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True))
        named: dict[str, Any] = {
            ("jd_tt" if name == "tt" else name): v for name, v in columns.items()
        }
        named["jd_tt"] = J2000_JD + tt_days(columns["tt"])
        named["axis"] = np.array(AXES)[list(columns["axis"])]
        named["scan_angle_deg"] = masked(columns["scan_angle_deg"])
        if run.spec.fits_radar:
            named |= _with_radar(columns)
        yield table_of(run, named)


def _with_radar(columns: dict[str, Any]) -> dict[str, Any]:
    """Radar has no place and no milliarcseconds. `residual` is in each row's own `unit`."""
    axis, residual = np.array(columns["axis"]), np.array(columns["residual_mas"])
    return {
        **{name: masked(columns[name]) for name in ("ra_deg", "dec_deg")},
        "residual_mas": masked(np.where(axis <= SCAN, residual, np.nan)),
        "residual": residual,
        "unit": np.array(AXIS_UNITS)[axis],
    }


def parameter_table(run: Run) -> Table:
    """Values, both errors and units, and the formal covariance as a column for each parameter."""
    given = run.parameters.values()
    return table_of(
        run,
        {
            "parameter": np.array(list(run.parameters), str),
            "value": [each.value for each in given],
            "sigma": [each.sigma for each in given],
            "jackknife_sigma": masked(list(run.jackknife_sigmas.values())),
            "unit": np.array([each.unit for each in given], str),
            **{
                f"cov_{name}": row for name, row in zip(run.parameters, run.covariance, strict=True)
            },
        },
    )


def orbit_table(connection: Connection, run: Run) -> Table:
    """Heliocentric states on the ephemeris's axes, with errors and correlations."""
    rows = stored_orbits(connection, run)
    covariance = orbit_covariances(run, rows)
    table = table_of(
        run,
        {
            "body": [row["body"] for row in rows],
            "epoch_jd_tdb": np.full(len(rows), run.epoch_jd),
            **{name: [row[name] for row in rows] for name in STATE_COLUMNS},
            **sigma_columns(STATE_COLUMNS, covariance),
            **correlation_columns(STATE_COLUMNS, covariance),
            **{name: [row[name] for row in rows] for name in ("equations", "rejected")},
            "sigma0_mas": masked([row["sigma0_mas"] for row in rows]),
        },
    )
    return with_own_parameters(table, run, rows)


def stored_orbits(connection: Connection, run: Run, *conditions: ColumnElement[bool]) -> list[Any]:
    """Rows of `run_orbit`, in order of body."""
    query = select(run_orbit).where(run_orbit.c.run_id == run.id, *conditions)
    return sorted(connection.execute(query).mappings(), key=lambda row: sort_key(row["body"]))


def orbit_covariances(run: Run, rows: list[Any]) -> Floats:
    """(n, 6, 6). NaN for orbits that were held: their errors are unknown, and not zero."""
    covariance = np.reshape([row["covariance"] for row in rows], (-1, 6, 6))
    return covariance if run.spec.orbits.fit else np.full_like(covariance, np.nan)


def sigma_columns(names: Sequence[str], covariance: Floats) -> dict[str, np.ma.MaskedArray]:
    return {f"sigma_{name}": masked(np.sqrt(covariance[:, i, i])) for i, name in enumerate(names)}


def correlation_columns(names: Sequence[str], covariance: Floats) -> dict[str, np.ma.MaskedArray]:
    short = [re.sub("_(au|au_d|deg)$", "", name) for name in names]
    sigma = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    return {
        f"corr_{short[i]}_{short[j]}": masked(covariance[:, i, j] / (sigma[:, i] * sigma[:, j]))
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
    }


def masked(values: Any) -> np.ma.MaskedArray:
    return np.ma.masked_invalid(np.array(values, dtype=float))


def table_of(run: Run, columns: dict[str, Any]) -> Table:
    """With the units that the columns' names end in."""
    from astropy.table import Table  # slow to import, and `frametie fit` needs none

    about = {"run": run.label, "ephemeris": run.ephemeris, "epoch_jd": run.epoch_jd}
    table = Table({name: np.asanyarray(values) for name, values in columns.items()}, meta=about)
    if run.simulated:
        table["simulated"] = np.ones(len(table), bool)
    for name in table.colnames:
        for suffix, unit in UNIT_OF_SUFFIX.items():
            if name.endswith(suffix) and not name.startswith("cov_"):
                table[name].unit = unit
    if "sigma0_mas" in table.colnames and run.chi2_per_dof is not None:
        table["sigma0_mas"].unit = None  # the weights came from errors in mas: a pure number
    return table
