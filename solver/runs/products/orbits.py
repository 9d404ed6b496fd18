"""What a run's orbits give in the run's own dynamics: elements and predictions, as tables."""

from typing import Any, Literal, get_args

import numpy as np
from astropy.table import Table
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
from solver.dynamics.brouwer_clemence import NAMES
from solver.dynamics.system import Orbits, SolarSystem
from solver.observing.observations import Observations
from solver.observing.stations import geocentric_au
from solver.results.dates import Dates
from solver.results.osculating import ELEMENTS, osculate
from solver.results.prediction import Fit, error_ellipse, predict
from solver.runs.prepare.loading import Bodies, load_plan, station_place
from solver.runs.prepare.model import make_model
from solver.runs.products.tables import (
    correlation_columns,
    masked,
    orbit_covariances,
    sigma_columns,
    stored_orbits,
    table_of,
)
from solver.runs.store.records import Run

Axes = Literal["ephemeris", "catalogue"]

CORRECTIONS = tuple(f"{name}_mas" for name in NAMES)
ARCSEC_H_PER_MAS_S = 3.6


def element_table(connection: Connection, run: Run, epoch_jd: float | None = None) -> Table:
    """Osculating ecliptic elements, and the corrections to the starting orbits, with errors."""
    epoch_jd = run.epoch_jd if epoch_jd is None else epoch_jd
    if not np.isfinite(epoch_jd):
        raise FrametieError(f"The epoch {epoch_jd} is not a Julian Date.")
    rows, epoch = stored_orbits(connection, run), epoch_jd - J2000_JD
    system, starts = _dynamics(connection, run, np.array([epoch]), "the epoch of the elements")
    fitted, masses, values = _orbits(run, rows), run.spec.masses.parameters, _values(run)
    changes = [values.get(mass.name, mass.nominal) - mass.nominal for mass in masses]
    covariance = _joint_covariances(run, rows, [mass.name for mass in masses])
    found = osculate(system, fitted, covariance, starts.take(fitted.bodies).orbits, epoch, changes)
    columns = {
        "body": fitted.bodies,
        "epoch_jd_tdb": np.full(len(rows), epoch_jd),
        **dict(zip(ELEMENTS, masked(found.elements.T), strict=True)),
        **sigma_columns(ELEMENTS, found.covariance),
        **correlation_columns(ELEMENTS, found.covariance),
        **dict(zip(CORRECTIONS, masked(found.corrections_mas.T), strict=True)),
        **sigma_columns(CORRECTIONS, found.corrections_covariance),
    }
    return table_of(run, columns)


def prediction_table(
    connection: Connection, run: Run, body: str, dates: Dates, station: str, axes: Axes
) -> Table:
    """Astrometric places of a body's centre, with their rates and errors."""
    if axes not in get_args(Axes):
        raise FrametieError(f"The frame is {' or '.join(get_args(Axes))}, not {axes!r}.")
    station = Selection.from_mapping({"stations": station}, "the prediction").stations[0]
    fit = _fit_of(connection, run, body)
    place, times, spec = station_place(connection, station), tdb_days(dates.tt), run.spec
    system, _ = _dynamics(connection, run, times, "the dates")

    # The places belong to no subset, so no series's zero point falls on them.
    count = len(times)
    observer = geocentric_au(np.tile(place, (count, 1)), tt_days(dates.tt))
    places = Observations.of(
        fit.orbit.bodies, np.zeros(count, int), times, observer=observer, subsets=spec.subsets()
    )
    left_out = [spec.phase] if axes == "catalogue" else [spec.phase, spec.frame]
    found = predict(system, fit, places, [b for b in spec.blocks() if b not in left_out])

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


def _dynamics(
    connection: Connection, run: Run, times: Floats, what: str
) -> tuple[SolarSystem, Bodies]:
    """The run's solar system over these times, and the orbits that it started from."""
    bodies = load_plan(connection, run.snapshot_id).bodies
    spec = run.whole_spec()
    return make_model(connection, spec, bodies, times.min(), times.max(), what).system, bodies


def _orbits(run: Run, rows: list[Any]) -> Orbits:
    states = np.array([[row[name] for name in STATE_COLUMNS] for row in rows])
    epochs = np.full(len(rows), run.epoch_jd - J2000_JD)
    return Orbits([row["body"] for row in rows], epochs, states)


def stored_orbit(connection: Connection, run: Run, body: str) -> Any:
    """The row of `run_orbit` for a body's number, designation or name."""
    body = Selection.from_mapping({"bodies": body}, "the request").bodies[0]
    same = among(run_orbit.c.body, [body, *designations_of(connection, [body])])
    if not (rows := stored_orbits(connection, run, same)):
        raise FrametieError(
            f"Run {run.label} has no orbit of {body}; `frametie runs elements` lists its bodies."
        )
    return rows[0]


def _fit_of(connection: Connection, run: Run, body: str) -> Fit:
    rows, names = [stored_orbit(connection, run, body)], list(run.parameters)
    return Fit(_orbits(run, rows), _values(run), names, _joint_covariances(run, rows, names)[0])


def _values(run: Run) -> dict[str, float]:
    return run.spec.fixed | {name: each.value for name, each in run.parameters.items()}


def _joint_covariances(run: Run, rows: list[Any], names: list[str]) -> Floats:
    """Of each state and then these parameters, with zeros for those that were not fitted."""
    shape = len(names), len(run.parameters)
    pick = np.reshape([name == fitted for name in names for fitted in run.parameters], shape)
    cross = np.reshape([row["cross_covariance"] for row in rows], (len(rows), 6, shape[1])) @ pick.T
    shared = np.tile(pick @ run.covariance @ pick.T, (len(rows), 1, 1))
    return np.block([[orbit_covariances(run, rows), cross], [cross.mT, shared]])


def _written(dates: Dates) -> list[str]:
    """ISO 8601 on the dates' own scale, to a millisecond."""
    mjd, seconds = from_tt(dates.tt + np.timedelta64(500, "us"), dates.scale)
    milliseconds = np.floor(seconds * 1000).astype(int)
    minutes = np.minimum(milliseconds // 60_000, 24 * 60 - 1)  # the last may hold a leap second
    clock = MJD_ZERO.astype("datetime64[m]") + mjd * 24 * 60 + minutes
    rest = milliseconds / 1000 - 60 * minutes
    return [f"{minute}:{second:06.3f}" for minute, second in zip(clock, rest, strict=True)]
