"""What an orbit determination shows: each body's elements, and its residuals by station."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, distinct, func, select

from archive.base.designations import sort_key
from archive.base.timescales import tt_days
from archive.base.units import J2000_JD, Quantity
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from archive.schema.runs import residual, snapshot_body
from solver.arrays import Floats
from solver.dynamics.forces import PUSHES
from solver.equations.condition import EAST, NORTH, SCAN
from solver.parameters.nongravitational import UNIT
from solver.results.osculating import ELEMENTS
from solver.runs.products.orbits import osculating
from solver.runs.products.own_parameters import joint_covariances, own_values
from solver.runs.products.tables import stored_orbits
from solver.runs.store.records import Run


@dataclass(frozen=True)
class FittedOrbit:
    """One body's osculating elements, heliocentric and on the ecliptic of J2000.

    Attributes:
        body: Its number or provisional designation.
        epoch_jd_tdb: The epoch that was asked for, or else one within the body's arc.
        elements: Each with its error, by the names `a_au`, `e`, `i_deg`, `node_deg`,
            `perihelion_deg` and `mean_anomaly_deg`. Those that only an ellipse has may be absent.
        own: The body's own parameters that were fitted, such as `a2` in au/d².
        first_jd: The time (TT) of its first observation.
        last_jd: And of its last.
        equations: How many its observations gave. A position gives two.
        rejected: How many of those were rejected.
    """

    body: str
    epoch_jd_tdb: float
    elements: dict[str, Quantity]
    own: dict[str, Quantity]
    first_jd: float
    last_jd: float
    equations: int
    rejected: int

    def as_object(self) -> dict[str, Any]:
        known = self.elements
        return {
            **{name: v for name, v in vars(self).items() if name not in ("elements", "own")},
            **{name: known[name].value if name in known else None for name in ELEMENTS},
            **{f"sigma_{name}": known[name].sigma if name in known else None for name in ELEMENTS},
            **{
                name: {"value": each.value, "sigma": each.sigma, "unit": each.unit}
                for name, each in self.own.items()
            },
        }


def fitted_orbits(connection: Connection, run: Run, one_epoch: bool) -> list[FittedOrbit]:
    """Unless all are to have the run's `one_epoch`, each has an epoch within its arc."""
    frozen, rows = snapshot_body.c, stored_orbits(connection, run)
    spans = select(frozen.body, frozen.first_tt, frozen.last_tt).where(
        frozen.snapshot_id == run.snapshot_id, frozen.first_tt.is_not(None)
    )
    arcs = {body: J2000_JD + tt_days(ends) for body, *ends in connection.execute(spans)}
    first, last = np.array([arcs[row["body"]] for row in rows]).T
    is_held = one_epoch | ((first - 1 < run.epoch_jd) & (run.epoch_jd < last + 1))
    epochs = np.where(is_held, run.epoch_jd, np.floor((first + last) / 2) + 0.5)
    found = osculating(connection, run, rows, epochs)

    def elements(i: int) -> dict[str, Quantity]:
        return _known(dict(zip(ELEMENTS, found.elements[i], strict=True)), found.covariance[i])

    def own(row: Any) -> dict[str, Quantity]:
        values = own_values(row)
        return _known(values, joint_covariances(run, [row], list(values))[0, 6:, 6:])

    return [
        FittedOrbit(
            *(row["body"], float(epochs[i]), elements(i), own(row)),
            *(float(first[i]), float(last[i]), row["equations"], row["rejected"]),
        )
        for i, row in enumerate(rows)
    ]


def station_residuals(connection: Connection, run: Run) -> list[dict[str, Any]]:
    """For each body and station, the most used first. The statistics leave out the rejected."""
    r, o = residual.c, observation.c
    counted = func.count(distinct(o.id))

    def kept(statistic: Any, axis: int) -> Any:
        return statistic.filter(~r.rejected, r.axis == axis)

    columns = [
        column
        for name, axis in (("ra", EAST), ("dec", NORTH), ("scan", SCAN))
        for column in (
            kept(func.avg(r.residual_mas), axis).label(f"mean_{name}_mas"),
            func.sqrt(kept(func.avg(r.residual_mas * r.residual_mas), axis)).label(
                f"rms_{name}_mas"
            ),
        )
    ]
    query = (
        select(
            designation.c.body,
            o.station,
            station.c.name,
            func.date_part("year", func.min(o.tt)).cast(o.line.type).label("first_year"),
            func.date_part("year", func.max(o.tt)).cast(o.line.type).label("last_year"),
            counted.label("observations"),
            counted.filter(r.rejected).label("rejected"),
            *columns,
        )
        .select_from(residual.join(observation, o.id == r.observation_id))
        .join(designation)
        .join(station)
        .where(r.run_id == run.id, r.axis <= SCAN)
        .group_by(designation.c.body, o.station, station.c.name)
    )
    rows = [dict(row) for row in connection.execute(query).mappings()]
    return sorted(
        rows, key=lambda row: (sort_key(row["body"]), -row["observations"], row["station"])
    )


def _known(values: dict[str, float], covariance: Floats) -> dict[str, Quantity]:
    return {
        name: Quantity(float(value), float(np.sqrt(variance)), _unit(name))
        for (name, value), variance in zip(values.items(), covariance.diagonal(), strict=True)
        if np.isfinite(value + variance)
    }


def _unit(name: str) -> str:
    return UNIT if name in PUSHES else name.rpartition("_")[2] if "_" in name else ""
