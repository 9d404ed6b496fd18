"""Reading observations as arrays, a batch of bodies at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    Connection,
    Integer,
    Text,
    func,
    literal,
    select,
)

from archive.base.record import Technique
from archive.base.timescales import tdb_days, tt_days
from archive.base.units import AU_KM
from archive.db.bulk import among, fetch_arrays, fetch_in_groups
from archive.query.conditions import Condition
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from archive.schema.runs import snapshot_separation
from solver.arrays import Floats, Integers
from solver.observing.observations import BENDINGS, KINDS, TECHNIQUES, Observations
from solver.observing.stations import geocentric_au, place_from_geodetic, place_from_parallax
from solver.runs.prepare.catalogue_corrections import with_biases
from solver.runs.prepare.echoes import with_echoes
from solver.runs.prepare.loading import Bodies
from solver.runs.prepare.membership import Members, frozen_members, is_frozen
from solver.spec.definition import Spec

Columns = dict[str, Any]

NUMBERS = (
    *("id", "tt", "ra_deg", "dec_deg", "scan_angle_deg"),
    *("prec_time_s", "prec_ra_mas", "prec_dec_mas"),
    *("rms_time_s", "rms_ra_mas", "rms_dec_mas", "rms_corr", "rms_scan_mas"),
    *("sys_ra_mas", "sys_dec_mas", "sys_corr", "observer_x_km", "observer_y_km", "observer_z_km"),
    *("east_longitude_deg", "latitude_deg", "height_m"),
)
CHOICES: dict[str, Sequence[str]] = {"kind": KINDS, "bending": BENDINGS, "technique": TECHNIQUES}

# Their transits have a noise model of their own.
SCANNING: tuple[Technique, ...] = ("hipparcos", "tycho", "gaia")


def load_observations(
    connection: Connection, spec: Spec, snapshot_id: int, bodies: Bodies
) -> Observations:
    """A batch of a snapshot."""
    names = bodies.orbits.bodies
    members = frozen_members(connection, snapshot_id, names)
    observations = _load(connection, is_frozen(snapshot_id, names), members, bodies)
    observations = replace(observations, subsets=spec.subsets())
    if spec.separations:
        observations = _with_partners(connection, snapshot_id, observations)
    return with_biases(connection, spec, with_echoes(connection, observations))


def load_selected(connection: Connection, selected: Condition, bodies: Bodies) -> Observations:
    """These bodies' selected observations as they are now, in no subset."""
    names, o = literal(list(bodies.orbits.bodies), ARRAY(Text)), observation.c
    index = func.array_position(names, designation.c.body, type_=Integer) - 1
    query = select(o.id, index.label("body")).join_from(observation, designation)
    query = query.where(selected, among(designation.c.body, bodies.orbits.bodies))
    found = fetch_arrays(connection, query.order_by(index, o.tt, o.id))
    ids = found["id"]
    members = Members(ids, found["body"], np.zeros_like(ids), np.full(len(ids), np.nan))
    return _load(connection, among(o.id, ids.tolist()), members, bodies)


def _load(
    connection: Connection, chosen: Condition, members: Members, bodies: Bodies
) -> Observations:
    """`chosen` selects the `members`."""
    rows = _fetch(connection, chosen, members.id) | members._asdict()
    ra, dec = (np.radians(np.nan_to_num(rows[name])) for name in ("ra_deg", "dec_deg"))
    own_errors: list[Any] = [
        np.where(np.isnan(rows[name]), rows["rms_scan_mas"], rows[name])
        for name in ("rms_ra_mas", "rms_dec_mas")
    ]
    return Observations.of(
        bodies.orbits.bodies,
        rows["body"],
        tdb_days(rows["tt"]),
        diameter_km=bodies.diameter_km,
        group=bodies.group,
        ra=ra,
        dec=dec,
        observer=_observers(rows),
        scan_angle=np.radians(rows["scan_angle_deg"]),
        covariance=_covariances(own_errors[0], own_errors[1], rows["rms_corr"]),
        systematic=np.nan_to_num(
            _covariances(rows["sys_ra_mas"], rows["sys_dec_mas"], rows["sys_corr"])
        ),
        rounding=np.nan_to_num(
            np.column_stack([rows["prec_ra_mas"] * np.cos(dec), rows["prec_dec_mas"]])
        ),
        time_error=rows["rms_time_s"],
        time_rounding=np.nan_to_num(rows["prec_time_s"]),
        crowding=_crowding(rows),
        technique=rows["technique"],
        station=rows["station"],
        **{
            name: rows[name]
            for name in ("id", "kind", "bending", "membership", "transit", "default_error")
        },
    )


def _fetch(connection: Connection, chosen: Condition, ids: Integers) -> Columns:
    """The chosen observations' columns with their stations', in the order of their `ids`."""
    o = observation.c
    query = select(func.coalesce(o.transit_id, 0).label("transit"), *o[NUMBERS]).where(chosen)
    unsorted, labels, label = fetch_in_groups(connection, query, *o[("station", *CHOICES)])
    by_id = np.argsort(unsorted["id"], kind="stable")
    order = by_id[np.searchsorted(unsorted["id"][by_id], ids)]
    rows, label = {name: values[order] for name, values in unsorted.items()}, label[order]

    for place, (name, choices) in enumerate(CHOICES.items(), start=1):
        rows[name] = np.array([choices.index(each[place]) for each in labels], np.int32)[label]
    codes = [each[0] for each in labels]
    places = select(*station.c["code", "east_longitude_deg", "rho_cos_phi", "rho_sin_phi"])
    known = {
        row[0]: row[1:] for row in connection.execute(places.where(among(station.c.code, codes)))
    }
    longitude, *parallax = np.array([known[code] for code in codes], float).reshape(-1, 3)[label].T
    own = rows["east_longitude_deg"]
    return rows | {
        "station": np.array(codes, str)[label],
        "longitude_deg": np.where(np.isnan(own), longitude, own),
        **dict(zip(("rho_cos_phi", "rho_sin_phi"), parallax, strict=True)),
    }


def _observers(rows: Columns) -> Floats:
    """Geocentric places in au: a satellite's own, else a roving observer's, else the station's."""
    observer = np.column_stack([rows[f"observer_{axis}_km"] for axis in "xyz"]) / AU_KM
    place = place_from_parallax(rows["longitude_deg"], rows["rho_cos_phi"], rows["rho_sin_phi"])
    roving = np.isfinite(rows["latitude_deg"])
    place[roving] = place_from_geodetic(
        *(rows[name][roving] for name in ("longitude_deg", "latitude_deg", "height_m"))
    )
    on_earth = np.isnan(observer[:, 0]) & place.any(axis=1)
    observer[on_earth] = geocentric_au(place[on_earth], tt_days(rows["tt"][on_earth]))
    return np.nan_to_num(observer)  # what is left is the geocentre


def _covariances(east: Floats, north: Floats, correlation: Floats) -> Floats:
    cross = east * north * np.nan_to_num(correlation)
    return np.column_stack([east**2, cross, cross, north**2]).reshape(-1, 2, 2)


def _crowding(rows: Columns) -> Integers:
    """A night runs from local noon to noon, as days from J2000 do at Greenwich."""
    crowding = np.ones(len(rows["id"]), int)
    counted = ~np.isin(rows["technique"], [TECHNIQUES.index(each) for each in SCANNING])
    if not counted.any():
        return crowding
    night = np.floor(tt_days(rows["tt"]) + np.nan_to_num(rows["longitude_deg"]) / 360)
    codes, site = np.unique(rows["station"], return_inverse=True)
    night = (night - night.min()).astype(np.int64)
    keys = ((rows["body"].astype(np.int64) * len(codes) + site) * (night.max() + 1) + night)[
        counted
    ]
    _, same, counts = np.unique(keys, return_inverse=True, return_counts=True)
    crowding[counted] = counts[same]
    return crowding


def _with_partners(
    connection: Connection, snapshot_id: int, observations: Observations
) -> Observations:
    pair = snapshot_separation.c
    query = select(pair.second_id, pair.first_id, pair.rms_mas)
    wanted = query.where(
        pair.snapshot_id == snapshot_id, among(pair.second_body, observations.bodies)
    )
    row_of = {id: row for row, id in enumerate(observations.id.tolist())}
    partner, covariance = observations.partner.copy(), observations.covariance.copy()
    for second, first, rms_mas in connection.execute(wanted):
        partner[row_of[second]], covariance[row_of[second]] = row_of[first], rms_mas**2 * np.eye(2)
    return replace(observations, partner=partner, covariance=covariance)
