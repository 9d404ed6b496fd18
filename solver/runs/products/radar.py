"""A run's radar residuals, each in its own unit."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import sqrt
from typing import Any

from sqlalchemy import Connection, select

from archive.base.designations import sort_key
from archive.base.units import DAY_S, LIGHT_KM_S
from archive.db.bulk import among
from archive.schema.observations import duplicate, observation
from archive.schema.reference import designation
from archive.schema.runs import residual
from solver.equations.condition import AXES, AXIS_UNITS, DELAY, DOPPLER
from solver.runs.store.records import Run


@dataclass(frozen=True)
class Echo:
    observation_id: int
    body: str
    tt: datetime.datetime  # of reception
    transmitter: str
    receiver: str
    axis: str
    unit: str
    residual: float  # observed minus computed
    sigma: float  # the error by which it was weighted
    rejected: bool
    orbfit_residual: float | None  # where the archive has the same echo from an .rwo file


@dataclass(frozen=True)
class RadarFit:
    """How one body's delays, Doppler shifts or range rates are fitted, the rejected included."""

    body: str
    axis: str
    unit: str
    observations: int
    rejected: int
    rms: float
    rms_sigmas: float  # in units of each one's error


def radar_residuals(connection: Connection, run: Run) -> list[Echo]:
    """By body, axis and time."""
    if not run.spec.fits_radar:
        return []
    r, o = residual.c, observation.c
    query = select(
        designation.c.body,
        *r["axis", "residual_mas", "weight", "rejected"],
        *o["id", "tt", "transmitter", "station", "frequency_mhz", "spare"],
    ).select_from(residual.join(observation, o.id == r.observation_id).join(designation))
    rows = connection.execute(query.where(r.run_id == run.id, r.axis >= DELAY)).all()
    copies = select(duplicate.c.preferred_id, o.spare).where(
        o.id == duplicate.c.observation_id,
        among(duplicate.c.preferred_id, [row.id for row in rows]),
    )
    spare = {row.id: row.spare or {} for row in rows}
    for id, of_copy in connection.execute(copies):
        spare[id] = (of_copy or {}) | spare[id]
    return [
        Echo(
            *(row.id, row.body, row.tt, row.transmitter, row.station),
            *(AXES[row.axis], AXIS_UNITS[row.axis], row.residual_mas, 1 / sqrt(row.weight)),
            *(row.rejected, _orbfits(row, spare[row.id])),
        )
        for row in sorted(rows, key=lambda row: (sort_key(row.body), row.axis, row.tt, row.id))
    ]


def radar_fits(echoes: Sequence[Echo]) -> list[RadarFit]:
    fits = []
    for key, group in groupby(echoes, lambda echo: (echo.body, echo.axis, echo.unit)):
        own = list(group)
        rms = sqrt(sum(echo.residual**2 for echo in own) / len(own))
        sigmas = sqrt(sum((echo.residual / echo.sigma) ** 2 for echo in own) / len(own))
        fits.append(RadarFit(*key, len(own), sum(echo.rejected for echo in own), rms, sigmas))
    return fits


def _orbfits(row: Any, spare: dict[str, Any]) -> float | None:
    theirs = spare.get("orbfit_residual_us" if row.axis == DELAY else "orbfit_residual_km_d")
    if not isinstance(theirs, int | float):
        return None
    return theirs * (-2e6 * row.frequency_mhz / (LIGHT_KM_S * DAY_S) if row.axis == DOPPLER else 1)
