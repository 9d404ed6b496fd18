"""Reading observations as arrays, a batch of bodies at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    REAL,
    BigInteger,
    Connection,
    FromClause,
    Integer,
    Subquery,
    Text,
    column,
    func,
    literal,
    null,
    select,
    true,
)

from archive.base.record import Technique
from archive.base.timescales import tdb_days, tt_days
from archive.base.units import AU_KM
from archive.db.bulk import among, fetch_arrays
from archive.query.conditions import Condition
from archive.schema.observations import observation
from archive.schema.reference import designation, station
from archive.schema.runs import snapshot_body, snapshot_separation
from solver.arrays import Floats, Integers
from solver.observing.observations import BENDINGS, BITS_IN_A_WORD, KINDS, TECHNIQUES, Observations
from solver.observing.stations import geocentric_au, place_from_geodetic, place_from_parallax
from solver.runs.prepare.catalogue_corrections import with_biases
from solver.runs.prepare.echoes import with_echoes
from solver.runs.prepare.loading import Bodies, numbered_stations
from solver.runs.prepare.membership import later_words
from solver.spec.definition import Spec

Columns = dict[str, Any]

# Their transits have a noise model of their own.
SCANNING: tuple[Technique, ...] = ("hipparcos", "tycho", "gaia")


def load_observations(
    connection: Connection, spec: Spec, snapshot_id: int, bodies: Bodies
) -> Observations:
    """A batch of a snapshot."""
    frozen = snapshot_body.c
    columns = (
        column("id", BigInteger),
        column("membership", BigInteger),
        column("default_error", REAL),
    )
    arrays = func.unnest(frozen.observation_ids, frozen.subsets, frozen.default_errors_mas)
    member = arrays.table_valued(*columns, with_ordinality="place").render_derived()
    members = (
        select(
            frozen.body,
            *member.c["id", "membership", "default_error"],
            member.c.place.cast(BigInteger).label("place"),
        )
        .select_from(snapshot_body.join(member, true()))
        .where(frozen.snapshot_id == snapshot_id, among(frozen.body, bodies.orbits.bodies))
    )
    observations = replace(_load(connection, members.subquery(), bodies), subsets=spec.subsets())
    if len(observations.subsets) > BITS_IN_A_WORD:
        later = later_words(connection, snapshot_id, bodies.orbits.bodies)
        membership = np.column_stack([observations.membership, later])
        observations = replace(observations, membership=membership)
    if spec.separations:
        observations = _with_partners(connection, snapshot_id, observations)
    return with_biases(connection, spec, with_echoes(connection, observations))


def load_selected(connection: Connection, selected: Condition, bodies: Bodies) -> Observations:
    """These bodies' selected observations as they are now, in no subset."""
    blanks = literal(0, BigInteger).label("membership"), null().cast(REAL).label("default_error")
    members = (
        select(designation.c.body, observation.c.id, *blanks, observation.c.tt.label("place"))
        .join_from(observation, designation)
        .where(selected, among(designation.c.body, bodies.orbits.bodies))
    )
    return _load(connection, members.subquery(), bodies)


def _load(connection: Connection, member: Subquery, bodies: Bodies) -> Observations:
    codes, numbered = numbered_stations(connection)
    rows = _fetch(connection, member, bodies.orbits.bodies, numbered)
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
        station=codes[rows["station"]],
        **{
            name: rows[name]
            for name in ("id", "kind", "bending", "membership", "transit", "default_error")
        },
    )


def _fetch(
    connection: Connection, member: Subquery, bodies: Sequence[str], numbered: FromClause
) -> Columns:
    """`member` has each observation's body, id, membership, default error and place in order."""

    def index_in(choices: Sequence[str], value: Any) -> Any:
        return func.array_position(literal(list(choices), ARRAY(Text)), value, type_=Integer) - 1

    o = observation.c
    query = select(
        index_in(bodies, member.c.body).label("body"),
        *member.c["place", "membership", "default_error"],
        index_in(KINDS, o.kind).label("kind"),
        index_in(BENDINGS, o.bending).label("bending"),
        func.coalesce(o.transit_id, 0).label("transit"),
        (numbered.c.number.cast(Integer) - 1).label("station"),
        index_in(TECHNIQUES, o.technique).label("technique"),
        *o[
            "id",
            "tt",
            "ra_deg",
            "dec_deg",
            "scan_angle_deg",
            "prec_time_s",
            "prec_ra_mas",
            "prec_dec_mas",
        ],
        *o[
            "rms_time_s",
            "rms_ra_mas",
            "rms_dec_mas",
            "rms_corr",
            "rms_scan_mas",
            "sys_ra_mas",
            "sys_dec_mas",
            "sys_corr",
        ],
        *o["observer_x_km", "observer_y_km", "observer_z_km", "latitude_deg", "height_m"],
        func.coalesce(o.east_longitude_deg, station.c.east_longitude_deg).label("longitude_deg"),
        *station.c["rho_cos_phi", "rho_sin_phi"],
    ).select_from(
        member.join(observation, o.id == member.c.id)
        .join(station)
        .join(numbered, numbered.c.code == station.c.code)
    )
    unsorted = fetch_arrays(connection, query, in_one_piece=True)
    order = np.lexsort((unsorted["place"], unsorted["body"]))
    return {name: values[order] for name, values in unsorted.items()}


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
    night = np.floor(tt_days(rows["tt"]) + np.nan_to_num(rows["longitude_deg"]) / 360)
    keys = np.column_stack([rows["body"], rows["station"], night])[counted]
    _, same, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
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
