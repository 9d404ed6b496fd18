"""Reading the columns that only radar has."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, func, select

from archive.db.bulk import among, fetch_arrays
from archive.schema.observations import observation
from archive.schema.reference import station
from solver.observing.echoes import Echoes
from solver.observing.observations import Observations
from solver.observing.stations import place_from_parallax

PLACE = ("east_longitude_deg", "rho_cos_phi", "rho_sin_phi")


def with_echoes(connection: Connection, observations: Observations) -> Observations:
    ids = observations.id[observations.of_kind("delay") | observations.of_kind("doppler")]
    if not len(ids):
        return observations
    o, ends = observation.c, {"transmitter": station.alias(), "station": station.alias()}
    query = select(
        *o["id", "frequency_mhz", "range_rate_km_d"],
        func.coalesce(*o["delay_us", "doppler_hz", "range_rate_km_d"]).label("value"),
        func.coalesce(*o["rms_delay_us", "rms_doppler_hz", "rms_range_rate_km_d"]).label("sigma"),
        (o.bounce == "surface").label("from_surface"),
        *(end.c[name].label(f"{which}_{name}") for which, end in ends.items() for name in PLACE),
    ).where(among(o.id, ids.tolist()), *(end.c.code == o[which] for which, end in ends.items()))
    rows = fetch_arrays(connection, query.order_by(o.id))
    transmitter, receiver = (
        place_from_parallax(*(rows[f"{which}_{name}"] for name in PLACE)) for which in ends
    )
    frequency_hz = np.where(np.isnan(rows["range_rate_km_d"]), 1e6 * rows["frequency_mhz"], np.nan)
    values = rows["id"], rows["value"], rows["sigma"], frequency_hz
    return replace(
        observations, echoes=Echoes(*values, transmitter, receiver, rows["from_surface"])
    )
