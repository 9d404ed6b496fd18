"""Predicting crossing points from the archive's starting orbits."""

from typing import Any

import erfa
import numpy as np
from sqlalchemy import Connection

from archive.base.errors import FrametieError
from archive.base.selection import Selection
from archive.base.timescales import J2000, tdb_days, tt_days
from archive.base.units import DAY_S, J2000_JD
from archive.reference.bodies import bodies_of
from solver.dynamics.system import Orbits
from solver.estimation.model import Model
from solver.observing.crossings import Crossings, find_crossings
from solver.runs.prepare.loading import starting_orbits, station_place
from solver.runs.prepare.model import complete, make_model
from solver.spec.definition import Spec


def model_and_orbits(
    connection: Connection, spec: Spec, bodies: list[str], first: float, last: float
) -> tuple[Model, Orbits]:
    """A spec's model from `first` to `last`, and these bodies' starting orbits at its epoch."""
    spec, _ = complete(connection, spec)
    known = starting_orbits(connection, list({*bodies, *(spec.dynamics.asteroids or ())}))
    model = make_model(connection, spec, known, first, last)
    return model, model.system.move(known.take(bodies).orbits, model.epoch)


def predict_crossings(
    connection: Connection, wanted: Selection, least_elongation_deg: float = 0.0
) -> list[dict[str, Any]]:
    """Of the selection's bodies, within its dates, from its station or else the geocentre."""
    bodies = list(dict.fromkeys(bodies_of(connection, wanted.bodies)))
    if len(bodies) < 2:
        raise FrametieError("A crossing needs two different bodies.")
    first, last = tdb_days([np.datetime64(wanted.since), np.datetime64(wanted.until) + 1]).tolist()
    if last <= first:
        raise FrametieError(f"{wanted.until} is before {wanted.since}.")
    place_km = station_place(connection, wanted.stations[0]) if wanted.stations else None
    model, orbits = model_and_orbits(connection, Spec(name="crossings"), bodies, first, last)
    found = find_crossings(model.system, orbits, first, last, place_km)
    dark = np.degrees(found.elongation).min(axis=1) >= least_elongation_deg
    return [_described(found, row, bodies) for row in np.flatnonzero(dark).tolist()]


def _described(found: Crossings, row: int, bodies: list[str]) -> dict[str, Any]:
    def passage(end: int) -> dict[str, Any]:
        tt = J2000 + np.timedelta64(round(found.time[row, end] * DAY_S * 1e6), "us")
        tt -= np.timedelta64(round(float(tdb_days(tt) - tt_days(tt)) * DAY_S * 1e6), "us")
        return {
            "body": bodies[found.body[row, end]],
            "tt": tt.item(),
            "jd_tt": J2000_JD + float(tt_days(tt)),
            "elongation_deg": float(np.degrees(found.elongation[row, end])),
        }

    ra_deg, dec_deg = np.degrees(erfa.c2s(found.direction[row])).tolist()
    return {
        "first": passage(0),
        "second": passage(1),
        "ra_deg": ra_deg % 360,
        "dec_deg": dec_deg,
        "angle_deg": float(np.degrees(found.angle[row])),
    }
