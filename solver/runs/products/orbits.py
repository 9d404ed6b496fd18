"""What a run's orbits give in the run's own dynamics: elements and predictions, as tables."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.timescales import MJD_ZERO, from_tt, tdb_days, tt_days
from archive.base.units import J2000_JD
from archive.db.bulk import among
from archive.reference.bodies import designations_of
from archive.schema.base import STATE_COLUMNS
from archive.schema.runs import run_orbit
from solver.arrays import Floats
from solver.dynamics.brouwer_clemence import CORRECTIONS
from solver.dynamics.system import Orbits
from solver.estimation.model import Model
from solver.observing.observations import Observations
from solver.observing.stations import geocentric_au
from solver.results.dates import Dates
from solver.results.osculating import ELEMENTS, Osculating, osculate
from solver.results.prediction import Fit, error_ellipse, predict
from solver.runs.prepare.loading import Bodies, load_plan, station_place
from solver.runs.prepare.model import make_model
from solver.runs.products.own_parameters import joint_covariances, own_values, with_own_parameters
from solver.runs.products.tables import (
    correlation_columns,
    masked,
    sigma_columns,
    stored_orbits,
    table_of,
)
from solver.runs.store.records import Run

if TYPE_CHECKING:
    from astropy.table import Table

Axes = Literal["ephemeris", "catalogue"]

ARCSEC_H_PER_MAS_S = 3.6


def osculating(
    connection: Connection, run: Run, rows: list[Any], epoch_jd: float | Floats
) -> Osculating:
    """Of a run's `stored_orbits`, at one epoch for all or at one for each."""
    if not np.isfinite(epoch_jd).all():
        raise FrametieError(f"The epoch {epoch_jd} is not a Julian Date.")
    epoch = epoch_jd - J2000_JD
    model, starts = _dynamics(connection, run, np.atleast_1d(epoch), "the epoch of the elements")
    fitted, values = fitted_orbits(run, model, rows), _values(run)
    masses = run.spec.masses.parameters
    changes = [values.get(mass.name, mass.nominal) - mass.nominal for mass in masses]
    covariance = joint_covariances(run, rows, model.system.varied)
    before = model.with_body_parameters(starts.take(fitted.bodies).orbits)
    return osculate(model.system, fitted, covariance, before, epoch, changes)


def element_table(connection: Connection, run: Run, epoch_jd: float | None = None) -> Table:
    """Osculating ecliptic elements, and the corrections to the starting orbits, with errors."""
    epoch_jd = run.epoch_jd if epoch_jd is None else epoch_jd
    rows = stored_orbits(connection, run)
    found = osculating(connection, run, rows, epoch_jd)
    columns = {
        "body": [row["body"] for row in rows],
        "epoch_jd_tdb": np.full(len(rows), epoch_jd),
        **dict(zip(ELEMENTS, masked(found.elements.T), strict=True)),
        **sigma_columns(ELEMENTS, found.covariance),
        **correlation_columns(ELEMENTS, found.covariance),
        **dict(zip(CORRECTIONS, masked(found.corrections_mas.T), strict=True)),
        **sigma_columns(CORRECTIONS, found.corrections_covariance),
    }
    return with_own_parameters(table_of(run, columns), run, rows)


def prediction_table(
    connection: Connection, run: Run, body: str, dates: Dates, station: str, axes: Axes
) -> Table:
    """Astrometric places of a body's centre, with their rates and errors."""
    if axes not in get_args(Axes):
        raise FrametieError(f"The frame is {' or '.join(get_args(Axes))}, not {axes!r}.")
    station = Selection.from_mapping({"stations": station}, "the prediction").stations[0]
    row = stored_orbit(connection, run, body)
    place, times, spec = station_place(connection, station), tdb_days(dates.tt), run.spec
    model, _ = _dynamics(connection, run, times, "the dates")
    fit = _fit_of(run, model, row)

    # The places belong to no subset, so no subset's zero point falls on them.
    count = len(times)
    observer = geocentric_au(np.tile(place, (count, 1)), tt_days(dates.tt))
    places = Observations.of(
        fit.orbit.bodies, np.zeros(count, int), times, observer=observer, subsets=spec.subsets()
    )
    blocks = [block for block in spec.blocks() if not block.moves_photocentre]
    if axes == "ephemeris":
        blocks.remove(spec.frame)
    found = predict(model.system, fit, places, blocks)

    rate, ellipse = ARCSEC_H_PER_MAS_S * found.sight.rate, masked(error_ellipse(found.covariance))
    frame = spec.frame.catalogue if axes == "catalogue" else run.ephemeris.upper()
    columns = {
        "body": np.full(count, fit.orbit.bodies[0]),
        "station": np.full(count, station),
        "frame": np.full(count, frame),
        "time": _written(dates),
        "time_scale": np.full(count, dates.scale),
        "jd_tt": J2000_JD + tt_days(dates.tt),
        "ra_deg": np.degrees(found.ra),
        "dec_deg": np.degrees(found.dec),
        "distance_au": found.sight.distance,
        "phase_angle_deg": np.degrees(found.sight.phase_angle),
        "ra_rate_arcsec_h": rate[:, 0],
        "dec_rate_arcsec_h": rate[:, 1],
        **sigma_columns(("ra_mas", "dec_mas"), found.covariance),
        **dict(zip(("major_mas", "minor_mas", "major_angle_deg"), ellipse, strict=True)),
    }
    return table_of(run, columns)


def _dynamics(connection: Connection, run: Run, times: Floats, what: str) -> tuple[Model, Bodies]:
    """The run's model over these times, and the orbits that it started from."""
    bodies = load_plan(connection, run.snapshot_id).bodies
    spec = run.whole_spec()
    return make_model(connection, spec, bodies, times.min(), times.max(), what), bodies


def fitted_orbits(run: Run, model: Model, rows: list[Any]) -> Orbits:
    """Rows of `run_orbit`, with each body's own parameters, whether it fitted or held them."""
    states = np.array([[row[name] for name in STATE_COLUMNS] for row in rows])
    epochs = np.full(len(rows), run.epoch_jd - J2000_JD)
    orbits = model.with_body_parameters(Orbits([row["body"] for row in rows], epochs, states))
    parameters = {
        name: np.array([own_values(row).get(name, v) for row, v in zip(rows, held, strict=True)])
        for name, held in orbits.parameters.items()
    }
    return replace(orbits, parameters=parameters)


def stored_orbit(connection: Connection, run: Run, body: str) -> Any:
    """The row of `run_orbit` for a body's number, designation or name."""
    body = Selection.from_mapping({"bodies": body}, "the request").bodies[0]
    same = among(run_orbit.c.body, [body, *designations_of(connection, [body])])
    if not (rows := stored_orbits(connection, run, same)):
        raise FrametieError(
            f"Run {run.label} has no orbit of {body}; `frametie runs elements` lists its bodies."
        )
    return rows[0]


def _fit_of(run: Run, model: Model, row: Any) -> Fit:
    own = own_values(row)
    names = [*own, *run.parameters]
    covariance = joint_covariances(run, [row], names)[0]
    return Fit(fitted_orbits(run, model, [row]), _values(run) | own, names, covariance)


def _values(run: Run) -> dict[str, float]:
    return run.spec.fixed | {name: each.value for name, each in run.parameters.items()}


def _written(dates: Dates) -> list[str]:
    """ISO 8601 on the dates' own scale, to a millisecond."""
    mjd, seconds = from_tt(dates.tt + np.timedelta64(500, "us"), dates.scale)
    milliseconds = np.floor(seconds * 1000).astype(int)
    minutes = np.minimum(milliseconds // 60_000, 24 * 60 - 1)  # the last may hold a leap second
    clock = MJD_ZERO.astype("datetime64[m]") + mjd * 24 * 60 + minutes
    rest = milliseconds / 1000 - 60 * minutes
    return [f"{minute}:{second:06.3f}" for minute, second in zip(clock, rest, strict=True)]
